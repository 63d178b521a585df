"""Loads Sionna RT, or says in one line what is missing."""

import os
import threading
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

LEAST_LLVM = 19
SERIES = "2.2"
VARIANT = "llvm_ad_mono_polarized"
INSTALL = "run pip install 'pyirs-sim[rays]', or pip install '.[rays]' in the source folder"

lock = threading.RLock()  # the caches and Sionna's scenes are shared by the threads of a process


class Backend(NamedTuple):
    dr: Any  # Dr.Jit, whose arrays compile to vector code
    mi: Any  # Mitsuba, which intersects rays with meshes
    rt: Any  # Sionna RT


def backend() -> Backend:
    _check_variant((loaded := _load()).mi.variant())
    return loaded


def _check_variant(variant: str) -> None:
    if not variant.endswith("_ad_mono_polarized"):
        raise ValueError(
            f"the program has chosen Mitsuba's variant {variant!r}, in which Sionna RT cannot trace radio waves: "
            f"call mitsuba.set_variant({VARIANT!r}) first, or choose none"
        )


@cache
def _load() -> Backend:
    missing = ImportError(f"RayTraced needs Sionna RT, which is not installed: {INSTALL}")
    if not all(map(find_spec, ("drjit", "mitsuba", "sionna"))):
        raise missing
    import drjit as dr
    import mitsuba as mi

    _check_variant(mi.variant() or VARIANT)
    if not find_spec("sionna.rt"):  # this may import it, and it then chooses a variant
        raise missing
    variant = mi.variant() or VARIANT
    if variant.startswith("llvm") and (found := dr.detail.llvm_version()[0]) < LEAST_LLVM:
        problem = f"LLVM {found}, which may abort the process" if found > 0 else "none that it can use"
        raise ImportError(
            f"RayTraced needs LLVM {LEAST_LLVM} or later, and found {problem}: install it (on Debian or Ubuntu, "
            f"apt install libllvm{LEAST_LLVM}), and if there are several, set DRJIT_LIBLLVM_PATH to its libLLVM"
        )
    mi.set_variant(variant)
    import sionna.rt as rt

    if not rt.__version__.startswith(f"{SERIES}."):
        raise ImportError(f"RayTraced needs Sionna RT {SERIES}, and found {rt.__version__}: {INSTALL}")
    if not issubclass(rt.RadioMaterial, mi.BSDF):
        raise ValueError(f"sionna.rt was imported under another Mitsuba variant: choose {variant!r} before that import")
    if (threads := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() and int(threads):
        dr.set_thread_count(int(threads))
    return Backend(dr, mi, rt)
