import ast
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import pyirs

PACKAGE = Path(pyirs.__file__).parent
MAY_IMPORT = {  # besides itself and the helpers whose names start with an underscore
    "model": set(),
    "plots": {"model"},
    "scene": {"model", "plots"},
    "optimizers": {"model"},
    "system": {"model", "optimizers"},
    "presets": {"model", "scene"},
    "testing": {"model", "optimizers"},
    "store": {"model", "optimizers"},
    "results": {"model", "store", "plots"},
    "campaign": {"model", "optimizers", "system", "store", "results"},
    "io": {"model", "store", "results"},
    "coverage": {"model", "scene", "optimizers", "plots"},
    "cli": {"model", "scene", "optimizers", "presets", "store", "results", "campaign", "plots", "io"},
    "__main__": {"cli"},
}


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120, **options)


def loaded_by(code):
    run = python(f"{code}\nimport sys\nprint(*sys.modules)")
    assert run.returncode == 0, run.stderr
    return set(run.stdout.splitlines()[-1].split())


def test_the_public_names_load_no_heavy_library():
    modules = loaded_by("import pyirs\nfor name in pyirs.__all__: getattr(pyirs, name)")
    assert "pyirs.optimizers.paper.alternating" in modules
    assert modules.isdisjoint({"cvxpy", "matplotlib", "dask", "openpyxl"})


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "--help"]], ids=" ".join)
def test_help_loads_no_numerical_library(arguments):
    modules = loaded_by(
        f"import contextlib, pyirs.cli\nwith contextlib.suppress(SystemExit): pyirs.cli.main({arguments})"
    )
    assert "pyirs.cli.solve" in modules
    assert modules.isdisjoint({"cvxpy", "matplotlib", "numpy", "scipy", "h5py"})


def test_a_missing_kernel_says_how_to_build_it(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "pyirs", ignore=shutil.ignore_patterns("*.so", "*.pyd", "__pycache__"))
    last_line = python("import pyirs", cwd=tmp_path).stderr.splitlines()[-1]
    assert last_line.startswith("ImportError: pyirs's compiled kernels are not built")
    assert "make install" in last_line


def imports(nodes):
    """Each module's imports from pyirs, among the syntax nodes that ``nodes`` picks from it."""
    graph = {}
    for file in PACKAGE.rglob("*.py"):
        parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
        found = set()
        for node in nodes(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                found |= {f"{source}.{alias.name}" for alias in node.names}
        graph[".".join(parts).removesuffix(".__init__")] = {name for name in found if name.startswith("pyirs.")}
    return {
        module: {name if name in graph else name.rpartition(".")[0] for name in names} - {"pyirs"}
        for module, names in graph.items()
    }


def test_imports_follow_the_layers():
    crossings = {
        (module, module.split(".")[1], target.split(".")[1])
        for module, targets in imports(ast.walk).items()
        for target in targets
        if module != "pyirs" and not target.startswith("pyirs._")
    }
    assert ("pyirs.scene.network", "scene", "model") in crossings
    assert [(module, other) for module, own, other in crossings if other not in {own, *MAY_IMPORT.get(own, ())}] == []


def test_the_layers_form_no_cycle():
    order = list(TopologicalSorter(MAY_IMPORT).static_order())
    assert order.index("model") < order.index("cli")


def test_modules_form_no_cycle_even_through_late_imports():
    order = list(TopologicalSorter(imports(ast.walk)).static_order())
    assert order.index("pyirs.model.realization") < order.index("pyirs.optimizers.base")
