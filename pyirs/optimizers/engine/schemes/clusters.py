"""NOMA's search over who is clustered with whom."""

from collections.abc import Iterator
from itertools import combinations, islice, product

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.climbing.climb import Climb
from pyirs.optimizers.engine.climb_builder import Chains, ClimbBuilder, landscape_of, stream_powers
from pyirs.optimizers.engine.multistart import (
    SEEDS_PER_ATTEMPT,
    WIDE_CUTS,
    has_gained,
    mixed_starts,
    race,
    surface_starts,
)
from pyirs.optimizers.engine.schemes.orders import MAX_THOROUGH, in_chains, own_channels, sorted_chains, swapped

MAX_RIVALS = 12  # clusterings tried in one round


class ClusterSearch:
    """Joins the users whose channels are most alike, then moves and swaps users between clusters while that helps."""

    def __init__(self, builder: ClimbBuilder) -> None:
        self.builder, self.problem = builder, builder.problem
        self.tried: set[Chains] = set()

    def given(self, chains: Chains, resumed: list[Climb]) -> list[Climb]:
        starts = surface_starts(self.problem, 4)
        climbs = [self.builder.climb(in_chains(chains), start) for start in starts]
        return race(self.problem, climbs + [self.start(chains, start) for start in starts] + resumed)

    def run(self, size: int, resumed: list[Climb]) -> list[Climb]:
        problem = self.problem
        if size == 1 and resumed:
            return race(problem, resumed)
        starts = [climb.present_setting() for climb in resumed] + mixed_starts(problem, 2)
        openings = [self.start(chains, start) for start in starts for chains in self.joined(size, start)]
        climbs = race(problem, openings + resumed)
        for _ in range(problem.users):
            score, start, chains = climbs[0].score, climbs[0].best_setting(), landscape_of(climbs[0]).decoding.chains
            gains, likeness = self.compare(start)
            rivals = [sorted_chains(sorted(filter(None, groups)), gains) for groups in self.neighbours(chains, size)]
            rivals.sort(key=lambda rival: self.mismatch(rival, likeness))
            turned = [
                swapped(chains, index, place) for index, chain in enumerate(chains) for place in range(1, len(chain))
            ]
            limit = MAX_RIVALS * (1 + 2 * bool(problem.task.attempt))
            fresh = [
                [rival for rival in dict.fromkeys(each) if _key(rival) not in self.tried][:limit]
                for each in (rivals, turned)
            ]
            climbs = race(problem, climbs + [self.start(rival, start) for rival in fresh[0] + fresh[1]])
            if not has_gained(climbs[0], score):
                break
        if problem.users <= MAX_THOROUGH or problem.task.attempt:
            climbs = race(problem, climbs + self.elsewhere(landscape_of(climbs[0]).decoding.chains, size), WIDE_CUTS)
        finalists = list(dict.fromkeys(_key(landscape_of(climb).decoding.chains) for climb in climbs))[:2]
        starts = surface_starts(problem, 0)[: MAX_RIVALS // len(finalists)]
        last = [self.builder.climb(in_chains(chains), start) for chains in finalists for start in starts]
        return race(problem, climbs + last)

    def elsewhere(self, chains: Chains, size: int) -> list[Climb]:
        """The leader's surfaces suit its clusters, and make its last users the strong ones. So this gives the
        clusterings next to it, with each cluster either way round, starts that favour their own last users."""
        groupings = [chains, *([tuple(each) for each in groups if each] for groups in self.neighbours(chains, size))]
        turned = (
            _key(rival)
            for groups in groupings
            if len(groups) == len(chains)
            for rival in product(*(sorted({each, each[::-1]}) for each in groups))
        )
        channel_map, seed = self.problem.channel_map, self.problem.task.attempt * SEEDS_PER_ATTEMPT
        return [
            self.builder.climb(in_chains(rival), channel_map.aligned_to_mix(seed, [chain[-1] for chain in rival]))
            for rival in list(dict.fromkeys(islice(turned, 4 * MAX_RIVALS)))[: 2 * MAX_RIVALS]
        ]

    def joined(self, size: int, start: Real) -> list[Chains]:
        """Some of the clusterings on the way from all users alone to clusters that are full."""
        gains, likeness = self.compare(start)
        groups: list[list[int]] = [[user] for user in range(self.problem.users)]
        steps = []
        while pairs := [pair for pair in combinations(groups, 2) if self.fit(*pair, size)]:
            one, other = max(pairs, key=lambda pair: likeness[np.ix_(*pair)].min())
            groups = [group for group in groups if group not in (one, other)] + [one + other]
            steps.append(sorted_chains(groups, gains))
        beams = sum(min(len(cell.listeners), cell.antennas.stop - cell.antennas.start) for cell in self.builder.cells)
        fitting = min(max(0, self.problem.users - beams - 1), len(steps) - 1)  # as many clusters as there are antennas
        return [steps[index] for index in sorted({fitting, (fitting + len(steps)) // 2, len(steps) - 1}) if steps] or [
            sorted_chains(groups, gains)
        ]

    def neighbours(self, chains: Chains, size: int) -> Iterator[list[list[int]]]:
        """One user moved to another cluster or left alone, or two users exchanged."""
        for index, chain in enumerate(chains):
            for user in chain:
                rest = [other for other in chain if other != user]
                for place, host in enumerate((*chains, ())):
                    others = [list(each) for at, each in enumerate(chains) if at not in (index, place)]
                    if place != index and self.fit([user], list(host), size) and (host or rest):
                        yield [*others, rest, [*host, user]]
                    for guest in host if place > index and self.fit([user], [host[0]] if host else [], 2) else ():
                        yield [*others, [*rest, guest], [user if other == guest else other for other in host]]

    def fit(self, one: list[int], other: list[int], size: int) -> bool:
        cell_of = self.problem.cell_of
        return len(one) + len(other) <= size and (not other or cell_of[one[0]] == cell_of[other[0]])

    def compare(self, start: Real) -> tuple[list[float], Real]:
        """Each user's gain, and the squared cosine between each two users' channels."""
        channels = own_channels(self.builder, start)
        gains = stream_powers(channels.T) + 1e-140
        return gains.tolist(), np.abs(channels @ channels.conj().T) ** 2 / np.outer(gains, gains)

    def mismatch(self, chains: Chains, likeness: Real) -> float:
        """Users who are alike disturb each other from different clusters, and unlike ones share a beam badly."""
        labels = np.empty(self.problem.users)
        for index, chain in enumerate(chains):
            labels[list(chain)] = index
        likeness = likeness[: len(labels), : len(labels)]
        return float(np.where(labels[:, None] == labels, 1 - likeness, likeness).sum())

    def start(self, chains: Chains, start: Real) -> Climb:
        self.tried.add(_key(chains))
        return self.builder.climb(in_chains(chains), start, None, self.beams(chains, start))

    def beams(self, chains: Chains, start: Real) -> Complex:
        """One beam for each cluster, which forces near zeros on the other clusters' last users."""
        channels = self.problem.channel_map.heard(start)
        beams = np.zeros(channels.shape[::-1], complex)
        heads = [chain[-1] for chain in chains]
        for cell in self.builder.cells:
            rows = channels[heads, cell.antennas]
            gram = rows @ rows.conj().T
            loading = 1e-3 * gram.diagonal().real + len(heads)
            directions = np.linalg.solve(gram + np.diag(loading), rows).conj()
            for chain, direction in zip(chains, directions, strict=True):
                if chain[0] in cell.listeners:
                    beams[cell.antennas, list(chain)] = direction[:, None]
        return beams


def _key(chains: Chains) -> Chains:
    return tuple(sorted(chains))
