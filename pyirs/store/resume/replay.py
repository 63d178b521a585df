"""Solves stored trials again, to see whether the scenario still gives them."""

import json
from collections.abc import Collection

import numpy as np

from pyirs.store.file.migration import fill_values
from pyirs.store.resume.optimizer_record import record
from pyirs.store.resume.study import Study
from pyirs.store.sweep import describe
from pyirs.store.table import Table

TRIALS = 5
# For each case, how closely a trial must come out again, and the share of the trials that must.
_DEMANDS = {
    "edited": (1e-3, 1.0),  # as far as searches converge
    "no text": (1e-2, 1.0),
    "version 1": (1e-2, 0.6),  # that release's searches end at another optimum now and then
}
_FIGURES = {"sum_rate": "sum rate", "power_w": "power", "value": "value"}


def other_result(table: Table, study: Study, name: str, cases: Collection[str]) -> str | None:
    """Code that leaves the stored trials alone, as a bug's fix does, may go on."""
    tolerance, share = next(demand for case, demand in _DEMANDS.items() if case in cases)
    keys = np.argwhere(table.solved(name))
    chosen = keys[np.unique(np.linspace(0, len(keys) - 1, min(TRIALS, len(keys))).round().astype(int))]
    changes, objectives, repeated = [], set(), 0
    for index, trial in chosen.tolist():
        point = table.grid.point(index)
        if (solution := study.solved(name, point, trial)) is None:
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
