"""Solves stored trials again, to see whether the scenario still gives them."""

import json
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from pyirs.store.cells import Table
from pyirs.store.migration import fill_values
from pyirs.store.resume.optimizer_record import record
from pyirs.store.resume.study import Study
from pyirs.store.sweep import describe

TRIALS = 5
# For each case, how closely a trial must come out again, and the share of the trials that must.
_DEMANDS = {
    "edited": (1e-3, 1.0),  # as far as searches converge
    "no text": (1e-2, 1.0),
    "version 1": (1e-2, 0.6),  # that release's searches end at another optimum now and then
}
_FIGURES = {"sum_rate": "sum rate", "power_w": "power", "value": "value"}
_Curve = tuple[str, int]  # an optimizer and a point


def other_result(table: Table, study: Study, name: str, cases: Collection[str]) -> str | None:
    """Code that leaves the stored trials alone, as a bug's fix does, may go on."""
    tolerance, share = next(demand for case, demand in _DEMANDS.items() if case in cases)
    cells = np.argwhere(table.solved(name))
    chosen = cells[np.unique(np.linspace(0, len(cells) - 1, min(TRIALS, len(cells))).round().astype(int))]
    changes, objectives, repeated = [], set(), 0
    for index, trial in chosen.tolist():
        point = table.grid.point(index)
        if (solution := _solved(study, name, table, index, trial)) is None:
            continue
        repeated += 1
        objectives.add(record(getattr(solution, "objective", None)))
        for figure, words in _FIGURES.items():
            was, now = table.arrays[figure][name][index, trial], getattr(solution, figure)
            if abs(was - now) > tolerance * max(abs(was), abs(now)):
                changes.append(f"trial {trial}{describe(point)} now has the {words} {now:.7g} instead of {was:.7g}")
                break
    if repeated - len(changes) < share * repeated:
        return changes[0]
    if len(objectives) == 1 and name not in study.swept_optimizers:
        objective = json.loads(objectives.pop())["values"]
        for index in range(table.grid.size):
            fill_values(table, name, index, objective)
    return None


def misplaced_trial(table: Table, study: Study, curves: list[_Curve]) -> str | None:
    """Looks for the mark of a fault in version 1, which could solve a trial with another point's shared objects.

    Trials are paired, so such a trial equals the other point's in every bit, although the two differ when solved now.
    """
    for (first, second), trial in _twins(table, curves).items():
        if len({(table.scenes[index], table.settings[name][index]) for name, index in (first, second)}) == 1:
            continue
        one, other = (_solved(study, name, table, index, trial) for name, index in (first, second))
        if one and other and not np.allclose([one.sum_rate, one.power_w], [other.sum_rate, other.power_w], 1e-4, 0):
            here, there = (f"{name!r}{describe(table.grid.point(index))}" for name, index in (first, second))
            return (
                f"trial {trial} has the same result for {here} as for {there}, "
                f"whose sum rates should be {one.sum_rate:.4g} and {other.sum_rate:.4g}"
            )
    return None


def _twins(table: Table, curves: list[_Curve]) -> dict[tuple[_Curve, _Curve], int]:
    """For pairs of curves, the last trial in which they agree in every bit."""
    figures = np.full((len(curves), max(table.trials.values())), np.nan, complex)
    for row, (name, index) in zip(figures, curves, strict=True):
        rates, power = (table.arrays[field][name][index] for field in ("sum_rate", "power_w"))
        row[: len(rates)] = np.where(rates > 0, rates + 1j * power, np.nan)
    ranks = np.argsort(figures, axis=0, kind="stable")
    ranked = np.take_along_axis(figures, ranks, 0)
    trials, places = np.nonzero((ranked[1:] == ranked[:-1]).T)
    pairs = zip(ranks[places, trials].tolist(), ranks[places + 1, trials].tolist(), trials.tolist(), strict=True)
    return {(curves[first], curves[second]): trial for first, second, trial in pairs}


def _solved(study: Study, name: str, table: Table, index: int, trial: int) -> Any:
    with suppress(Exception):  # a trial that raises mixes nothing
        return study.solve(name, table.grid.point(index), trial)
    return None
