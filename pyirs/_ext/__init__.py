"""The compiled kernels. Internal. There is no Python fallback, and a build that computes wrongly is refused."""

import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path


def _missing_kernels() -> list[str]:
    stubs = Path(__file__).parent.rglob("*.pyi")
    return sorted(stub.stem for stub in stubs if not any(stub.with_suffix(end).exists() for end in EXTENSION_SUFFIXES))


def _keeps_tiny_numbers() -> bool:
    return sys.float_info.min / 2 > 0


def _arithmetic_fault() -> str | None:
    kept_before = _keeps_tiny_numbers()  # if not, another library is the cause, and a rebuild would not help
    try:
        from .self_check import fault
    except ImportError as error:
        return f"they do not load ({error})"
    if kept_before and not _keeps_tiny_numbers():
        return "they make the whole process flush tiny numbers to zero"
    return fault()


if _missing := _missing_kernels():
    raise ImportError(
        f"pyirs's compiled kernels are not built for this Python (missing: {', '.join(_missing)}). "
        "In the project's folder run 'make install' or 'pip install -e .'; both need a C compiler."
    )
if _fault := _arithmetic_fault():
    raise ImportError(
        f"pyirs's compiled kernels cannot be trusted: {_fault}. The usual cause is a compiler, or a wrapper of one, "
        "that insists on -ffast-math or the like. In the project's folder, delete 'build' and rebuild with a plain "
        "GCC or clang and none of the site's flags: CC=gcc CFLAGS= LDFLAGS= pip install -e ."
    )
