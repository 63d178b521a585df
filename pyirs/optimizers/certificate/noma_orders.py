"""Branch and bound over the decoding orders, for one antenna.

Places are filled from the last, since those cost most. Every node holds a true bound at all times, so the
search may stop whenever it likes, and the highest bound among the open nodes is the answer.
"""

import heapq
import math
from dataclasses import dataclass, replace

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.relax import relax
from pyirs.optimizers.certificate.channel_rows import ChannelRows
from pyirs.optimizers.certificate.gains import ITERATIONS, MAX_ROUNDS, SETTLED, dual_bound, generic_start
from pyirs.optimizers.certificate.limit import limit
from pyirs.optimizers.certificate.noma_power import Superposition

MAX_STEPS = 300
MAX_WORK = 2_000_000  # steps times K (M + K²), which is about what one step costs


@dataclass(frozen=True)
class Cut:
    """The proven fact ``Σ_k reach[k]² g_k ≤ 1`` for all phases, and the ``free`` of the node that made it."""

    reach: list[float]
    free: int


@dataclass(frozen=True)
class Branch:
    """All orders that end in ``order[free:]``. The users before those stand in order of rising largest gain.

    None of them reaches ``level``. A node is ``settled`` once more ``rounds`` of relaxation would not pay.
    """

    level: float
    order: tuple[int, ...]
    free: int
    cut: Cut | None = None
    rounds: int = 0
    settled: bool = False
    warm_start: tuple[Complex, Real] | None = None

    def __lt__(self, other: "Branch") -> bool:
        return self.level > other.level  # the heap's top is the highest bound


class BranchAndBound:
    def __init__(self, model: ChannelRows, chain: Superposition) -> None:
        self.gains, self.elements, self.chain = model.gains, model.elements, chain
        self.gain_array = np.array(model.gains)
        self.unit_rows = model.rows[:, :, 0] / np.sqrt(self.gain_array)

    def run(self, known: float, good_enough: float) -> float:
        """A level that no order reaches. ``known`` is one already; ``good_enough`` is a rate at which to stop."""
        rows, users = self.unit_rows.shape
        rising = tuple(sorted(range(users), key=self.gains.__getitem__))
        heap = [self._tightened(Branch(known, rising, users, settled=True))]
        for _ in range(min(MAX_STEPS, MAX_WORK // (users * (rows + users**2)))):
            node = heap[0]
            if self.chain.rate(node.level) <= good_enough or (node.settled and node.free == 1):
                break
            if node.settled:
                heapq.heappop(heap)
                for child in self._children(node):
                    heapq.heappush(heap, child)
            else:
                heapq.heapreplace(heap, self._relaxed(node))
        return heap[0].level

    def _children(self, node: Branch) -> list[Branch]:
        """One for each user who may take the last free place. They inherit the parent's cut."""
        waiting, placed = node.order[: node.free], node.order[node.free :]
        orders = [(*waiting[:index], *waiting[index + 1 :], user, *placed) for index, user in enumerate(waiting)]
        return [self._tightened(Branch(node.level, order, node.free - 1, node.cut)) for order in orders]

    def _relaxed(self, node: Branch) -> Branch:
        """The node with a cut of its own, from the relaxation of ``min Σ_k weights[k] / g_k``."""
        costs = self.chain.costs(node.level)
        weights = np.empty(len(costs))
        weights[list(node.order)] = costs[:1] * node.free + costs[node.free :]
        weights /= self.gain_array
        scaled = weights / weights.max()
        heard, prices = node.warm_start or (generic_start(len(costs)), scaled)
        multipliers, heard, prices = relax(self.unit_rows, heard, prices, scaled, ITERATIONS)
        roots = np.sqrt(prices)
        roots /= math.sqrt(dual_bound(self.unit_rows * roots, multipliers, self.elements))

        proven = float(roots @ np.sqrt(weights)) ** 2
        reached = float(weights @ (1 / ((heard * heard.conj()).real.sum(axis=1) + 1e-100)))
        cut = Cut((roots / np.sqrt(self.gain_array)).tolist(), node.free)
        level = self._limit(node.order, cut, node.level)
        # The weights depend on the level, so a relaxation is solved only once the level stands still too.
        solved = reached <= proven * (1 + SETTLED) and level >= node.level * (1 - math.sqrt(SETTLED))
        settled = solved or node.free > 1 or node.rounds + 1 == MAX_ROUNDS
        best_cut = cut if level < node.level else node.cut
        return Branch(level, node.order, node.free, best_cut, node.rounds + 1, settled, (heard, prices))

    def _tightened(self, node: Branch) -> Branch:
        return replace(node, level=self._limit(node.order, node.cut, node.level))

    def _limit(self, order: tuple[int, ...], cut: Cut | None, known: float) -> float:
        """The level at which the power passes 1.

        The cut prices each place that was fixed when it was made, and the part ``c_1`` that all other places
        cost at least. The rest of their cost is priced with the users' largest gains.
        """
        free = len(order) if cut is None else cut.free
        inverse_gains = [1 / self.gains[user] for user in order[:free]]
        reach = [] if cut is None else [cut.reach[user] for user in order]
        free_reach, fixed_reach = sum(reach[:free]), reach[free:]

        def least_power(level: float) -> float:
            costs = self.chain.costs(level)
            shared = 0 if cut is None else level
            joint = free_reach * math.sqrt(level)
            for cost, user_reach in zip(costs[free:], fixed_reach, strict=True):
                joint += user_reach * math.sqrt(cost)
            power = joint**2 + self.chain.residual * sum(costs)
            for cost, inverse_gain in zip(costs, inverse_gains, strict=False):
                power += (cost - shared) * inverse_gain
            return power

        return limit(least_power, known)
