"""Trials that raised, and their distinct causes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from pyirs.store.sweep import Grid, Point, describe
from pyirs.store.table import TrialKey

MAX_CAUSES = 20
_MAX_LETTERS = 400
_NUMBER = re.compile(r"0x[0-9a-f]+|[-+]?\d+\.?\d*(e[-+]?\d+)?")


@dataclass(frozen=True)
class Failure:
    """A trial that raised. ``scenario.solve(optimizer, trial, **point)`` repeats it."""

    optimizer: str
    trial: int
    point: Point
    traceback: str

    def __repr__(self) -> str:
        where = f"{self.optimizer!r} in trial {self.trial}{describe(self.point)}"
        return f"<Failure of {where}: {_cause(self.traceback)[0]}>"


@dataclass
class Cause:
    text: str
    trials: list[TrialKey]

    def first(self, grid: Grid) -> str:
        name, point, trial = self.trials[0]
        return f"trial {trial} of {name!r}{describe(grid.point(point))}"


def causes(errors: Mapping[TrialKey, str], seen: set[tuple[int, str]] | None = None) -> list[Cause]:
    """At one point, messages that differ only in their numbers are one cause. ``seen`` leaves out and gains some."""
    at_points: dict[tuple[int, str], Cause] = {}
    for key in sorted(errors, key=lambda key: key[1:]):
        text, pattern = _cause(errors[key])
        at_points.setdefault((key[1], pattern), Cause(text, [])).trials.append(key)
    distinct: dict[str, Cause] = {}
    for place, cause in at_points.items():
        if seen is None or place not in seen:
            distinct.setdefault(cause.text, Cause(cause.text, [])).trials += cause.trials
    if seen is not None:
        seen.update(at_points)
    return list(distinct.values())


def without_numbers(text: str) -> str:
    return _NUMBER.sub("#", text)


def printable(text: str) -> str:
    """On one line, and free of codes that a terminal would obey."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


@lru_cache(maxsize=256)
def _cause(traceback: str) -> tuple[str, str]:
    """The exception with its message, which follow the last frame, and the same without its numbers."""
    lines = traceback.strip().splitlines()
    last_frame = max((number for number, line in enumerate(lines) if line.startswith('  File "')), default=0)
    start = next((number for number in range(last_frame, len(lines)) if not lines[number].startswith(" ")), -1)
    text = " ".join(" ".join(lines[start:]).split())
    text = printable(text[:_MAX_LETTERS] + "..." * (len(text) > _MAX_LETTERS))
    return text, without_numbers(text)
