"""Builds the Cython kernels. Set PYIRS_BOUNDSCHECK=1 for a slower build that checks every array index."""

import os
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("pyirs/_ext")
CHECKED = os.environ.get("PYIRS_BOUNDSCHECK") == "1"

# No -ffast-math, which breaks NaN checks, and no -march=native, since a cluster's nodes differ.
# -fopenmp-simd only honours the "simd" pragmas: it starts no threads and links no library.
FLAGS = [] if sys.platform == "win32" else ["-O1" if CHECKED else "-O3", "-g0", "-fno-math-errno", "-fopenmp-simd"]

BUILD = "build/checked" if CHECKED else "build/fast"
SHARED = "pyirs._ext._memoryviews"  # Cython's support code, compiled once instead of into every kernel
SOURCES = {".".join(source.with_suffix("").parts): source.as_posix() for source in sorted(KERNELS.rglob("*.pyx"))}

extensions = [
    Extension(
        name,
        [source],
        include_dirs=[KERNELS.as_posix(), numpy.get_include()],
        depends=[header.as_posix() for header in KERNELS.glob("*.h")],
        # With C99's complex type, each product would be a library call.
        define_macros=[("CYTHON_CCOMPLEX", "0"), ("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS,
    )
    for name, source in {**SOURCES, SHARED: f"{BUILD}/_memoryviews.c"}.items()
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir=BUILD,
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "show_performance_hints": not CHECKED,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
