"""Finds the mark of a fault in version 1, which could solve a trial with another point's shared objects."""

import json
from collections.abc import Callable, Iterator
from functools import cache
from itertools import chain
from typing import TypeAlias

import numpy as np

from pyirs.store.resume import differences, scene_summary
from pyirs.store.resume.study import PointRecord, Study
from pyirs.store.sweep import describe
from pyirs.store.table import Array, Table

Curve: TypeAlias = tuple[str, int]  # an optimizer and a point
Finding: TypeAlias = tuple[int, Curve, Curve]  # a trial, where it is stored, and whose result it is
Solver: TypeAlias = Callable[[Curve, int], Array]  # the sum rate and the power that a trial has now

_UNLIKE = 1e-4
_SAMPLES = 32
_SAMPLE_SECONDS = 2.0
_NEIGHBOURS = 8


def misplaced_trial(table: Table, study: Study, points: dict[int, PointRecord]) -> str | None:
    """Among the trials that version 1 ran, and that the scenario still describes alike."""
    records = {
        (name, index): new
        for index, current in points.items()
        for name, new in current.settings.items()
        if differences.is_version_1(old := table.settings[name][index])
        and not differences.difference(old, new)
        and not scene_summary.difference(table.scenes[index], current.scene, current.tolerance)
    }
    if len(records) < 2:
        return None

    @cache
    def now(curve: Curve, trial: int) -> Array:
        solution = study.solved(curve[0], table.grid.point(curve[1]), trial)
        return np.array([solution.sum_rate, solution.power_w] if solution else [np.nan] * 2)

    # A wrong scene shows in any optimizer, so the user's own are spared where they can be.
    sampled = [c for c, new in records.items() if json.loads(new)["text"] == "" or c[0] in study.swept_optimizers]
    for trial, one, other in chain(_twins(table, list(records), now), _swaps(table, sampled or list(records), now)):
        here, there = (f"{name!r}{describe(table.grid.point(index))}" for name, index in (one, other))
        return f"trial {trial} of {here} has the result of {there}"
    return None


def _twins(table: Table, curves: list[Curve], now: Solver) -> Iterator[Finding]:
    """Trials are paired, so a misplaced one mostly equals the other point's own in every bit."""
    figures = np.full((len(curves), max(table.trials.values())), np.nan, complex)
    for row, curve in zip(figures, curves, strict=True):
        rates, power = _stored(table, curve, slice(None))
        row[: len(rates)] = np.where(rates > 0, rates + 1j * power, np.nan)
    ranks = np.argsort(figures, axis=0, kind="stable")
    ranked = np.take_along_axis(figures, ranks, 0)
    trials, places = np.nonzero((ranked[1:] == ranked[:-1]).T)
    pairs = zip(ranks[places, trials].tolist(), ranks[places + 1, trials].tolist(), strict=True)
    for pair, trial in dict(zip(pairs, trials.tolist(), strict=True)).items():  # the last of each pair
        one, other = (curves[number] for number in pair)
        alike = len({(table.scenes[index], table.settings[name][index]) for name, index in (one, other)}) == 1
        if not alike and _distance(now(one, trial), now(other, trial)) > _UNLIKE:
            stored = _stored(table, one, trial)
            is_its_own = _distance(stored, now(one, trial)) < _distance(stored, now(other, trial))
            yield (trial, other, one) if is_its_own else (trial, one, other)


def _swaps(table: Table, curves: list[Curve], now: Solver) -> Iterator[Finding]:
    """In a short run, two workers may each have had the other's point, which leaves no twins."""
    solved = {name: table.solved(name) for name in {name for name, _ in curves}}
    trials = [np.flatnonzero(solved[name][index]) for name, index in curves]
    keys = np.c_[np.repeat(range(len(curves)), list(map(len, trials))), np.concatenate(trials)]
    for number, trial in keys[:: len(keys) // _SAMPLES + 1].tolist():
        name, index = one = curves[number]
        others = [curve for curve in curves if curve[0] == name and curve != one][-_NEIGHBOURS:]
        if not others or table.arrays["seconds"][name][index, trial] > _SAMPLE_SECONDS / _SAMPLES:
            continue
        miss = _distance(_stored(table, one, trial), now(one, trial))
        for other in others if miss > _UNLIKE else ():
            if all(
                _distance(_stored(table, a, trial), now(b, trial)) < miss / 50 for a, b in [(one, other), (other, one)]
            ):
                yield trial, one, other


def _stored(table: Table, curve: Curve, trial: int | slice) -> Array:
    return np.array([table.arrays[name][curve[0]][curve[1], trial] for name in ("sum_rate", "power_w")])


def _distance(one: Array, other: Array) -> float:
    return float(np.max(np.abs(one - other) / np.maximum(np.maximum(one, other), 1e-300)))
