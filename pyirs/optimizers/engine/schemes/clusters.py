"""NOMA's search over who is clustered with whom."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.climbing.climb import Climb
from pyirs.optimizers.engine.best_first import BestFirst
from pyirs.optimizers.engine.climb_builder import Chains, ClimbBuilder, landscape_of, stream_powers
from pyirs.optimizers.engine.multistart import (
    SEEDS_PER_ATTEMPT,
    mixed_starts,
    race,
    surface_starts,
)
from pyirs.optimizers.engine.schemes.orders import in_chains, own_channels, sorted_chains

MAX_RIVALS = 30  # neighbours of one clustering
WORK = 6e7  # multiplications for clusterings beyond the first local optimum
FULL_WORK_USERS = 8  # fewer users have far fewer clusterings


class ClusterSearch:
    """Joins the users whose channels are most alike, then moves and swaps users between clusters while that helps."""

    def __init__(self, builder: ClimbBuilder) -> None:
        self.builder, self.problem = builder, builder.problem

    def given(self, chains: Chains, resumed: list[Climb]) -> list[Climb]:
        starts = surface_starts(self.problem, 4)
        climbs = [self.builder.climb(in_chains(chains), start) for start in starts]
        return race(self.problem, climbs + [self.start(chains, start) for start in starts] + resumed)

    def run(self, size: int, resumed: list[Climb]) -> list[Climb]:
        problem = self.problem
        if size == 1 and resumed:
            return race(problem, resumed)
        starts = [climb.present_setting() for climb in resumed] + mixed_starts(problem, 2)
        openings = {_key(chains): self.start(chains, start) for start in starts for chains in self.joined(size, start)}
        work = WORK * min(1, problem.users / FULL_WORK_USERS) ** 5
        search = BestFirst(problem, self.start, lambda chains, start: self.neighbours(chains, size, start), work)
        climbs = search.run(resumed, openings)
        finalists = list(dict.fromkeys(_key(landscape_of(climb).decoding.chains) for climb in climbs))
        # The leader's surfaces were reached from other clusters, so the finalists also get settings of their own.
        seed, last = problem.task.attempt * SEEDS_PER_ATTEMPT, list[Climb]()
        for chains in finalists:
            starts = [
                problem.channel_map.aligned_to_mix(seed + each, [chain[-1] for chain in chains]) for each in range(2)
            ]
            last += [self.start(chains, starts[0]), self.builder.climb(in_chains(chains), starts[1])]
        return race(problem, climbs + last)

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

    def neighbours(self, chains: Chains, size: int, start: Real) -> list[Chains]:
        """Two users exchanged, or one moved to either end of another cluster or left alone. The likeliest come
        first."""
        found, users = list[Sequence[Sequence[int]]](), range(self.problem.users)
        for one, other in combinations(users, 2):
            if self.fit([one], [other], 2):
                found.append([[{one: other, other: one}.get(user, user) for user in chain] for chain in chains])
        for user in users:
            rest = [[other for other in chain if other != user] for chain in chains] + [[]]
            for place, host in enumerate(rest):
                if self.fit([user], host, size):
                    found += [[*rest[:place], joined, *rest[place + 1 :]] for joined in ([user, *host], [*host, user])]
        likeness = self.compare(start)[1]
        return sorted(dict.fromkeys(map(_key, found)), key=lambda rival: self.mismatch(rival, likeness))[:MAX_RIVALS]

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


def _key(chains: Sequence[Sequence[int]]) -> Chains:
    return tuple(sorted(tuple(chain) for chain in chains if chain))
