"""Simulate and optimize wireless networks helped by intelligent reflecting surfaces.

The public names are listed in ``__init__.pyi``. Each loads on first use, so that the command line starts at once.
"""

import lazy_loader as _lazy_loader

from . import _ext  # noqa: F401  (fails here, with the remedy, if the kernels are not built)

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
