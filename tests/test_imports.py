import ast
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path
from textwrap import dedent

import pytest

import pyirs

PACKAGE = Path(pyirs.__file__).parent
ARCHITECTURE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
FOLDERS = re.findall(r"^\| `(\w+)(?:/|\.py)` \|[^|]*\|([^|]*)\|$", ARCHITECTURE.split("\n## ")[0], re.MULTILINE)
# What each folder may import, besides itself and the helpers whose names start with an underscore.
MAY_IMPORT = {name: set(re.findall(r"\w+", others)) for name, others in FOLDERS} | {"__main__": {"cli"}}
OTHER_LIBRARIES = {
    "_asdict",
    "_exit",
    "_fields",
    "_getframe",
    "_make",
    "_max_workers",
    "_replace",
}  # private attributes


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120, **options)


def loaded_by(code):
    run = python(f"{code}\nimport sys\nprint(*sys.modules)")
    assert run.returncode == 0, run.stderr
    return set(run.stdout.splitlines()[-1].split())


def test_the_public_names_load_no_heavy_library():
    modules = loaded_by("import pyirs\nfor name in pyirs.__all__: getattr(pyirs, name)")
    assert "pyirs.optimizers.paper.alternating" in modules
    assert modules.isdisjoint(
        {"cvxpy", "matplotlib", "dask", "openpyxl", "pyproj", "skrf", "torch", "jax", "gymnasium"}
    )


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


def imported(nodes, package):
    """The line and the full name of all that these syntax nodes, of a module in ``package``, import from pyirs."""
    found = []
    for node in nodes:
        if isinstance(node, ast.Import):
            found += [(node.lineno, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            found += [(node.lineno, f"{source}.{alias.name}") for alias in node.names]
    return [(line, name) for line, name in found if name.startswith("pyirs.")]


def imports():
    """The modules of pyirs that each of them imports, inside functions too."""
    graph = {}
    for file in PACKAGE.rglob("*.py"):
        parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
        found = imported(ast.walk(ast.parse(file.read_text(encoding="utf-8"))), ".".join(parts[:-1]))
        graph[".".join(parts).removesuffix(".__init__")] = {name for _, name in found}
    return {
        module: {name if name in graph else name.rpartition(".")[0] for name in names} - {"pyirs"}
        for module, names in graph.items()
    }


def test_imports_follow_the_layers():
    crossings = {
        (module, module.split(".")[1], target.split(".")[1])
        for module, targets in imports().items()
        for target in targets
        if module != "pyirs" and not target.startswith("pyirs._")
    }
    assert ("pyirs.scene.network", "scene", "model") in crossings
    assert [(module, other) for module, own, other in crossings if other not in {own, *MAY_IMPORT.get(own, ())}] == []


def test_the_architecture_page_lists_every_folder():
    assert {folder.parent.name for folder in PACKAGE.glob("*/__init__.py")} <= MAY_IMPORT.keys()


def test_the_layers_form_no_cycle():
    order = list(TopologicalSorter(MAY_IMPORT).static_order())
    assert order.index("model") < order.index("cli")


def test_modules_form_no_cycle_even_through_late_imports():
    order = list(TopologicalSorter(imports()).static_order())
    assert order.index("pyirs.model.realization") < order.index("pyirs.optimizers.base")


def is_private(name):
    return isinstance(name, str) and name.startswith("_") and not name.endswith("__") and name != "_"


def private_attributes(tree):
    """Those that a module's classes define, and those that it uses, with their lines. A protocol defines none."""
    defined, used = set(), []
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef) and "Protocol" not in map(ast.unparse, node.bases):
            for statement in node.body:
                defined.add(getattr(statement, "name", None))
                for target in getattr(statement, "targets", [getattr(statement, "target", None)]):
                    defined |= {getattr(part, "id", None) for part in getattr(target, "elts", [target])}
        elif isinstance(node, ast.Attribute):
            used.append((node.attr, node.lineno))
            if isinstance(node.ctx, ast.Store) and ast.unparse(node.value) in {"self", "cls"}:
                defined.add(node.attr)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).strip("_").endswith("attr") and len(node.args) > 1:
            name = getattr(node.args[1], "value", None)
            used.append((name, node.lineno))
            if "set" in ast.unparse(node.func) and ast.unparse(node.args[0]) == "self":
                defined.add(name)
    return set(filter(is_private, defined)), [(name, line) for name, line in used if is_private(name)]


def private_crossings(package):
    """Each private import from another top-level folder, and each private attribute that no class of the folder has.

    Types are not known here, so an attribute goes by its name: one that both folders define passes.
    """
    own, uses, crossings = defaultdict(set), [], []
    for file in sorted(package.rglob("*.py")):
        path, tree = file.relative_to(package), ast.parse(file.read_text(encoding="utf-8"))
        folder = path.with_suffix("").parts[0]
        defined, used = private_attributes(tree)
        own[folder] |= defined
        uses += [(path, line, name, folder) for name, line in used if name not in OTHER_LIBRARIES]
        for line, target in imported(ast.walk(tree), ".".join(["pyirs", *path.parent.parts])):
            _, other, *inside = target.split(".")
            if other != folder:
                crossings += [f"{path.as_posix()}:{line} {name}" for name in inside if is_private(name)]
    crossings += [f"{path.as_posix()}:{line} {name}" for path, line, name, folder in uses if name not in own[folder]]
    return sorted(crossings)


def test_no_folder_uses_the_private_names_of_another():
    assert private_crossings(PACKAGE) == []


@pytest.mark.parametrize(
    ("code", "name"),
    [
        ("thing._method()", "_method"),
        ("thing._state = 2", "_state"),
        ("print(thing._frozen)", "_frozen"),
        ("hasattr(thing, '_hook')", "_hook"),
        ("object.__setattr__(thing, '_state', 2)", "_state"),
        ("def f(self): return self._state", "_state"),
        ("class Duck(Protocol): _hook: int\nthing._hook", "_hook"),
        ("def _method(): ...\nthing._method()", "_method"),
        ("module._helper()", "_helper"),
        ("from ..model.thing import _helper", "_helper"),
        ("from pyirs.model._inner import name", "_inner"),
        ("import pyirs.model._inner", "_inner"),
        ("from .._checks import positive", None),
        ("from .other import _helper", None),
        ("def f(self): self._own = self.__class__._own", None),
        ("row._replace(a=1)", None),
    ],
)
def test_the_check_of_private_names_finds_each_kind_of_use(code, name, tmp_path):
    thing = """
        def _helper(): ...
        class Thing:
            _hook: int
            def _method(self):
                self._state = 1
                object.__setattr__(self, "_frozen", 1)
    """
    for file, text in {"model/thing.py": dedent(thing), "scene/user.py": code}.items():
        (tmp_path / file).parent.mkdir()
        (tmp_path / file).write_text(text)
    assert private_crossings(tmp_path) == ([f"scene/user.py:{len(code.splitlines())} {name}"] if name else [])
