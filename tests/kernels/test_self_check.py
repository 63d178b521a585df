"""setup.py overrules a site's fast arithmetic, and a build that has it all the same is refused at import.

Each case builds one small kernel, the self-check, and imports it under a copy of ``pyirs/_ext/__init__.py``.
"""

import os
import platform
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from Cython.Build import cythonize
from setuptools import Distribution

ROOT = Path(__file__).parents[2]
KERNELS = ROOT / "pyirs" / "_ext"
FAST = "-Ofast -ffast-math -funsafe-math-optimizations -fassociative-math -ffinite-math-only -fno-signed-zeros"
X86_LINUX = sys.platform == "linux" and platform.machine() == "x86_64"

pytestmark = pytest.mark.skipif(os.environ.get("PYIRS_BOUNDSCHECK") == "1", reason="it builds its own kernels")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("self_check")
    shutil.copy(KERNELS / "self_check.pyx", folder)
    cythonize(str(folder / "self_check.pyx"), quiet=True, compiler_directives={"binding": False, "cdivision": True})
    return str(folder / "self_check.c")


@pytest.fixture
def build(source, tmp_path, monkeypatch):
    """Builds the self-check with setup.py's rules, and returns the last line that importing it printed."""
    monkeypatch.chdir(ROOT)
    rules = runpy.run_path("setup.py")
    (tmp_path / "kernels").mkdir()
    shutil.copy(KERNELS / "__init__.py", tmp_path / "kernels")

    def run(compiler, flags="", compile_last="", link_last=""):
        if not shutil.which(compiler):
            pytest.skip(f"{compiler} is not installed")
        if compile_last or link_last:  # a wrapper that has the last word, as a cluster's may
            wrapper = tmp_path / "wrapper"
            wrapper.write_text(
                f'#!/bin/sh\ncase " $* " in *" -c "*) exec {compiler} "$@" {compile_last};; esac\n'
                f'exec {compiler} "$@" {link_last}\n'
            )
            wrapper.chmod(0o755)
            compiler = str(wrapper)
        monkeypatch.delenv("LDSHARED", raising=False)
        for name, value in {"CC": compiler, "CFLAGS": flags, "LDFLAGS": flags}.items():
            monkeypatch.setenv(name, value)
        command = rules["StrictBuild"](
            Distribution({"ext_modules": [rules["extension"]("kernels.self_check", source)]})
        )
        command.build_lib, command.build_temp = str(tmp_path), str(tmp_path / "objects")
        command.ensure_finalized()
        command.run()
        script = "import kernels; print('trusted')"
        loaded = subprocess.run([sys.executable, "-S", "-c", script], cwd=tmp_path, capture_output=True, text=True)
        return (loaded.stdout + loaded.stderr).splitlines()[-1]

    return run


@pytest.mark.parametrize(("compiler", "own"), [("gcc", "-fsingle-precision-constant"), ("clang", "-ffp-model=fast")])
def test_a_sites_fast_arithmetic_is_overruled(build, compiler, own, tmp_path):
    assert build(compiler, f"{FAST} {own}") == "trusted"
    if (
        X86_LINUX and platform.libc_ver()[0] == "glibc" and compiler == "gcc"
    ):  # and what the speed rests on is still there
        (library,) = (tmp_path / "kernels").glob("*.so")
        code = subprocess.run(["objdump", "-d", library], capture_output=True, text=True, check=True).stdout
        fused = [line for line in code.splitlines() if "vfmadd" in line or "vfnmadd" in line]
        assert any("%zmm" in line for line in fused)
        assert any("%ymm" in line for line in fused)


@pytest.mark.parametrize(
    ("compiler", "last", "fault"),
    [
        ("clang", "-fassociative-math -fno-signed-zeros", "round wrongly"),
        ("gcc", "-ffinite-math-only", "overlook NaN"),
    ],
)
def test_a_build_with_fast_arithmetic_is_refused_with_the_remedy(build, compiler, last, fault):
    message = build(compiler, compile_last=last)
    assert message.startswith("ImportError: pyirs's compiled kernels cannot be trusted")
    assert fault in message
    assert "pip install" in message


@pytest.mark.skipif(not X86_LINUX, reason="the start-up code is GCC's for x86")
def test_flush_to_zero_is_refused_and_other_flags_rebuild(build):
    startup = subprocess.run(["gcc", "-print-file-name=crtfastmath.o"], capture_output=True, text=True).stdout.strip()
    assert "flush tiny numbers" in build("gcc", link_last=startup)
    assert build("gcc") == "trusted"
