"""Builds the Cython kernels. Set PYIRS_BOUNDSCHECK=1 for a slower build that checks every array index."""

import os
import re
import subprocess
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("pyirs/_ext")
CHECKED = os.environ.get("PYIRS_BOUNDSCHECK") == "1"
BUILD = "build/checked" if CHECKED else "build/fast"
SHARED = "pyirs._ext._memoryviews"  # Cython's support code, compiled once instead of into every kernel

# The kernels round by adding a constant, and test for NaN, so a compiler must not rewrite their arithmetic. These
# flags follow the user's, and so undo them. The linker gets them too, or it would add start-up code that flushes tiny
# numbers to zero in the whole process. Each compiler takes the spellings that it knows. The order matters.
# There is no -march=native, since a cluster's nodes differ: see dispatch.h.
FLAGS = [
    "-O1" if CHECKED else "-O3",  # also undoes -Ofast
    "-g0",
    "-fp-model=precise",  # Intel, which reorders by default
    "-no-ftz",  # Intel
    "-fno-fast-math",
    "-fno-unsafe-math-optimizations",
    "-fno-associative-math",
    "-fno-reciprocal-math",
    "-fno-finite-math-only",
    "-fno-single-precision-constant",
    "-mno-daz-ftz",
    # What the speed rests on, some of which the flags above turn off:
    "-fno-math-errno",
    "-fno-trapping-math",
    "-ffp-contract=fast",  # fused multiply-add
    "-fopenmp-simd",  # honours the "simd" pragmas, with no threads and no library
    "-Wno-overriding-option",  # clang remarks on each flag that undoes another
    "-Wno-overriding-t-option",
]
MSVC_FLAGS = ["/fp:precise"]


class StrictBuild(build_ext):
    """Compiles and links with strict arithmetic, whatever CC, CFLAGS and LDFLAGS say."""

    def build_extensions(self) -> None:
        Path(self.build_temp).mkdir(parents=True, exist_ok=True)
        if self.compiler.compiler_type == "msvc":
            compile_flags, link_flags, commands = MSVC_FLAGS, [], [os.environ.get("CL"), os.environ.get("_CL_")]
        else:
            compile_flags = link_flags = [flag for flag in FLAGS if self.knows(flag)]
            commands = [self.compiler.compiler_so, self.compiler.linker_so]
        # Another compiler or other flags must rebuild everything, though no source has changed.
        record, settings = Path(self.build_temp, "settings.txt"), ascii([*commands, compile_flags])
        if not record.exists() or record.read_text() != settings:
            record.write_text(settings)
        for each in self.extensions:
            each.extra_compile_args, each.extra_link_args = compile_flags, link_flags
            each.depends = [*each.depends, str(record)]
        super().build_extensions()

    def knows(self, flag: str) -> bool:
        probe = Path(self.build_temp, "probe.c")
        probe.write_text("extern int probe;\n")
        command = [*self.compiler.compiler_so, flag, "-c", probe, "-o", probe.with_suffix(".o")]
        try:
            trial = subprocess.run(command, capture_output=True, env={**os.environ, "LC_ALL": "C"})
        except OSError as error:
            raise SystemExit(f"pyirs needs a C compiler, and cannot run {command[0]!r}: see docs/install.md") from error
        return trial.returncode == 0 and not re.search(b"not supported|unknown", trial.stderr)  # clang may only warn


def extension(name: str, source: str) -> Extension:
    return Extension(
        name,
        [source],
        include_dirs=[KERNELS.as_posix(), numpy.get_include()],
        depends=[header.as_posix() for header in KERNELS.rglob("*.h")],
        # With C99's complex type, each product would be a library call.
        define_macros=[("CYTHON_CCOMPLEX", "0"), ("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
    )


if __name__ == "__main__":
    sources = {".".join(source.with_suffix("").parts): source.as_posix() for source in sorted(KERNELS.rglob("*.pyx"))}
    cores = min(os.cpu_count() or 1, 8)  # a cluster's login node is shared
    setup(
        ext_modules=cythonize(
            [extension(*pair) for pair in {SHARED: f"{BUILD}/_memoryviews.c", **sources}.items()],
            build_dir=BUILD,
            nthreads=cores,
            quiet=True,
            shared_utility_qualified_name=SHARED,
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "wraparound": False,
                "cdivision": True,
                "auto_pickle": False,
                "binding": False,
                "show_performance_hints": not CHECKED,
            },
        ),
        cmdclass={"build_ext": StrictBuild},
        options={"build_ext": {"parallel": cores}},
    )
