"""NOMA's search over who is clustered with whom."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pyirs._arrays import Real
from pyirs._ext.climbing.climb import Climb
from pyirs.optimizers.engine.best_first import BestFirst
from pyirs.optimizers.engine.climb_builder import Chains, ClimbBuilder, stream_powers
from pyirs.optimizers.engine.multistart import mixed_starts, race, surface_starts
from pyirs.optimizers.engine.schemes.chains import in_chains, last_users, own_channels, sorted_chains, swaps

MAX_RIVALS = 30  # neighbours of one clustering
WORK = 5e7  # multiplications for clusterings beyond the first local optimum
ORDERS_WORK = 2e7  # and for the orders within the best clusterings
FULL_WORK_USERS = 8  # fewer users have far fewer clusterings
WHITENINGS = 3  # each followed by scaling all users alike again
LEAST_LOADING = 0.05  # of a whitening, beside a gain of 1


class ClusterSearch:
    """Joins the users whose channels are most alike, then moves and swaps users between clusters while that helps.

    Who is with whom matters far more than the order within a cluster, so the orders are searched only afterwards.
    """

    def __init__(self, builder: ClimbBuilder) -> None:
        self.builder, self.problem = builder, builder.problem

    def given(self, chains: Chains, resumed: list[Climb]) -> list[Climb]:
        starts = surface_starts(self.problem, 4)
        return race(self.problem, [self.start(chains, start) for start in starts] + resumed)

    def run(self, size: int, resumed: list[Climb]) -> list[Climb]:
        problem = self.problem
        if size == 1 and resumed:
            return race(problem, resumed)
        starts = [climb.present_setting() for climb in resumed] + mixed_starts(problem, 2)
        openings = {chains: start for start in starts for chains in self.joined(size, start)}
        share = min(1, problem.users / FULL_WORK_USERS)
        members = BestFirst(
            problem, self.start, lambda chains, start: self.neighbours(chains, size, start), WORK * share**5
        )
        members.search({chains: self.start(chains, start) for chains, start in openings.items()})
        members.restart(last_users)
        orders = BestFirst(problem, self.start, lambda chains, _: swaps(chains), ORDERS_WORK * share**2)
        orders.search(members.finalists())
        return orders.race(resumed)

    def joined(self, size: int, start: Real) -> list[Chains]:
        """Some of the clusterings on the way from all users alone to clusters that are full."""
        likeness = self.likeness(start)
        groups: list[list[int]] = [[user] for user in range(self.problem.users)]
        steps = []
        while pairs := [pair for pair in combinations(groups, 2) if self.fit(*pair, size)]:
            one, other = max(pairs, key=lambda pair: likeness[np.ix_(*pair)].min())
            groups = [group for group in groups if group not in (one, other)] + [one + other]
            steps.append(self.by_gain(groups))
        beams = sum(min(len(cell.listeners), cell.antennas.stop - cell.antennas.start) for cell in self.builder.cells)
        fitting = min(max(0, self.problem.users - beams - 1), len(steps) - 1)  # as many clusters as there are antennas
        return [steps[index] for index in sorted({fitting, (fitting + len(steps)) // 2, len(steps) - 1}) if steps] or [
            self.by_gain(groups)
        ]

    def neighbours(self, chains: Chains, size: int, start: Real) -> list[Chains]:
        """Two users exchanged, or one moved to another cluster or left alone. The likeliest come first."""
        users = range(self.problem.users)
        regrouped = [
            [[{one: other, other: one}.get(user, user) for user in chain] for chain in chains]
            for one, other in combinations(users, 2)
            if self.fit([one], [other], 2)
        ]
        for user in users:
            rest = [[other for other in chain if other != user] for chain in chains] + [[]]
            hosts = [place for place, host in enumerate(rest) if self.fit([user], host, size)]
            regrouped += [[*rest[:place], [*rest[place], user], *rest[place + 1 :]] for place in hosts]
        likeness = self.likeness(start)
        rivals = dict.fromkeys(map(self.by_gain, regrouped))
        return sorted(rivals, key=lambda rival: self.mismatch(rival, likeness))[:MAX_RIVALS]

    def by_gain(self, groups: Sequence[Sequence[int]]) -> Chains:
        """One way to write each clustering, with the order that is most often the best."""
        return tuple(sorted(filter(None, sorted_chains(list(map(sorted, groups)), self.problem.mean_snrs))))

    def fit(self, one: list[int], other: list[int], size: int) -> bool:
        cell_of = self.problem.cell_of
        return len(one) + len(other) <= size and (not other or cell_of[one[0]] == cell_of[other[0]])

    def likeness(self, start: Real) -> Real:
        """The squared cosine between each two users' channels, once all channels together are whitened.

        A precoder can undo any mixing of the antennas that noise allows, so only what survives that sets users apart.
        """
        channels = own_channels(self.builder, start)
        gains = stream_powers(channels.T) + 1e-140
        cosines = channels @ channels.conj().T / np.sqrt(np.outer(gains, gains))
        for _ in range(WHITENINGS):
            whitened = np.linalg.solve(cosines + np.diag(LEAST_LOADING + np.minimum(1 / gains, 1e6)), cosines)
            lengths = np.sqrt(np.abs(whitened.diagonal())) + 1e-70
            cosines = whitened / np.outer(lengths, lengths)
        return np.abs(cosines * cosines.T)

    def mismatch(self, chains: Chains, likeness: Real) -> float:
        """Users who are alike disturb each other from different clusters, and unlike ones share a beam badly."""
        labels = np.empty(self.problem.users)
        for index, chain in enumerate(chains):
            labels[list(chain)] = index
        likeness = likeness[: len(labels), : len(labels)]
        return float(np.where(labels[:, None] == labels, 1 - likeness, likeness).sum())

    def start(self, chains: Chains, start: Real) -> Climb:
        return self.builder.climb(in_chains(chains), start)
