"""Describes an optimizer by its settings and by the user's code in it, alike in every process and every Python."""

import dataclasses
import enum
import functools
import hashlib
import inspect
import json
import math
import re
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from pyirs.optimizers.base import Optimizer
from pyirs.store.resume.fingerprints import fold
from pyirs.store.resume.user_code import is_installed, is_standard, text_of

_PLAIN = (type(None), bool, int, float, complex, str)
_CONSTANT = (*_PLAIN, tuple, np.generic, np.ndarray, FunctionType, functools.partial)
_ABSENT = object()
_MAX_DEPTH = 12
_CODE = ".<class>"  # a change below this proves nothing, but has some stored trials solved again
_TEXT = ".<text>"


class _Part(NamedTuple):
    suffix: str
    value: Any
    at_default: bool = False


def record(optimizer: object) -> str:
    """JSON with the settings' ``values`` by path, such as ``.optimizer.certify``.

    ``optional`` lists the settings at their default, so that a release which adds one blocks no resume. ``notes``
    lists the attributes that are no settings. ``text`` is a digest of the user's classes and the values that they
    use: empty if there are none, and null if some of their text is not known.
    """
    entries = list(_flattened("", optimizer, False, ()))
    code = [(path, value) for path, value, _ in entries if _CODE in path]
    values = {path: value for path, value, _ in entries if _CODE not in path}
    is_known = all(value is not None for path, value, _ in entries if path.endswith(_TEXT))
    has_code = code or any(path.endswith(_TEXT) for path in values)
    return json.dumps(
        {
            "values": values,
            "optional": [path for path, _, is_optional in entries if is_optional and path in values],
            "notes": [path.replace(_CODE, "") for path, _ in code if re.fullmatch(rf"[^<]*{_CODE}\.\w+", path)],
            "text": (_digest(code) if has_code else "") if is_known else None,
        }
    )


def _flattened(path: str, value: Any, optional: bool, parents: tuple[int, ...]) -> Iterator[tuple[str, Any, bool]]:
    if id(value) in parents or len(parents) > _MAX_DEPTH:
        return
    label, parts = _split(value.item() if isinstance(value, np.generic) else value)
    yield path, label, optional
    for suffix, part, at_default in parts:
        if suffix == ".<numbers>":
            yield path + suffix, part, optional
        else:
            yield from _flattened(path + suffix, part, optional or at_default, (*parents, id(value)))


