"""Describes an optimizer by its class and settings, in terms that are the same in every process."""

import dataclasses
import dis
import enum
import functools
import hashlib
import inspect
import json
import math
import re
import sys
from collections.abc import Iterator, Mapping, Set
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from pyirs.campaign.scenes import fold, same_rows

_PLAIN = (type(None), bool, int, float, str)
_NO_DEFAULT = object()
_MAX_DEPTH = 12


def record(optimizer: object) -> str:
    """JSON with ``values`` by path, such as ``.optimizer.certify``, and the ``optional`` paths.

    An optional path may be absent from another record of the same optimizer. Settings at their default are
    optional, so a release that adds one blocks no resume.
    """
    entries = list(_walk("", optimizer, False, ()))
    values = {path: value for path, value, _ in entries}
    return json.dumps({"values": values, "optional": [path for path, _, optional in entries if optional]})


def difference(old: str, new: str) -> str | None:
    """What tells two records apart, or None."""
    if old == new:
        return None
    before, after = json.loads(old), json.loads(new)
    was, now, optional = before["values"], after["values"], {*before["optional"], *after["optional"]}
    for path in was | now:
        name = path.lstrip(".") or "its class"
        if path not in was or path not in now:
            if path not in optional:
                return f"{name} was {was.get(path, 'not set')} and is now {now.get(path, 'not set')}"
        elif not _same(was[path], now[path]):
            if isinstance(was[path], list) or ".<code" in path:
                return f"{name.partition('.<')[0]} has changed"
            return f"{name} was {was[path]} and is now {now[path]}"
    return None


def summary(text: str) -> str:
    """A record on one line, such as ``WithoutIRS(optimizer=JointOptimizer, optimizer.certify=True)``."""
    described = json.loads(text)
    values, hidden = described["values"], {"", *described["optional"]}
    shown = [f"{path[1:]}={value}" for path, value in values.items() if path not in hidden and ".<" not in path]
    return f"{values['']}({', '.join(shown)})"


def _same(was: Any, now: Any) -> bool:
    if isinstance(was, list) and isinstance(now, list):
        return was == now or same_rows([was], [now])
    numbers = isinstance(was, int | float) and isinstance(now, int | float)
    return was == now or (numbers and float in (type(was), type(now)) and math.isclose(was, now, rel_tol=1e-9))


def _walk(path: str, value: Any, optional: bool, parents: tuple[int, ...]) -> Iterator[tuple[str, Any, bool]]:
    if id(value) in parents or len(parents) > _MAX_DEPTH:
        return
    label, parts = _split(value.item() if isinstance(value, np.generic) else value)
    yield path, label, optional
    for suffix, part, at_default in parts:
        if suffix == ".<numbers>":
            yield path + suffix, part, optional
        else:
            yield from _walk(path + suffix, part, optional or at_default, (*parents, id(value)))


def _split(value: Any) -> tuple[Any, list[tuple[str, Any, bool]]]:
    """A label for the value itself, and its parts: each one's suffix, value, and whether it is optional."""
    if isinstance(value, enum.Enum | complex | bytes) or (isinstance(value, float) and not math.isfinite(value)):
        return repr(value), []
    if isinstance(value, _PLAIN):
        return value, []
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        numbers = fold(np.nan_to_num(value, nan=-1.2345, posinf=9.8765, neginf=-9.8765))
        return f"an array of shape {value.shape}", [(".<numbers>", numbers, False)]
    if isinstance(value, list | tuple | np.ndarray):
        items = value.ravel().tolist() if isinstance(value, np.ndarray) else value
        return f"{len(items)} items", [(f"[{index}]", item, False) for index, item in enumerate(items)]
    if isinstance(value, Mapping):
        return "a dict", [(f"[{_stable_repr(key)}]", item, False) for key, item in value.items()]
    if isinstance(value, Set):
        return _stable_repr(value), []
    if isinstance(value, functools.partial):
        return "a partial", [(f".{name}", getattr(value, name), False) for name in ("func", "args", "keywords")]
    if isinstance(value, MethodType):
        return value.__name__, [(".<self>", value.__self__, False)]
    if isinstance(value, FunctionType):
        return f"the function {value.__name__}", [] if _is_installed(value) else _function_parts(value)
    if isinstance(value, type | ModuleType | np.ufunc) or inspect.isroutine(value):
        return getattr(value, "__name__", type(value).__name__), []
    if hasattr(value, "__dict__") or hasattr(value, "__slots__"):
        return type(value).__name__, _attributes(value)
    return _stable_repr(value), []


def _attributes(instance: Any) -> list[tuple[str, Any, bool]]:
    kind = type(instance)
    defaults = _defaults(kind)
    found: dict[str, Any] = {}
    for base in reversed(kind.__mro__):
        for name, value in vars(base).items():
            is_setting = isinstance(value, (*_PLAIN, tuple)) and not name.startswith("_") and not _is_installed(base)
            if is_setting or (inspect.ismemberdescriptor(value) and hasattr(instance, name)):
                found[name] = getattr(instance, name)
    found.update(getattr(instance, "__dict__", {}))
    parts = []
    for name, value in found.items():
        is_cache = isinstance(getattr(kind, name, None), functools.cached_property)
        is_private = name.startswith("_") and name.lstrip("_") not in defaults
        if not is_cache and not (is_private and not isinstance(value, int | float | str)):
            default = defaults.get(name.lstrip("_"), _NO_DEFAULT)
            parts.append((f".{name}", value, default is not _NO_DEFAULT and record(default) == record(value)))
    return parts


def _defaults(kind: type) -> dict[str, Any]:
    """The constructor's parameters, with their defaults."""
    try:
        parameters = inspect.signature(kind).parameters.values()
    except (TypeError, ValueError):
        return {}
    defaults = {p.name: _NO_DEFAULT if p.default is p.empty else p.default for p in parameters}
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        if field.default_factory is not dataclasses.MISSING:
            defaults[field.name] = field.default_factory()
    return defaults


def _function_parts(function: FunctionType) -> list[tuple[str, Any, bool]]:
    variables = inspect.getclosurevars(function)
    constants = {name: v for name, v in variables.globals.items() if isinstance(v, (*_PLAIN, tuple, np.ndarray))}
    used = {**constants, **variables.nonlocals, **(function.__kwdefaults__ or {}), "defaults": function.__defaults__}
    code = hashlib.sha256(repr(_instructions(function.__code__)).encode()).hexdigest()[:16]
    python = "{}.{}".format(*sys.version_info)  # bytecode can be compared within one version only
    return [(f".<code {python}>", code, True), *((f".<{name}>", value, False) for name, value in used.items())]


def _instructions(code: CodeType) -> list[Any]:
    """Free of line numbers, comments and the docstring."""
    return [
        (step.opname, _instructions(step.argval) if isinstance(step.argval, CodeType) else _stable_repr(step.argval))
        for step in dis.get_instructions(code)
        if step.opname != "NOP"
    ]


def _is_installed(definition: Any) -> bool:
    """Whether it comes from pyirs or a library, whose insides may change with a release."""
    module = definition.__module__ or ""
    package = module.partition(".")[0]
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return package == "pyirs" or package in sys.stdlib_module_names or "site-packages" in file


def _stable_repr(value: Any) -> str:
    if isinstance(value, Set):
        return "{" + ", ".join(sorted(map(_stable_repr, value))) + "}"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
