"""One search over any discrete choice: clusters, decoding orders, or the streams that are on.

A climb cannot change such a choice, and the surfaces settle on whichever it was given. So each choice gets a rough
climb of its own, from the setting of a neighbouring one.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Generic, TypeVar

from pyirs._arrays import Real
from pyirs._ext.climbing.climb import Climb
from pyirs.optimizers.engine.multistart import WORTH_ANOTHER_ROUND, most_promising, race, step_work
from pyirs.optimizers.engine.problem import Problem

FINALISTS = 8
SETUP_STEPS = 10  # that making a climb costs
OVERHEAD = 3_000  # multiplications that any step costs

Choice = TypeVar("Choice", bound=Hashable)


class BestFirst(Generic[Choice]):
    """Tries the neighbours of the best choice whose neighbours it has not tried.

    It goes on while that finds a new best choice. After that it goes on from the runners-up, which leads out of a local
    optimum, until it has done ``work`` multiplications.

    Args:
        make: The climb for a choice, from a setting of the surfaces.
        neighbours: The choices next to one, given the setting that its climb has reached.
        step: The multiplications in one step of a climb, by default those of ``step_work``.
        stages: How far each choice is climbed before it is judged.
    """

    def __init__(
        self,
        problem: Problem,
        make: Callable[[Choice, Real], Climb],
        neighbours: Callable[[Choice, Real], Iterable[Choice]],
        work: float,
        step: float | None = None,
        stages: int = 1,
    ) -> None:
        self.problem, self.make, self.neighbours = problem, make, neighbours
        self.steps_left = work * (3 if problem.task.attempt else 1) / (OVERHEAD + (step or step_work(problem)))
        self.stages = 3 if any(problem.demands) else stages  # a demand's penalty is weak at first
        self.climbs: dict[Choice, Climb] = {}
        self.values: dict[Choice, float] = {}

    def run(self, climbs: list[Climb], known: Mapping[Choice, Climb]) -> list[Climb]:
        """Races ``climbs`` against the best that it finds from the ``known`` choices."""
        self.rate(known)
        expanded, tried, gains = set[Choice](), set[Choice](), True
        while (gains or self.steps_left > 0) and (left := [each for each in self.values if each not in expanded]):
            expanded.add(choice := max(left, key=self.values.__getitem__))
            best, start = max(self.values.values()), self.climbs[choice].present_setting()
            tried.add(choice)  # the other known ones may have begun at a poor setting, and get a second chance
            fresh = [each for each in dict.fromkeys(self.neighbours(choice, start)) if each not in tried]
            made = {self.make(each, start): each for each in fresh}
            promising = {made[climb]: climb for climb in most_promising(self.problem, list(made))}
            tried.update(promising)
            self.rate(promising)
            gains = max(self.values.values()) > best + WORTH_ANOTHER_ROUND * self.climbs[choice].scale
        finalists = [self.climbs[each] for each in self.best(FINALISTS)]
        return race(self.problem, list(dict.fromkeys(climbs + finalists)))

    def best(self, count: int) -> list[Choice]:
        return sorted(self.values, key=self.values.__getitem__, reverse=True)[:count]

    def rate(self, climbs: Mapping[Choice, Climb]) -> None:
        for choice, climb in climbs.items():
            before = climb.iterations
            climb.advance(self.stages - climb.stage)
            self.steps_left -= climb.iterations - before + SETUP_STEPS
            if not self.values.get(choice, -math.inf) > climb.value:
                self.climbs[choice], self.values[choice] = climb, climb.value
