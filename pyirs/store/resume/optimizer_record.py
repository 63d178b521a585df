"""Describes an optimizer by its class and settings, in terms that are the same in every process."""

import dataclasses
import enum
import functools
import hashlib
import inspect
import json
import math
import sys
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from pyirs.optimizers.base import Optimizer
from pyirs.store.resume.bytecode import changed_names, global_names, instructions, stable_repr
from pyirs.store.resume.scene_summary import fold

_PLAIN = (type(None), bool, int, float, str)
_CONSTANT = (*_PLAIN, tuple, np.ndarray, FunctionType)
_HOLDERS = (list, dict, SimpleNamespace, Optimizer)  # of settings, or of a log or a cache
_NO_DEFAULT = object()
_MAX_DEPTH = 12
_HINT = ".<class>"  # a change below this proves nothing, but has some stored trials solved again


def record(optimizer: object) -> str:
    """JSON with ``values`` by path, such as ``.optimizer.certify``, and the ``optional`` paths.

    An optional path may be absent from another record of the same optimizer. Settings at their default are
    optional, so a release that adds one blocks no resume. ``code`` is a digest of the user's own classes, and
    of what else may or may not matter.
    """
    entries = list(_walk("", optimizer, False, ()))
    values = {path: value for path, value, _ in entries if _HINT not in path}
    optional = [path for path, _, is_optional in entries if is_optional and path in values]
    code = _digest([(path, value) for path, value, _ in entries if _HINT in path])
    return json.dumps({"values": values, "optional": optional, "code": code})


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
    if isinstance(value, list | tuple) and len(value) > 64 and all(isinstance(item, int | float) for item in value):
        value = np.array(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        numbers = fold(np.nan_to_num(value, nan=-1.2345, posinf=9.8765, neginf=-9.8765))
        return f"an array of shape {value.shape}", [(".<numbers>", numbers, False)]
    if isinstance(value, list | tuple | np.ndarray):
        items = value.ravel().tolist() if isinstance(value, np.ndarray) else value
        return f"{len(items)} items", [(f"[{index}]", item, False) for index, item in enumerate(items)]
    if isinstance(value, Mapping):
        return f"a dict of {len(value)}", [(f"[{stable_repr(key)}]", item, False) for key, item in value.items()]
    if isinstance(value, Set):
        return stable_repr(value), []
    if isinstance(value, functools.partial):
        return "a partial", [(f".{name}", getattr(value, name), False) for name in ("func", "args", "keywords")]
    if isinstance(value, MethodType):
        return value.__name__, [(".<self>", value.__self__, False)]
    if isinstance(value, FunctionType):
        return f"the function {value.__name__}", [] if _is_installed(value) else _function_parts(value)
    if isinstance(value, type | ModuleType | np.ufunc) or inspect.isroutine(value):
        return getattr(value, "__name__", type(value).__name__), []
    has_attributes = hasattr(value, "__dict__") or hasattr(value, "__slots__")
    if has_attributes and (isinstance(value, SimpleNamespace) or not _is_standard(type(value))):
        return type(value).__name__, _attributes(value)
    return stable_repr(value), []


def _attributes(instance: Any) -> list[tuple[str, Any, bool]]:
    kind = type(instance)
    defaults = _defaults(kind)
    slots = [name for base in kind.__mro__ for name, value in vars(base).items() if inspect.ismemberdescriptor(value)]
    found = {name: getattr(instance, name) for name in slots if hasattr(instance, name) and name != "__dict__"}
    body = _class_body(kind)
    notes = {name for item in body.values() if isinstance(item, FunctionType) for name in changed_names(item.__code__)}
    body = {name: value for name, value in body.items() if name not in notes or callable(value)}
    parts = [(_HINT, body, False)] if body else []
    for name, value in (found | getattr(instance, "__dict__", {})).items():
        is_cache = isinstance(getattr(kind, name, None), functools.cached_property)
        is_private = name.startswith("_") and name.lstrip("_") not in defaults
        if is_cache:
            continue
        if name in notes or (is_private and not isinstance(value, int | float | str)):
            if _may_matter(value) and not _is_installed(kind):
                parts.append((f"{_HINT}.{name}", value, False))
        else:
            default = defaults.get(name.lstrip("_"), _NO_DEFAULT)
            alike = type(default) is type(value) or isinstance(value, int | float)
            parts.append((f".{name}", value, alike and record(default) == record(value)))
    return parts


def _class_body(kind: type) -> dict[str, Any]:
    """The methods and constants that the user wrote. The constructor shows in the attributes that it sets."""
    body = {
        name: getattr(value, "__func__", None) or getattr(value, "fget", value)
        for base in reversed(kind.__mro__)
        if not _is_installed(base)
        for name, value in vars(base).items()
        if not name.startswith("__") or name == "__call__"
    }
    return {name: value for name, value in body.items() if _may_matter(value)}


def _may_matter(value: Any) -> bool:
    return isinstance(value, _CONSTANT + _HOLDERS) or dataclasses.is_dataclass(type(value))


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
    """Its code, and the values that the code uses."""
    code = function.__code__
    used = {".<defaults>": function.__defaults__}
    used |= {f".<{name}>": value for name, value in (function.__kwdefaults__ or {}).items()}
    notes = changed_names(code)
    for name in global_names(code):
        if name not in notes and _may_matter(value := function.__globals__.get(name, _NO_DEFAULT)):
            used[f".<{name}>" if isinstance(value, _CONSTANT) else f"{_HINT}.{name}"] = value
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            used[f".<{name}>"] = None if name in notes else cell.cell_contents
    python = "{}.{}".format(*sys.version_info)  # bytecode can be compared within one version only
    digest = f".<code {python}>", _digest(instructions(code)), True
    return [digest, *((suffix, value, False) for suffix, value in used.items())]


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _is_installed(definition: Any) -> bool:
    """Whether it comes from pyirs or a library, whose insides may change with a release."""
    module = definition.__module__ or ""
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return module.partition(".")[0] == "pyirs" or "site-packages" in file or _is_standard(definition)


def _is_standard(definition: Any) -> bool:
    module = definition.__module__ or ""
    is_there = hasattr(sys.modules.get(module), definition.__name__)  # a class made by type() claims to be in abc
    return module.partition(".")[0] in sys.stdlib_module_names and is_there
