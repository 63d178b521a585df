"""The base of every part of a scene, and the rules that its settings obey."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import numpy as np

from pyirs import _checks
from pyirs._mistakes import KnownSettings

Point: TypeAlias = tuple[float, float, float]
Rule: TypeAlias = Callable[[str, Any], Any]

MAX_COORDINATE = 1e12

revision = object()  # replaced at each assignment to any part of any scene, so that a cache can tell in one step


class Settings(KnownSettings):
    """Checks each setting whenever it is assigned, in the constructor or later."""

    _rules: ClassVar[dict[str, Rule]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._rules = {name: rule for base in cls.__mro__[::-1] for name, rule in vars(base).get("_rules", {}).items()}
        _checks.nothing_hidden(cls, but=getattr(cls, "_added", ()))

    def __setattr__(self, name: str, value: Any) -> None:
        global revision
        if (rule := self._rules.get(name)) is None:
            super().__setattr__(name, value)
        else:
            super(KnownSettings, self).__setattr__(name, rule(name, value))
        revision = object()

    def __delattr__(self, name: str) -> None:
        global revision
        super().__delattr__(name)
        revision = object()

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in vars(self).items() if not name.startswith("_"))
        return f"{type(self).__name__}({settings})"


def override_error(owner: object, method: str, result: Any, remedy: str) -> ValueError:
    """The error for an override that breaks its contract."""
    large = isinstance(result, np.ndarray) and result.size > 4
    shown = f"an array of shape {result.shape}" if large else f"{result!r:.80}"
    return ValueError(f"{type(owner).__name__}.{method} returned {shown}: {remedy}")


def overrides(owner: object, method: str, original: Callable[..., Any]) -> bool:
    """Whether a subclass or the object itself has replaced the function ``original``."""
    return getattr(getattr(owner, method), "__func__", None) is not original


def is_built_in(function: object) -> bool:
    """Whether pyirs defines it. A wrapper may copy a function's ``__module__``, but not its globals."""
    return getattr(function, "__globals__", {}).get("__name__", "").startswith("pyirs.")


def as_point(value: Any) -> Point | None:
    """Three coordinates as floats, from a list, a row or a column. None if ``value`` is anything else."""
    try:
        x, y, z = (value if type(value) is np.ndarray else np.array(value)).ravel().tolist()
        return (x + 0.0, y + 0.0, z + 0.0) if math.hypot(x, y, z) <= MAX_COORDINATE else None
    except (TypeError, ValueError, OverflowError):
        return None


def as_number(value: Any) -> float:
    """One real number as a float, or NaN if ``value`` is anything else."""
    if isinstance(value, float):
        return float(value)
    if isinstance(value, int | np.number | np.ndarray):
        array = np.asarray(value)
        if array.size == 1 and array.dtype.kind in "iuf":
            return float(array.item())
    return math.nan


def point(name: str, value: Any) -> Point:
    if (coordinates := as_point(value)) is None:
        raise ValueError(f"{name}={value!r} is not a point: give (x, y, z) in metres, within {MAX_COORDINATE:g}")
    return coordinates


def direction(name: str, value: Any) -> Point:
    vector = as_point(value)
    if vector is None or not any(vector):
        raise ValueError(f"{name}={value!r} is not a direction: give a finite (x, y, z) other than (0, 0, 0)")
    length = math.hypot(*vector)
    return vector[0] / length, vector[1] / length, vector[2] / length


def pair(name: str, value: Any) -> tuple[float, float]:
    numbers = _checks.frozen_array(name, value, float).ravel()
    if numbers.shape != (2,) or not (np.abs(numbers) <= MAX_COORDINATE).all():
        raise ValueError(f"{name}={value!r} is not a pair: give two finite numbers, in metres")
    return float(numbers[0]), float(numbers[1])


def zero_to_infinity(name: str, value: Any) -> float:
    return math.inf if as_number(value) == math.inf else _checks.within(name, value, 0, math.inf)


def between(low: float, high: float) -> Rule:
    return lambda name, value: _checks.within(name, value, low, high)


def optional(rule: Rule) -> Rule:
    return lambda name, value: None if value is None else rule(name, value)


def refused(reason: str) -> Rule:
    """For an inherited setting that means nothing to this class. None is let through."""

    def rule(name: str, value: Any) -> None:
        if value is not None:
            raise TypeError(f"{name}={value!r} is not for {reason}")

    return rule


def instance(kind: type, example: str) -> Rule:
    def rule(name: str, value: Any) -> Any:
        _checks.not_a_class(name, value)
        if not isinstance(value, kind):
            raise TypeError(f"{name}={value!r} is no {kind.__name__}: give one, such as {example}")
        return value

    return rule


length = between(0, MAX_COORDINATE)
decibels = between(-300, 300)
