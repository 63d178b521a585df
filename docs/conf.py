import re

import pyirs

project = "pyirs"
author = "The pyirs developers"
copyright = "2026, the pyirs developers"
release = pyirs.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_default_options = {"members": True, "special-members": "__call__", "member-order": "bysource"}
autodoc_typehints = "none"  # the docstrings give shapes and units, which say more
maximum_signature_line_length = 100
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"pyirs {release}"


def plain_defaults(app, what, name, thing, options, signature, returns):
    """Shows ``...`` for a default that has no readable form, such as a dataclass's ``<factory>``."""
    return signature and re.sub(r"=<[^<>]*>", "=...", signature), returns


def setup(app):
    app.connect("autodoc-process-signature", plain_defaults)
