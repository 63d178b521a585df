"""The packages of the optional extra."""

import importlib
from typing import Any


def load(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ModuleNotFoundError as error:
        if error.name != package:
            raise
        raise ModuleNotFoundError(
            f"pyirs.learning needs {package}: install the extra, with pip install '.[learning]' in pyirs's folder",
            name=package,
        ) from None
