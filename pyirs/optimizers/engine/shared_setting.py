"""One setting of the surfaces for many slots, each with beamformers of its own."""

from collections.abc import Sequence
from typing import Protocol

from pyirs._ext.climbing.climb import Climb
from pyirs.model.hardware import Configuration, Hardware
from pyirs.model.objectives import Objective
from pyirs.model.realization import Realization
from pyirs.optimizers.engine.levels import put_on_levels
from pyirs.optimizers.engine.problem import Problem, Task
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.search import search

TOLERANCE = 2e-5  # far below the error of a mean over some slots


class Climber(Protocol):
    @property
    def objective(self) -> Objective: ...

    def _scheme(self, realization: Realization) -> Scheme: ...


def shared_configuration(
    slots: Sequence[tuple[Climber, Realization, float]], start: Configuration | None
) -> Configuration:
    """Climbs from ``start`` on the weighted sum of the slots' objectives. The slots must have the same surfaces.

    Each slot keeps the decoding order and the served users that are best at the start. Under ``MinPower`` the slots'
    balanced rates are climbed, which is what lowers the power. A slot that cannot meet its demands is left out.
    """
    problems: list[Problem] = []
    landscapes, weights = [], []
    for optimizer, realization, weight in slots:
        scheme, objective = optimizer._scheme(realization), optimizer.objective
        start = start or search(scheme, Task(realization, objective)).configuration
        problem = Problem(Task(realization, objective, siblings=problems))
        if problem.served and problem.parametrizations and weight > 0:
            warm_start = search(scheme, Task(Hardware(realization).fixed_at(start), objective))
            if warm_start.status != "infeasible" or problem.terms.minimizes:
                problems.append(problem)
                landscapes.append(scheme.landscape_at(scheme.builder(problem), warm_start))
                weights.append(weight * problem.formulation.unit)
    assert start is not None
    if not problems:
        return start
    climb = Climb(
        landscapes[0], problems[0].variables(start), landscapes[1:], [each / sum(weights) for each in weights]
    )
    climb.tolerance = TOLERANCE
    climb.advance()
    if problems[0].channel_map.stepped:
        put_on_levels(problems[0], climb)
    return problems[0].configuration(climb.best_setting())
