"""The sweep: names, their values, and the points that they span."""

import math
from collections.abc import Iterable, Iterator, Mapping, Set
from itertools import product
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from pyirs._arrays import Index

Value: TypeAlias = float | str | None
Point: TypeAlias = dict[str, Value]
MAX_POINTS = 100_000
MAX_NAMES = 16


class Grid:
    """Points are numbered in C order: the last name changes fastest. With no names there is one point."""

    def __init__(self, sweep: Mapping[str, Iterable[Any]]) -> None:
        if not isinstance(sweep, Mapping):
            raise TypeError(f"sweep={sweep!r} is not a dict: give one such as {{'power_dbm': [0, 10, 20]}}")
        self.axes = {_name(name): _values(name, values) for name, values in sweep.items()}
        self.shape = tuple(map(len, self.axes.values()))
        self.size = math.prod(self.shape)
        if self.size > MAX_POINTS or len(self.axes) > MAX_NAMES:
            raise ValueError(
                f"sweep has the shape {self.shape}, past the limit of {MAX_NAMES} names and {MAX_POINTS} points: "
                "sweep fewer values"
            )

    def __iter__(self) -> Iterator[Point]:
        return (dict(zip(self.axes, values, strict=True)) for values in product(*self.axes.values()))

    def __str__(self) -> str:
        return " × ".join(f"{name}[{len(values)}]" for name, values in self.axes.items()) or "one point"

    def point(self, index: int) -> Point:
        places = np.unravel_index(index, self.shape)
        return {name: values[place] for (name, values), place in zip(self.axes.items(), places, strict=True)}

    def locate(self, other: "Grid") -> Index:
        """The number here of each point of ``other``, which has the same names in any order; -1 where absent."""
        numbers, present = np.zeros(other.shape, np.intp), np.ones(other.shape, bool)
        for name, values in self.axes.items():
            places = {_key(value): place for place, value in enumerate(values)}
            found = np.array([places.get(_key(value), -1) for value in other.axes[name]])
            found = found.reshape([-1 if name == axis else 1 for axis in other.axes])
            numbers, present = numbers * len(values) + found, present & (found >= 0)
        return np.where(present, numbers, -1).ravel()

    def union(self, older: "Grid") -> "Grid":
        """These values, then those that only ``older`` has. Numbers that rose in both still rise."""
        axes = {}
        for name, values in self.axes.items():
            old = older.axes[name]
            known, old_known = set(map(_key, values)), set(map(_key, old))
            merged: list[Any] = [*values, *(value for value in old if _key(value) not in known)]
            if known < old_known:
                merged = list(old)
            elif _rising(values) and _rising(old):
                merged.sort()
            axes[name] = merged
        return Grid(axes)

    def check_name(self, name: object) -> None:
        if name not in self.axes:
            remedy = f"choose from {', '.join(map(repr, self.axes))}" if self.axes else "nothing is swept here"
            raise ValueError(f"{name!r} is not a swept name: {remedy}")

    def find(self, name: str, wanted: Any) -> Value:
        """The swept value that ``wanted`` means: 0.3 finds the 0.30000000000000004 of ``np.arange``."""
        self.check_name(name)
        wanted = _value(name, wanted)
        values = self.axes[name]
        matches = [value for value in values if _key(value) == _key(wanted)]
        if not matches and is_number(wanted):
            matches = [v for v in values if is_number(v) and math.isclose(v, wanted, rel_tol=1e-9)]  # type: ignore[arg-type]
        if not matches:
            raise ValueError(f"{name}={wanted!r} was not swept: choose from {list(values)}")
        return matches[0]


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def describe(point: Mapping[str, Value]) -> str:
    """Such as `` at power_dbm=10``, to end a message with; empty where nothing is swept."""
    return " at " + ", ".join(f"{name}={value!r}" for name, value in point.items()) if point else ""


def checked_text(role: str, text: str) -> str:
    if "\0" in text or text.encode(errors="replace").decode() != text:
        raise ValueError(f"{role} {text!r} cannot be stored as text: leave out NUL characters and surrogates")
    return str(text)


def _key(value: Value) -> tuple[bool, Value]:
    return isinstance(value, bool), value


def _rising(values: tuple[Any, ...]) -> bool:
    return all(map(is_number, values)) and list(values) == sorted(values)


def _name(name: Any) -> str:
    if not isinstance(name, str) or not name or name == "trial":
        raise ValueError(f"sweep has the name {name!r}: use the name of a parameter of network, other than 'trial'")
    return checked_text("the swept name", name)


def _values(name: str, given: Any) -> tuple[Value, ...]:
    if isinstance(given, str | bytes | Mapping | Set) or not np.iterable(given):
        raise TypeError(f"sweep[{name!r}]={given!r} is not a list: give its values in order, such as [0, 10, 20]")
    values: dict[tuple[bool, Value], Value] = {}
    for item in given:
        value = _value(name, item)
        if _key(value) in values:
            raise ValueError(f"sweep[{name!r}] has {value!r} twice: list each value once")
        if len(values) == MAX_POINTS:
            raise ValueError(f"sweep[{name!r}] has more than the limit of {MAX_POINTS} values: sweep fewer")
        values[_key(value)] = value
    if not values:
        raise ValueError(f"sweep[{name!r}] is empty: give at least one value")
    return tuple(values.values())


def _value(name: str, value: Any) -> Value:
    if value is None:
        return None
    if isinstance(value, str):
        return checked_text(f"the value of {name}", value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and not math.isnan(value):
        return float(value)
    raise TypeError(
        f"{name}={value!r} cannot be swept: give numbers, strings or None, and look other things up by such a key"
    )
