"""Everything that one solve searches: several attempts, each after the narrower problems."""

from collections.abc import Callable

import numpy as np

from pyirs._arrays import Index
from pyirs.model.objectives import Objective
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.model.stations import spans
from pyirs.optimizers.engine.problem import Task
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.search import best_of, merit, solve

TIE = 2e-5  # coordination that gains less than this share has gained only the climb's own error

PerCell = Callable[[Scheme, Realization], Solution]


def pursue(
    scheme: Scheme, realization: Realization, objective: Objective, effort: int = 1, per_cell: PerCell | None = None
) -> Solution:
    """The best design of ``effort`` attempts. ``per_cell`` gives a scheme's uncoordinated design of several cells."""
    best = scheme.shortcut(realization, objective) or Pursuit(per_cell).widest(scheme, Task(realization, objective))
    for attempt in range(1, effort):
        best = best_of(best, Pursuit(per_cell).widest(scheme, Task(realization, objective, attempt)))
    return best


class Pursuit:
    """Solves the narrower problems first: of scheme, of surfaces and of network.

    Their designs are starts and candidates, so that a wider problem never loses to one inside it.
    """

    def __init__(self, per_cell: PerCell | None) -> None:
        self.per_cell = per_cell
        self.solved: dict[tuple[Scheme, int, bool], Solution] = {}

    def widest(self, scheme: Scheme, task: Task, depth: int = 0) -> Solution:
        realization, special_cases = task.realization, scheme.special_cases(task.realization)
        if realization._by_phases and not (special_cases or realization._several_stations):
            return solve(scheme, task)
        if (key := (scheme, depth, realization.serving is None)) not in self.solved:
            known = [scheme.adopt(realization, self.widest(each, task, depth)) for each in special_cases]
            known += self.on_narrower_surfaces(scheme, task, depth) + self.on_narrower_network(scheme, task, depth)
            self.solved[key] = best = best_of(solve(scheme, task, known), *known)
            # Under max-min, a cell that disturbs nobody must not be throttled for nothing.
            if realization._several_cells and self.per_cell and _ties(apart := known[-1], best):
                self.solved[key] = best_of(apart, *known[:-1])
        return self.solved[key]

    def on_narrower_surfaces(self, scheme: Scheme, task: Task, depth: int) -> list[Solution]:
        realization = task.realization
        narrower = [surface._narrower() for surface in realization.surfaces]
        if not any(narrower):
            return []
        surfaces = [inner or surface for inner, surface in zip(narrower, realization.surfaces, strict=True)]
        inner = self.widest(scheme, task._replace(realization=realization._derived({}, surfaces)), depth + 1)
        settings = zip(realization.surfaces, inner.configuration, strict=True)
        return [inner.evaluate(realization, configuration=[each._from_narrower(one) for each, one in settings])]

    def on_narrower_network(self, scheme: Scheme, task: Task, depth: int) -> list[Solution]:
        """Each cell on its own, or in a cell-free network each user with its strongest station."""
        realization = task.realization
        if not (realization._several_stations and self.per_cell):
            return []
        if realization.serving is not None:
            return [self.per_cell(scheme, realization)]
        if not scheme.ignores_cells:
            return []
        attached = realization.replace(serving=_strongest_stations(realization))
        return [self.widest(scheme, task._replace(realization=attached), depth).evaluate(realization)]


def _strongest_stations(realization: Realization) -> Index:
    gains = np.abs(realization.direct) ** 2
    if realization.incident is None or realization.reflected is None:
        gains += (np.abs(realization.cascade) ** 2).sum(1)
    else:
        gains += np.abs(realization.reflected) ** 2 @ np.abs(realization.incident) ** 2
    parts = spans([station.antennas for station in realization.stations])
    return np.argmax(
        [each.power_w * gains[:, part].sum(1) for each, part in zip(realization.stations, parts, strict=True)], 0
    )


def _ties(apart: Solution, best: Solution) -> bool:
    close = merit(apart)[0] == merit(best)[0] == 1 and abs(best.value - apart.value) <= TIE * abs(apart.value)
    return close and apart.sum_rate > best.sum_rate * (1 + 100 * TIE)
