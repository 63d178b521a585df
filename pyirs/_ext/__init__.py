"""The compiled kernels. Internal. There is no Python fallback."""

from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

_missing = [
    stub.stem
    for stub in Path(__file__).parent.rglob("*.pyi")
    if not any(stub.with_suffix(suffix).exists() for suffix in EXTENSION_SUFFIXES)
]
if _missing:
    raise ImportError(
        f"pyirs's compiled kernels are not built for this Python (missing: {', '.join(sorted(_missing))}). "
        "In the project's folder run 'make install' or 'pip install -e .'; both need a C compiler."
    )
