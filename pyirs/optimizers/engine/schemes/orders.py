"""NOMA's search over decoding orders, for one chain in each cell."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.schemes.scheme import SchemeKernel
from pyirs._ext.shortcuts.balanced_noma import BalancedNOMA
from pyirs.optimizers.engine.climb_builder import (
    Chains,
    ClimbBuilder,
    DecodingPlan,
    almost_alone,
    landscape_of,
    seeded,
    stream_powers,
)
from pyirs.optimizers.engine.multistart import (
    SMALL_WORK,
    has_gained,
    mixed_starts,
    race,
    restart_on,
    step_work,
    surface_starts,
)

WORTH_TRYING = 1e-3  # how far an order's ceiling must lie above the leader
MAX_RIVALS = 4  # orders tried in one round, under a max-min objective
MAX_THOROUGH = 6  # users, up to whom orders are tried from several starts each
FINALISTS = 2
OWN_STARTS = 2  # for each finalist
NEAR_CEILING = 0.99  # below this share of the highest ceiling, more starts pay


class OrderSearch:
    """Climbs with the order of the best single-beam design, then with other orders for as long as they can win."""

    def __init__(self, builder: ClimbBuilder) -> None:
        self.builder, self.problem = builder, builder.problem
        self.aligned, self.strengths = zip(
            *map(self.problem.channel_map.aligned, range(self.problem.users)), strict=True
        )
        self.by_strength = sorted_chains(self.problem.cells, self.strengths)
        self.tried: set[Chains] = set()
        self.tried_elsewhere: set[tuple[Chains, int]] = set()
        self.rivals = self.problem.users if self.problem.task.attempt else MAX_RIVALS

    def run(self, resumed: list[Climb]) -> list[Climb]:
        problem, users = self.problem, self.problem.users
        self.tried.update(landscape_of(climb).decoding.chains for climb in resumed)
        rising = sorted(range(users), key=self.strengths.__getitem__)
        climbs = [*self.openings([self.aligned[rising[-1]]]), *resumed]
        each_last = [(self.with_last(user), self.aligned[user]) for user in rising]
        if not problem.formulation.ratios:
            climbs += [self.start(*start) for start in each_last]
            for user, start in zip(rising, each_last if problem.formulation.optional else (), strict=False):
                climbs.append(self.start(*start, self.builder.shares(almost_alone(user, users))))
            climbs = race(problem, climbs)
        else:
            climbs = race(problem, climbs)
            if problem.is_plain and (problem.task.attempt or not self.is_near_ceiling(climbs[0])):
                climbs += self.openings(surface_starts(problem, users))
                self.tried.clear()
            climbs = self.challenge(climbs, each_last[-self.rivals :])
        climbs = self.descend(climbs, self.try_neighbours)
        thorough = problem.task.attempt or problem.is_plain
        if thorough and problem.formulation.ratios and users <= MAX_THOROUGH and not self.is_near_ceiling(climbs[0]):
            climbs = self.descend(climbs, self.try_elsewhere)
        elif (
            problem.formulation.ratios
            and len(problem.cells) > 1
            and problem.channel_map.size
            and step_work(problem) < SMALL_WORK
        ):
            climbs = self.try_afresh(climbs)
        return climbs

    def descend(self, climbs: list[Climb], improve: Callable[[list[Climb]], list[Climb]]) -> list[Climb]:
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

    def try_afresh(self, climbs: list[Climb]) -> list[Climb]:
        """The surfaces were reached from other orders, so the best orders also get settings of their own."""
        finalists = list(dict.fromkeys(landscape_of(climb).decoding.chains for climb in climbs))[:FINALISTS]
        starts = mixed_starts(self.problem, OWN_STARTS, first=4)
        return race(self.problem, climbs + [self.start(chains, start) for chains in finalists for start in starts])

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
            starts = starts + mixed_starts(self.problem, 4)
            return [
                self.start(sorted_chains(self.problem.cells, own_gains(self.builder, each)), each) for each in starts
            ]
        landscape = BalancedNOMA(self.problem.channel_map)
        start = restart_on(landscape, starts, []).best_setting()
        beams, order = landscape.design()
        return [self.start((tuple(order),), start, seeded(stream_powers(beams)), beams)]

    def with_last(self, user: int) -> Chains:
        return tuple(tuple(sorted(chain, key=lambda other: other == user)) for chain in self.by_strength)

    def start(
        self, chains: Chains, start: Real, shares: list[float] | None = None, beams: Complex | None = None
    ) -> Climb:
        self.tried.add(chains)
        return self.builder.climb(in_chains(chains), start, shares, beams)


def in_chains(chains: Chains) -> DecodingPlan:
    return DecodingPlan(SchemeKernel, chains, successive=True)


def sorted_chains(groups: Sequence[Sequence[int]], strengths: Sequence[float]) -> Chains:
    """Each group from its weakest user to its strongest."""
    return tuple(tuple(sorted(group, key=strengths.__getitem__)) for group in groups)


def moved(chains: Chains, index: int, place: int, earlier: int) -> Chains:
    """With a user of one chain decoded at an earlier place."""
    chain = list(chains[index])
    chain.insert(earlier, chain.pop(place))
    return (*chains[:index], tuple(chain), *chains[index + 1 :])


def swapped(chains: Chains, index: int, place: int) -> Chains:
    return moved(chains, index, place, place - 1)


def own_channels(builder: ClimbBuilder, start: Real) -> Complex:
    """(listeners, N) channels at a setting, with zeros for the antennas that do not serve each."""
    channels = builder.problem.channel_map.heard(start)
    own = np.zeros_like(channels)
    for cell in builder.cells:
        own[cell.listeners, cell.antennas] = channels[cell.listeners, cell.antennas]
    return own


def own_gains(builder: ClimbBuilder, start: Real) -> list[float]:
    return stream_powers(own_channels(builder, start).T).tolist()
