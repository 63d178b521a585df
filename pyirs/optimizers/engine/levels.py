"""A scheme's whole search: its continuous climbs, then element by element where a surface asks for that."""

from collections.abc import Sequence
from typing import NamedTuple

from pyirs._arrays import Real
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.climbing.discrete import search_levels
from pyirs.model.solution import Solution
from pyirs.optimizers.engine.multistart import SEEDS_PER_ATTEMPT, agreement, by_score
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.schemes.base import Scheme


class Found(NamedTuple):
    """The best climb, and where the continuous search had ended if the surfaces have steps."""

    problem: Problem
    climb: Climb
    relaxed: Real | None = None


def best_climb(scheme: Scheme, problem: Problem, warm_starts: Sequence[Solution]) -> Found:
    winner, *others = scheme.climbs(problem, warm_starts)
    problem.agreement = agreement(problem.reached, winner)
    if not problem.channel_map.stepped:
        return Found(problem, winner)
    relaxed = winner.best_setting()
    put_on_levels(problem, winner)
    for climb in others:
        if climb.value > winner.score:
            climb.advance()
            put_on_levels(problem, climb)
            winner = max(winner, climb, key=by_score)
    return Found(problem, winner, relaxed)


def put_on_levels(problem: Problem, climb: Climb) -> None:
    """Puts a finished climb on the surfaces' levels. One element matters more on a small surface, so it gets more
    starts."""
    elements = sum(
        parametrization.kernel.elements
        for parametrization in problem.parametrizations.values()
        if parametrization.kernel.stepped
    )
    search_levels(climb, max(2, min(32, 480 // elements)), problem.task.attempt * SEEDS_PER_ATTEMPT)
