"""NOMA's search over decoding orders, for one chain in each cell."""

import math
from collections.abc import Callable
from itertools import combinations

from pyirs._arrays import Complex, Real
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.shortcuts.balanced_noma import BalancedNOMA
from pyirs.optimizers.engine.best_first import BestFirst
from pyirs.optimizers.engine.climb_builder import (
    Chains,
    ClimbBuilder,
    almost_alone,
    landscape_of,
    seeded,
    stream_powers,
)
from pyirs.optimizers.engine.multistart import has_gained, mixed_starts, race, restart_on, surface_starts
from pyirs.optimizers.engine.schemes.chains import (
    in_chains,
    last_users,
    moved,
    moves,
    own_gains,
    sorted_chains,
    swapped,
)

WORTH_TRYING = 1e-3  # how far an order's ceiling must lie above the leader
MAX_RIVALS = 4  # orders tried in one round, under a max-min objective
MAX_THOROUGH = 6  # users, up to whom orders are tried from several starts each
WORK = 1e6  # multiplications for those, beyond the first local optimum
NEAR_CEILING = 0.99  # below this share of the highest ceiling, more starts pay
OPENING_USERS = 6  # the strongest, for each of whom a design on one beam is found
OPENINGS = 3  # of those designs, that are climbed
OPENING_TOLERANCE = 1e-4
NESTED_CUTS = [(0.3, 10), (0.005, 2), (0.001, 1)]  # two nested stages come within 0.5% of a climb's end