def _split(value: Any) -> tuple[Any, list[_Part]]:
    """A label for the value itself, and its parts."""
    if isinstance(value, enum.Enum | complex | bytes) or (isinstance(value, float) and not math.isfinite(value)):
        return repr(value), []
    if isinstance(value, _PLAIN):
        return value, []
    if isinstance(value, list | tuple) and len(value) > 64 and all(isinstance(item, int | float) for item in value):
        value = np.array(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        numbers = fold(np.nan_to_num(value, nan=-1.2345, posinf=9.8765, neginf=-9.8765))
        return f"an array of shape {value.shape}", [_Part(".<numbers>", numbers)]
    if isinstance(value, list | tuple | np.ndarray):
        items = value.ravel().tolist() if isinstance(value, np.ndarray) else value
        return f"{len(items)} items", [_Part(f"[{index}]", item) for index, item in enumerate(items)]
    if isinstance(value, Mapping):
        return f"a dict of {len(value)}", [_Part(f"[{_stable_repr(key)}]", item) for key, item in value.items()]
    if isinstance(value, Set):
        return _stable_repr(value), []
    if isinstance(value, functools.partial):
        return "a partial", [_Part(f".{name}", getattr(value, name)) for name in ("func", "args", "keywords")]
    if isinstance(value, MethodType):
        return value.__name__, [_Part(".<self>", value.__self__)]
    if isinstance(value, FunctionType):
        return f"the function {value.__name__}", _function_parts(value)
    if isinstance(value, type | ModuleType | np.ufunc) or inspect.isroutine(value):
        wrapped = getattr(value, "__wrapped__", None) if inspect.isroutine(value) else None  # as by functools.cache
        body = _class_body(value) if isinstance(value, type) else wrapped
        return getattr(value, "__name__", type(value).__name__), [_Part(_CODE, body)] if body else []
    has_attributes = hasattr(value, "__dict__") or hasattr(value, "__slots__")
    if has_attributes and (isinstance(value, SimpleNamespace) or not is_standard(type(value))):
        return type(value).__name__, _attributes(value)
    return _stable_repr(value), []


def _attributes(instance: Any) -> list[_Part]:
    kind: type = type(instance)
    defaults, body = _defaults(kind), _class_body(kind)
    members = [name for base in kind.__mro__ for name, value in vars(base).items() if inspect.ismemberdescriptor(value)]
    found = {name: getattr(instance, name) for name in members if hasattr(instance, name) and name != "__dict__"}
    notes = _changed_attributes(kind)
    parts = [_Part(_CODE, body)] if body else []
    for name, value in (found | getattr(instance, "__dict__", {})).items():
        if isinstance(getattr(kind, name, None), functools.cached_property):
            continue
        is_argument = name.lstrip("_") in defaults
        is_private = name.startswith("_") and not is_argument
        is_note = not is_argument if notes is None else name in notes
        if is_note or (is_private and (is_installed(kind) or not isinstance(value, int | float | str))):
            if not is_installed(kind):
                parts.append(_Part(f"{_CODE}.{name}", value if _may_matter(value) else None))
        else:
            default = defaults.get(name.lstrip("_"), _ABSENT)
            alike = type(default) is type(value) or isinstance(value, int | float)
            parts.append(_Part(f".{name}", value, alike and record(default) == record(value)))
    return parts


def _written_by_user(kind: type) -> dict[str, Any]:
    """Methods and constants. The constructor shows in the attributes that it sets."""
    return {
        name: getattr(value, "__func__", None) or getattr(value, "fget", None) or _unguarded(value)
        for base in reversed(kind.__mro__)
        if not is_installed(base)
        for name, value in vars(base).items()
        if (not name.startswith(("__", "_abc_")) or name == "__call__") and name != "supported_features"
    }


def _unguarded(value: Any) -> Any:
    """A user's ``solve`` without the guard that ``Optimizer`` puts round it."""
    is_guard = isinstance(value, FunctionType) and value.__globals__.get("__name__") == Optimizer.__module__
    return getattr(value, "__wrapped__", value) if is_guard else value


def _class_body(kind: type) -> dict[str, Any]:
    notes = _changed_attributes(kind) or ()
    body = _written_by_user(kind)
    return {
        name: value for name, value in body.items() if _may_matter(value) and (callable(value) or name not in notes)
    }


def _changed_attributes(kind: type) -> set[str] | None:
    """Counters, logs, caches and work arrays. None where the text of a method is not known."""
    methods = [item for item in _written_by_user(kind).values() if isinstance(item, FunctionType)]
    texts = [text_of(inspect.unwrap(method)) for method in methods if not is_installed(method)]
    return {name for text in texts if text for name in text.changed_attributes} if all(texts) else None


def _may_matter(value: Any) -> bool:
    """Modules, open files, loggers and other libraries' objects do not."""
    kind = value if isinstance(value, type) else type(value)
    if isinstance(value, (*_CONSTANT, list, dict, SimpleNamespace)) or not is_installed(kind):
        return True
    return not isinstance(value, type) and (dataclasses.is_dataclass(kind) or inspect.isroutine(value))


@functools.lru_cache(maxsize=256)
def _defaults(kind: type) -> dict[str, Any]:
    """The parameters of the constructor and of those that it may call, with their defaults."""
    defaults: dict[str, Any] = {}
    for base in reversed(kind.__mro__[:-1]):
        with suppress(TypeError, ValueError):
            parameters = inspect.signature(base).parameters.values()
            defaults |= {p.name: _ABSENT if p.default is p.empty else p.default for p in parameters}
        for field in dataclasses.fields(base) if dataclasses.is_dataclass(base) else ():
            if callable(field.default_factory):  # on a worker, MISSING is a copy
                defaults[field.name] = field.default_factory()
    return defaults


def _function_parts(function: FunctionType) -> list[_Part]:
    """Its text, and the values that the text names."""
    if is_installed(function):
        return []
    code, text = function.__code__, text_of(function)
    changed = text.changed_variables if text else ()
    used: dict[str, Any] = {_TEXT: text and text.digest, ".<defaults>": function.__defaults__}
    used |= {f".<{name}>": value for name, value in (function.__kwdefaults__ or {}).items()}
    for name in text.names if text else ():
        value = function.__globals__.get(name, _ABSENT)
        if text and isinstance(value, ModuleType) and not is_installed(value):
            named = {
                key: vars(value).get(key, _ABSENT) for key in text.attributes if key not in text.changed_attributes
            }
            used[f"{_CODE}.{name}"] = {key: item for key, item in named.items() if _may_matter(item)}
        elif name not in (*changed, *code.co_freevars) and _may_matter(value):
            used[f".<{name}>" if isinstance(value, _CONSTANT) else f"{_CODE}.{name}"] = value
    for name, captured in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            if name not in changed and name != "__class__":
                used[f".<{name}>" if text else f"{_CODE}.{name}"] = captured.cell_contents
    return [_Part(suffix, value) for suffix, value in used.items()]


def _stable_repr(value: Any) -> str:
    if isinstance(value, Set):
        return "{" + ", ".join(sorted(map(_stable_repr, value))) + "}"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _digest(entries: list[tuple[str, Any]]) -> str:
    return hashlib.sha256(json.dumps(entries).encode()).hexdigest()[:16]
