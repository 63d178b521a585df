import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import pyirs
from pyirs.scene.propagation.rays import backend

PROGRAM = "import pyirs; pyirs.RayTraced(pyirs.presets.paper(), scene='box', rays=100).draw(0)"


def test_without_the_extra_one_line_says_how_to_install_it(monkeypatch):
    backend._load.cache_clear()
    monkeypatch.setattr(backend, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match=r"^RayTraced needs Sionna RT.*pip install 'pyirs-sim\[rays\]'.*$"):
        pyirs.RayTraced(pyirs.presets.paper(), scene=None)


@pytest.mark.parametrize(("version", "found"), [(15, "LLVM 15, which may abort"), (-1, "none")])
def test_an_old_or_missing_llvm_is_refused_before_sionna_loads(monkeypatch, version, found):
    backend._load.cache_clear()
    monkeypatch.setattr(backend, "find_spec", lambda name: True)
    drjit = SimpleNamespace(detail=SimpleNamespace(llvm_version=lambda: (version, 0, 0)))
    monkeypatch.setitem(sys.modules, "drjit", drjit)
    monkeypatch.setitem(sys.modules, "mitsuba", SimpleNamespace(variant=lambda: None))
    with pytest.raises(ImportError, match=f"^RayTraced needs LLVM 19.*found {found}.*apt install libllvm19.*$"):
        pyirs.RayTraced(pyirs.presets.paper(), scene=None)


@pytest.mark.rays
def test_a_real_process_with_the_wrong_llvm_ends_with_that_line():
    old = [*Path("/usr/lib").glob("*/libLLVM-15.so.1"), "no-such-library"][0]
    environment = {**os.environ, "DRJIT_LIBLLVM_PATH": str(old)}
    run = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True, timeout=300)
    assert run.returncode == 1
    assert run.stderr.splitlines()[-1].startswith("ImportError: RayTraced needs LLVM 19")


@pytest.mark.rays
def test_another_variant_is_named_whenever_it_is_chosen():
    code = f"""if True:
        import mitsuba
        for variant in "scalar_rgb", "llvm_ad_rgb", "llvm_ad_mono_polarized", "llvm_ad_spectral":
            mitsuba.set_variant(variant)
            try:
                {PROGRAM}
            except ValueError as error:
                print(str(error).split("variant '")[1].split("'")[0])
    """
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)
    assert (run.returncode, run.stdout.split()) == (0, ["scalar_rgb", "llvm_ad_rgb", "llvm_ad_spectral"])


@pytest.mark.rays
def test_the_public_names_do_not_load_the_tracer():
    code = "import pyirs, sys; [getattr(pyirs, name) for name in pyirs.__all__]; sys.exit('drjit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=300).returncode == 0
