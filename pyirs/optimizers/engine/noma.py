"""NOMA on the engine: its starts, and the search over decoding orders."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.balanced_noma import BalancedNOMA
from pyirs._ext.climb import Climb
from pyirs.model.realization import Realization
from pyirs.model.solution import NOMASolution, Solution
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.scheme import Scheme
from pyirs.optimizers.engine.starts import (
    WORTH_ANOTHER_ROUND,
    climb_streams,
    favouring,
    phase_starts,
    race,
    restart_on,
    seeded,
    streams_of,
)

Order = tuple[int, ...]

WORTH_TRYING = 1e-3  # how far an order's ceiling must lie above the leader
HIGH_SNR = 30  # above this mean SNR, two users on one antenna need no starts but their own
MAX_RIVALS = 7  # orders tried in one round, under a max-min goal
NEAR_CEILING = 0.99  # below this share of the highest ceiling, more starts pay


class NOMA(Scheme):
    def climbs(self, problem: Problem, hints: Sequence[Solution]) -> list[Climb]:
        users, paths = problem.users, problem.paths
        if problem.is_fair and (users == 1 or (paths.antennas == 1 and not problem.realization.sic_residual)):
            easy = paths.antennas == 1 and (users == 1 or (users == 2 and min(paths.mean_gains) > HIGH_SNR))
            blends = 0 if easy else 3 * users if users <= 2 else 20
            return [restart_on(BalancedNOMA(paths), phase_starts(problem, blends, hints))]
        return OrderSearch(problem).run(hints)

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        if isinstance(climb.landscape, BalancedNOMA):
            beamformers, order = climb.landscape.design()
        else:
            beamformers, order = streams_of(climb).design()[0], list(_ranking(streams_of(climb).layers))
        if not problem.serves_all:  # those left out go first, so that nobody's stream waits for them
            idle = sorted(set(range(problem.realization.num_users)) - set(problem.served))
            order = idle + [problem.served[user] for user in order]
        beamformers = problem.by_user(problem.in_root_watts(beamformers))
        return NOMASolution(problem.realization, beamformers=beamformers, order=order, **report)

    def silence(self, realization: Realization, **design: Any) -> Solution:
        return NOMASolution(realization, **design)


class OrderSearch:
    """Climbs with the order of the best single-beam design, then with other orders for as long as they can win."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.aligned, self.strengths = zip(*map(problem.paths.aligned, range(problem.users)), strict=True)
        self.by_strength = _ranking(self.strengths)
        self.tried: set[Order] = set()

    def run(self, hints: Sequence[Solution]) -> list[Climb]:
        problem, users = self.problem, self.problem.users
        climbs = [self.on_one_beam([self.aligned[self.by_strength[-1]]]), *map(self.from_hint, hints)]
        each_last = [(self.with_last(user), self.aligned[user]) for user in self.by_strength]
        if problem.weights:
            climbs += [self.start(order, phases) for order, phases in each_last]
            climbs += [self.start(order, phases, favouring(order[-1], users)) for order, phases in each_last]
            climbs = race(climbs)
        else:
            climbs = race(climbs)
            if climbs[0].score < NEAR_CEILING * self.ceiling(self.by_strength):
                climbs.append(self.on_one_beam(phase_starts(problem, users)))
                self.tried.clear()
            climbs = self.challenge(climbs, each_last[-MAX_RIVALS:])
        for _ in range(users):
            score = climbs[0].score
            climbs = self.challenge(climbs, self.neighbours(climbs[0]))
            if climbs[0].score <= score * (1 + WORTH_ANOTHER_ROUND):
                break
        return climbs

    def neighbours(self, leader: Climb) -> list[tuple[Order, Real]]:
        """The order of the leader's gains, and its own order with two neighbours swapped."""
        phases, streams = leader.best_phases(), streams_of(leader)
        order, places = _ranking(streams.layers), list(range(1, self.problem.users))
        if self.problem.is_fair:  # then a swap only relieves the later user of decoding the later stream
            relief = streams.own_link_weights()
            places = sorted(places, key=lambda place: -relief[order[place]])[:MAX_RIVALS]
        swaps = [(*order[: p - 1], order[p], order[p - 1], *order[p + 1 :]) for p in places]
        return [(rival, phases) for rival in dict.fromkeys([_ranking(self.problem.paths.gains(phases)), *swaps])]

    def challenge(self, climbs: list[Climb], starts: list[tuple[Order, Real]]) -> list[Climb]:
        """Races the leader against those orders that are new and whose ceiling is clearly above it."""
        least = climbs[0].score * (1 + WORTH_TRYING)
        rivals = [
            self.start(*start) for start in starts if start[0] not in self.tried and self.ceiling(start[0]) > least
        ]
        return race(climbs + rivals) if rivals else climbs

    def ceiling(self, order: Order) -> float:
        """A user decodes all streams up to its own, so their rates add up to at most its capacity."""
        total, ceiling = 0.0, math.inf
        for user in () if self.problem.weights else order:
            total += self.problem.demands[user]
            ceiling = min(ceiling, math.log1p(self.strengths[user]) / total)
        return ceiling

    def on_one_beam(self, starts: list[Real]) -> Climb:
        landscape = BalancedNOMA(self.problem.paths)
        phases = restart_on(landscape, starts).best_phases()
        beamformers, order = landscape.design()
        return self.start(tuple(order), phases, seeded((np.abs(beamformers) ** 2).sum(0)), beamformers)

    def from_hint(self, hint: Solution) -> Climb:
        served = self.problem.served
        phases, beamformers, powers = self.problem.start_from(hint)
        order = tuple(served.index(user) for user in hint.order.tolist() if user in served)
        return self.start(order, phases, seeded(powers), beamformers)

    def with_last(self, user: int) -> Order:
        return (*(other for other in self.by_strength if other != user), user)

    def start(
        self, order: Order, phases: Real, shares: list[float] | None = None, beamformers: Complex | None = None
    ) -> Climb:
        self.tried.add(order)
        return climb_streams(self.problem, list(_ranking(order)), phases, shares, beamformers)


def _ranking(values: Sequence[float]) -> Order:
    """The indices that sort the values. It turns an order into each user's place, and back."""
    return tuple(sorted(range(len(values)), key=values.__getitem__))