class OrderSearch:
    """Climbs with the orders of the best single-beam designs, then with other orders for as long as they can win."""

    def __init__(self, builder: ClimbBuilder) -> None:
        self.builder, self.problem = builder, builder.problem
        users = range(self.problem.users)
        self.aligned, self.strengths = zip(*map(self.problem.channel_map.aligned, users), strict=True)
        self.rising = sorted(users, key=self.strengths.__getitem__)
        self.by_strength = sorted_chains(self.problem.cells, self.strengths)
        self.tried: set[Chains] = set()
        self.tried_elsewhere: set[tuple[Chains, int]] = set()
        self.rivals = self.problem.users if self.problem.task.attempt else MAX_RIVALS

    def run(self, resumed: list[Climb]) -> list[Climb]:
        problem = self.problem
        self.tried.update(landscape_of(climb).decoding.chains for climb in resumed)
        each_last = [(self.with_last(user), self.aligned[user]) for user in self.rising]
        strongest = [self.aligned[self.rising[-1]]]
        if not problem.formulation.ratios:
            climbs = [*self.openings(strongest), *resumed, *(self.start(*start) for start in each_last)]
            for user, start in zip(self.rising, each_last if problem.formulation.optional else (), strict=False):
                climbs.append(self.start(*start, self.builder.shares(almost_alone(user, problem.users))))
            return self.descend(race(problem, climbs), self.try_neighbours)
        if self.builder.nests and problem.is_plain and not problem.task.attempt:
            # Further orders would add about 0.1% to the rate, at several times the cost.
            return race(problem, self.best_openings() + resumed, NESTED_CUTS)
        climbs = race(problem, self.openings(strongest) + resumed)
        if problem.is_plain and (problem.task.attempt or not self.is_near_ceiling(climbs[0])):
            climbs += self.openings(surface_starts(problem, problem.users))
            self.tried.clear()
        few = problem.users <= MAX_THOROUGH
        if few and not problem.is_plain and problem.task.errors is None:  # no ceiling says which orders are worth a try
            orders = BestFirst(problem, self.start, lambda chains, _: moves(chains), WORK)
            orders.search({landscape_of(climb).decoding.chains: climb for climb in reversed(climbs)})
            orders.restart(last_users)
            return orders.race(climbs)
        climbs = self.descend(self.challenge(climbs, each_last[-self.rivals :]), self.try_neighbours)
        if few and (problem.is_plain or problem.task.attempt) and not self.is_near_ceiling(climbs[0]):
            climbs = self.descend(climbs, self.try_elsewhere)
        return climbs

    def descend(self, climbs: list[Climb], improve: Callable[[list[Climb]], list[Climb]]) -> list[Climb]:
        """Close to the ceiling, orders differ by less than a rough climb can tell, so each round is a whole race."""
        for _ in range(self.problem.users):
            score = climbs[0].score
            climbs = improve(climbs)
            if not has_gained(climbs[0], score):
                break
        return climbs

    def try_neighbours(self, climbs: list[Climb]) -> list[Climb]:
        return self.challenge(climbs, self.neighbours(climbs[0]))

    def try_elsewhere(self, climbs: list[Climb]) -> list[Climb]:
        """The leader's surfaces and beams suit its order. So this gives that order, and each with one user moved
        forward, starts that favour a user who now decodes more."""
        chains = landscape_of(climbs[0]).decoding.chains
        starts = [(chains, user) for user in range(self.problem.users)]
        for index, chain in enumerate(chains):
            for earlier, place in combinations(range(len(chain)), 2):
                order = moved(chains, index, place, earlier)
                starts += [(order, order[index][-1])] + [(order, chain[earlier])] * (place == earlier + 1)
        starts = [start for start in dict.fromkeys(starts) if start not in self.tried_elsewhere]
        self.tried_elsewhere.update(starts)
        least = climbs[0].score * (1 + WORTH_TRYING)
        rivals = [self.start(order, self.aligned[user]) for order, user in starts if self.ceiling(order) > least]
        return race(self.problem, climbs + rivals)

    def is_near_ceiling(self, climb: Climb) -> bool:
        return climb.score >= NEAR_CEILING * self.ceiling(self.by_strength)

    def neighbours(self, leader: Climb) -> list[tuple[Chains, Real]]:
        """The order of the leader's gains, and its own order with two neighbours swapped."""
        start, streams = leader.best_setting(), landscape_of(leader)
        chains = streams.decoding.chains
        places = [(index, place) for index, chain in enumerate(chains) for place in range(1, len(chain))]
        if self.problem.formulation.ratios:  # then a swap only relieves the later user of decoding the later stream
            relief = streams.scheme.own_decoding_weights()
            places = sorted(places, key=lambda at: -relief[chains[at[0]][at[1]]])[: self.rivals]
        by_gain = sorted_chains(chains, own_gains(self.builder, start))
        return [(rival, start) for rival in dict.fromkeys([by_gain, *(swapped(chains, *at) for at in places)])]

    def challenge(self, climbs: list[Climb], starts: list[tuple[Chains, Real]]) -> list[Climb]:
        """Races the leader against those orders that are new and whose ceiling is clearly above it."""
        least = climbs[0].score * (1 + WORTH_TRYING)
        rivals = [
            self.start(*start) for start in starts if start[0] not in self.tried and self.ceiling(start[0]) > least
        ]
        return race(self.problem, climbs + rivals) if rivals or not climbs[-1].stage else climbs

    def ceiling(self, chains: Chains) -> float:
        """A user decodes all streams up to its own, so their rates add up to at most its capacity."""
        problem, total, ceiling = self.problem, 0.0, math.inf
        if problem.formulation.ratios and problem.is_plain and not problem.channel_map.dense_hessian:
            for user in chains[0]:
                total += problem.formulation.ratios[user]
                ceiling = min(ceiling, math.log1p(self.strengths[user]) / total)
        return ceiling

    def openings(self, starts: list[Real]) -> list[Climb]:
        """The best design on one beam where that has a closed form, and else the order of the gains at some starts."""
        if not self.problem.is_plain:
            starts = starts + mixed_starts(self.problem, 2)
            return [
                self.start(sorted_chains(self.problem.cells, own_gains(self.builder, each)), each) for each in starts
            ]
        landscape = BalancedNOMA(self.problem.channel_map)
        start = restart_on(landscape, starts, []).best_setting()
        beams, order = landscape.design()
        return [self.start((tuple(order),), start, seeded(stream_powers(beams)), beams)]

    def best_openings(self) -> list[Climb]:
        """Climbs from the most promising designs on one beam, each found from a setting aligned to a strong user.

        A climb ends between its design's rate and its order's ceiling, so the middle of the two ranks them.
        """
        designs: list[tuple[float, Chains, Real, Complex]] = []
        for user in reversed(self.rising[-OPENING_USERS:]):
            if designs and self.ceiling(self.with_last(user)) < max(design[0] for design in designs):
                continue
            climb = Climb(landscape := BalancedNOMA(self.problem.channel_map), self.aligned[user])
            climb.tolerance = OPENING_TOLERANCE
            climb.advance()
            start, (beams, order) = climb.best_setting(), landscape.design()
            rate = climb.score / max(self.problem.formulation.ratios or [1])
            # With beams of their own, the stronger of the last two users may do better last.
            for last in order[-2:], sorted(order[-2:], key=self.strengths.__getitem__):
                designs.append((rate, ((*order[:-2], *last),), start, beams))
        designs.sort(key=lambda design: design[0] + self.ceiling(design[1]), reverse=True)
        best: dict[tuple[int, ...], Climb] = {}  # by the last two users, who matter most
        for _, chains, start, beams in designs:
            if len(best) < OPENINGS and chains[0][-2:] not in best:
                best[chains[0][-2:]] = self.start(chains, start, seeded(stream_powers(beams)), beams)
        return list(best.values())

    def with_last(self, user: int) -> Chains:
        return tuple(tuple(sorted(chain, key=lambda other: other == user)) for chain in self.by_strength)

    def start(
        self, chains: Chains, start: Real, shares: list[float] | None = None, beams: Complex | None = None
    ) -> Climb:
        self.tried.add(chains)
        return self.builder.climb(in_chains(chains), start, shares, beams)
