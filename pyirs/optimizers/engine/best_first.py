"""One search over any discrete choice: clusters, decoding orders, or the streams that are on.

A climb cannot change such a choice, and the surfaces settle on whichever it was given. So each choice gets a rough
climb of its own, from the setting of a neighbouring one.
"""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import Generic, TypeVar

from pyirs._arrays import Real
from pyirs._ext.climbing.climb import Climb
from pyirs.optimizers.engine.multistart import (
    SEEDS_PER_ATTEMPT,
    WORTH_ANOTHER_ROUND,
    most_promising,
    race,
    step_work,
)
from pyirs.optimizers.engine.problem import Problem

FINALISTS = 8
NEAR = 0.2  # a first stage may stop this share short, so a choice that near the best gets a second
RESTARTS = (8, 4, 2, 1)  # in each round: the best choices that get a setting of their own
RESTARTED_WORK = 5_000  # multiplications in one step, up to which they do
CONFIRMS = 0.01  # the share below the leader within which a restart confirms its value
FIRST_RESTART_SEED = 100  # past those of the first starts
SETUP_STEPS = 10  # that making a climb costs
OVERHEAD = 3_000  # multiplications that any step costs

Choice = TypeVar("Choice", bound=Hashable)


class BestFirst(Generic[Choice]):
    """Keeps the best climb of each choice that it has tried.

    Args:
        make: The climb for a choice, from a setting of the surfaces.
        neighbours: The choices next to one, given the setting that its climb has reached.
        work: The multiplications that ``search`` may spend beyond its first local optimum.
        step: The multiplications in one step of a climb, by default those of ``step_work``.
        stages: How far each choice is climbed, at least, before it is judged.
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
        self.problem, self.make, self.neighbours, self.stages = problem, make, neighbours, stages
        self.steps_left = work * (3 if problem.task.attempt else 1) / (OVERHEAD + (step or step_work(problem)))
        self.climbs: dict[Choice, Climb] = {}
        self.values: dict[Choice, float] = {}
        self.leader: Climb | None = None

    def search(self, known: Mapping[Choice, Climb]) -> None:
        """From the ``known`` choices, tries the neighbours of the best choice whose neighbours it has not tried.

        It goes on while that finds a new best choice. After that it goes on from the runners-up, which leads out of a
        local optimum, until its work is spent.
        """
        self.rate(known)
        expanded, tried, gains = set[Choice](), set[Choice](), True
        while (gains or self.steps_left > 0) and (left := [each for each in self.values if each not in expanded]):
            expanded.add(choice := max(left, key=self.values.__getitem__))
            before, start = max(self.values.values()), self.climbs[choice].present_setting()
            tried.add(choice)  # the other known ones may have begun at a poor setting, and get a second chance
            fresh = [each for each in dict.fromkeys(self.neighbours(choice, start)) if each not in tried]
            made = {self.make(each, start): each for each in fresh}
            promising = {made[climb]: climb for climb in most_promising(self.problem, list(made))}
            tried.update(promising)
            self.rate(promising)
            gains = max(self.values.values()) > before + WORTH_ANOTHER_ROUND * self.climbs[choice].scale

    def restart(self, favoured: Callable[[Choice], Collection[int]]) -> None:
        """Gives the best choices settings of their own, since each began at a neighbour's and may have stayed near it.

        The rounds end once such a setting has led to the leader's value too. In every other round, it is aligned to the
        users whom the choice has ``favoured``.
        """
        problem, attempt = self.problem, self.problem.task.attempt
        if not problem.channel_map.size or (step_work(problem) > RESTARTED_WORK and not attempt):
            return
        seed, fresh = attempt * SEEDS_PER_ATTEMPT + FIRST_RESTART_SEED, list[Climb]()
        for turn, places in enumerate(RESTARTS):
            for choice in self.best(places):
                start = problem.channel_map.aligned_to_mix(
                    seed + len(fresh) + 1, favoured(choice) if turn % 2 else None
                )
                fresh.append(self.make(choice, start))
                self.rate({choice: fresh[-1]})
            if any(self.is_near(climb, CONFIRMS) for climb in fresh if climb is not self.leader):
                return

    def race(self, climbs: list[Climb]) -> list[Climb]:
        """Races ``climbs`` against those of the best choices."""
        return race(self.problem, list(dict.fromkeys([*climbs, *self.finalists().values()])))

    def finalists(self) -> dict[Choice, Climb]:
        return {choice: self.climbs[choice] for choice in self.best(FINALISTS)}

    def best(self, count: int) -> list[Choice]:
        return sorted(self.values, key=self.values.__getitem__, reverse=True)[:count]

    def is_near(self, climb: Climb, share: float) -> bool:
        return self.leader is None or climb.value > self.leader.value - share * self.leader.scale

    def rate(self, climbs: Mapping[Choice, Climb]) -> None:
        for choice, climb in climbs.items():
            before = climb.iterations
            if self.leader is not None:  # only a rate, or the like of it, has a scale that grows with its value
                climb.expected_scale = min(self.leader.scale, self.leader.value)
            climb.advance(self.stages - climb.stage)
            if self.is_near(climb, NEAR):
                climb.advance(2 - climb.stage)
            self.steps_left -= climb.iterations - before + SETUP_STEPS
            if not self.values.get(choice, -math.inf) > climb.value:
                self.climbs[choice], self.values[choice] = climb, climb.value
            if self.leader is None or climb.value > self.leader.value:
                self.leader = climb
