"""The sweep: names, their values, and the points that they span."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from pyirs._arrays import Index
from pyirs.store.swept_values import MAX_VALUES, Value, checked_text, checked_value, checked_values, is_number, places

Point: TypeAlias = dict[str, Value]
MAX_POINTS = MAX_VALUES
MAX_NAMES = 16


class Grid:
    """Points are numbered in C order: the last name changes fastest. With no names there is one point."""

    def __init__(self, sweep: Mapping[str, Iterable[Any]]) -> None:
        if not isinstance(sweep, Mapping):
            raise TypeError(f"sweep={sweep!r} is not a dict: give one such as {{'power_dbm': [0, 10, 20]}}")
        self.axes = {_name(name): checked_values(name, values) for name, values in sweep.items()}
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
        indices = np.unravel_index(index, self.shape)
        return {name: values[place] for (name, values), place in zip(self.axes.items(), indices, strict=True)}

    def locate(self, other: "Grid") -> Index:
        """The number here of each point of ``other``, which has the same names in any order; -1 where absent."""
        numbers, present = np.zeros(other.shape, np.intp), np.ones(other.shape, bool)
        for name, values in self.axes.items():
            found = np.reshape(places(other.axes[name], values), [-1 if name == axis else 1 for axis in other.axes])
            numbers, present = numbers * len(values) + found, present & (found >= 0)
        return np.where(present, numbers, -1).ravel()

    def union(self, older: "Grid") -> "Grid":
        """These values, then those that only ``older`` has. Numbers that rose in both still rise.

        Of two values that differ by rounding, the older one stays.
        """
        axes = {}
        for name, values in self.axes.items():
            old = older.axes[name]
            found = places(values, old)
            merged: list[Any] = [v if at < 0 or old[at] == v else old[at] for v, at in zip(values, found, strict=True)]
            merged += [old[place] for place in sorted(set(range(len(old))) - set(found))]
            if len(values) < len(merged) == len(old):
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
        wanted, values = checked_value(name, wanted), self.axes[name]
        (place,) = places([wanted], values)
        if place < 0:
            raise ValueError(f"{name}={wanted!r} was not swept: choose from {list(values)}")
        return values[place]

    def find_all(self, name: str, wanted: Any) -> list[Value] | None:
        """The swept values that a list means. None if ``wanted`` is one value, which a tuple may be."""
        self.check_name(name)
        if isinstance(wanted, str) or not np.iterable(wanted):
            return None
        values = self.axes[name]
        if any(isinstance(value, tuple) for value in values) and isinstance(wanted, tuple | list | np.ndarray):
            (place,) = places([checked_value(name, wanted)], values)
            if place >= 0 or (all(isinstance(value, tuple) for value in values) and all(map(np.isscalar, wanted))):
                return None
        return [self.find(name, value) for value in wanted]


def describe(point: Mapping[str, Value]) -> str:
    """Such as `` at power_dbm=10``, to end a message with; empty where nothing is swept."""
    return " at " + ", ".join(f"{name}={value!r}" for name, value in point.items()) if point else ""


def _rising(values: tuple[Any, ...]) -> bool:
    return all(map(is_number, values)) and list(values) == sorted(values)


def _name(name: Any) -> str:
    if not isinstance(name, str) or not name or name == "trial":
        raise ValueError(f"sweep has the name {name!r}: use the name of a parameter of network, other than 'trial'")
    return checked_text("the swept name", name)
