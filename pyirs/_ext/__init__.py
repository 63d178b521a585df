"""The compiled kernels. Internal. There is no Python fallback."""

from importlib.util import find_spec
from pathlib import Path

_missing = [stub.stem for stub in Path(__file__).parent.glob("*.pyi") if not find_spec(f"{__name__}.{stub.stem}")]
if _missing:
    raise ImportError(
        f"pyirs's compiled kernels are not built for this Python (missing: {', '.join(sorted(_missing))}). "
        "In the project's folder run 'make install' or 'pip install -e .'; both need a C compiler."
    )
