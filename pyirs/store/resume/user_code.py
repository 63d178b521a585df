"""The text of a user's function, in a form that comments, layout and Python's version do not change."""

import ast
import hashlib
import linecache
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_FILLING = {"append", "extend", "insert", "add", "update", "setdefault", "fill", "clear", "pop"}
_NO_MEANING = {"ctx", "kind", "annotation", "returns", "type_comment", "type_params", "decorator_list"}
_Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


@dataclass(frozen=True)
class Text:
    """A function's digest, the variables and attributes that it names, and those that it changes itself."""

    digest: str
    names: tuple[str, ...]
    attributes: tuple[str, ...]
    changed_variables: frozenset[str]
    changed_attributes: frozenset[str]


def is_installed(definition: Any) -> bool:
    """Whether a class, function or module comes from pyirs or a library, whose insides may change with a release."""
    module = definition.__name__ if isinstance(definition, ModuleType) else definition.__module__ or ""
    package = module.partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or getattr(sys.modules.get(module), "__file__", None)
    return package == "pyirs" or is_standard(definition) or (isinstance(file, str) and _is_library(file))


@lru_cache(maxsize=256)
def _is_library(file: str) -> bool:
    """It lies where libraries do, or an installer lists it, as after ``pip install --target``."""
    path = Path(file)
    if {"site-packages", "dist-packages"} & set(path.parts):
        return True
    folder = path.parent.parent if path.stem == "__init__" else path.parent
    line = f"{path.relative_to(folder).as_posix()},".encode()
    with suppress(OSError):
        return any(b"\n" + line in b"\n" + listing.read_bytes() for listing in folder.glob("*.dist-info/RECORD"))
    return False


def is_standard(definition: Any) -> bool:
    if isinstance(definition, ModuleType):
        return definition.__name__.partition(".")[0] in sys.stdlib_module_names
    module = definition.__module__ or ""
    is_there = hasattr(sys.modules.get(module), definition.__name__)  # a class made by type() claims to be in abc
    return module.partition(".")[0] in sys.stdlib_module_names and is_there


def text_of(function: FunctionType) -> Text | None:
    """None where Python has kept no text, as after ``exec``, or where the file was edited after it was loaded."""
    return _text(function.__code__, function.__code__.co_filename)


@lru_cache(maxsize=1024)
def _text(code: CodeType, file: str) -> Text | None:
    linecache.checkcache(file)
    tree, compiled = _parsed("".join(linecache.getlines(file)))
    if tree is None or (os.path.exists(file) and code not in compiled):
        return None
    found: Sequence[_Definition] = [
        node for node in ast.walk(tree) if isinstance(node, _Definition) and _starts(node, code)
    ]
    if len(found) > 1:  # lambdas on one line. In Python 3.12, a constant one has the place of the whole lambda.
        lambdas = [node for node in found if isinstance(node, ast.Lambda)]
        found = [n for n in lambdas if _holds(n.body, code)] or [n for n in lambdas if _holds(n, code)]
    if not found:
        return None
    node = found[-1]  # the innermost
    parts = list(ast.walk(node))
    local = {*code.co_varnames, *code.co_cellvars}
    changed = [step for part in parts for target in _targets(part) for step in _chain(target)]
    return Text(
        hashlib.sha256(_spelled(node).encode()).hexdigest()[:16],
        tuple(sorted({part.id for part in parts if isinstance(part, ast.Name)} - local)),
        tuple(sorted({part.attr for part in parts if isinstance(part, ast.Attribute)})),
        frozenset(step.id for step in changed if isinstance(step, ast.Name)),
        frozenset(step.attr for step in changed if isinstance(step, ast.Attribute)),
    )


@lru_cache(maxsize=16)
def _parsed(source: str) -> tuple[ast.Module | None, list[CodeType]]:
    """The syntax tree, and all that it compiles to."""
    try:
        with warnings.catch_warnings(action="ignore"):  # the user has seen them
            tree = ast.parse(source)
            compiled = [compile(tree, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)]
    except (SyntaxError, ValueError):
        return None, []
    for code in compiled:
        compiled += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return tree, compiled


def _starts(node: _Definition, code: CodeType) -> bool:
    first = (getattr(node, "decorator_list", None) or [node])[0]
    return (getattr(node, "name", "<lambda>"), first.lineno) == (code.co_name, code.co_firstlineno)


def _holds(node: ast.expr, code: CodeType) -> bool:
    start, end = (node.lineno, node.col_offset), (node.end_lineno or 0, node.end_col_offset or 0)
    spans = [((top, left or 0), (low, right)) for top, low, left, right in code.co_positions() if top and low and right]
    return bool(spans) and all(start <= first and last <= end for first, last in spans)


def _spelled(node: Any) -> str:
    """Leaves out what is empty, since each version of Python adds fields to the tree."""
    if isinstance(node, list):
        return ",".join(filter(None, map(_spelled, node)))
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):  # a docstring
        return ""
    if isinstance(node, ast.JoinedStr):
        return f"f({_spelled([part for part in node.values if getattr(part, 'value', None) != ''])})"
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = ((name, value) for name, value in sorted(ast.iter_fields(node)) if name not in _NO_MEANING)
    inside = ",".join(f"{name}={_spelled(value)}" for name, value in fields if value is not None and value != [])
    return f"{type(node).__name__}({inside})"


def _targets(node: ast.AST) -> Iterator[ast.AST]:
    if isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
        yield node
    elif isinstance(node, ast.Call):
        yield from (keyword.value for keyword in node.keywords if keyword.arg == "out")
        if isinstance(node.func, ast.Attribute) and node.func.attr in _FILLING:
            yield node.func.value


def _chain(node: ast.AST) -> Iterator[ast.AST]:
    """``self.log[key]`` changes ``log`` and ``self``, but not ``key``."""
    yield node
    if isinstance(node, ast.Attribute | ast.Subscript):
        yield from _chain(node.value)
