"""Serving a few users of each cell in every slot."""

import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from pyirs import _checks
from pyirs._arrays import Index, Real
from pyirs.model.objectives import MAX_MIN, Objective
from pyirs.model.realization import Realization
from pyirs.model.reflection import Configuration
from pyirs.optimizers.base import Optimizer, UnsupportedProblemError
from pyirs.optimizers.cells import owned_surfaces
from pyirs.optimizers.held import plain_configuration
from pyirs.optimizers.per_cell import PerCell
from pyirs.optimizers.subsets import layer_of, objective_of, wanted_users
from pyirs.optimizers.wrappers import RandomPhases, WithoutIRS, random_phases
from pyirs.system.base import Server, SlotPolicy, Watch
from pyirs.system.grouping import pick
from pyirs.system.policies import POLICIES, MaxRate, ProportionalFair
from pyirs.system.rate_forecast import TINY, Sharing, sharing_of
from pyirs.system.schedule import Slot
from pyirs.system.scheduler_channels import Outlook, outlook


@dataclass(frozen=True, repr=False)
class Scheduled(SlotPolicy):
    """Picks up to ``users`` users of each cell in every slot, and solves for them.

    It forecasts from the channels what a group would get under the optimizer's scheme and objective, and adds users
    one at a time while that pays. So users who would interfere are not put together. The objective's weights, demands
    and eavesdroppers follow the chosen users, and its weights also weigh the choice.

    Args:
        optimizer: Solves each slot: any optimizer, or a :class:`SlowSurface`.
        users: The most users that a cell serves in one slot.
        policy: ``"proportional_fair"`` seeks the highest ``Σ R_k / T_k``, where ``T_k`` is user k's running mean rate.
            ``"max_rate"`` seeks the highest ``Σ R_k``. ``"round_robin"`` gives every user one turn in each round.
        window: The memory of the running mean, in slots: ``T_k ← T_k + (R_k − T_k) / window``.
    """

    _: KW_ONLY
    users: int
    policy: str = "proportional_fair"
    window: float = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.one_of("policy", self.policy, POLICIES)
        vars(self).update(
            users=_checks.count("users", self.users), window=_checks.within("window", self.window, 1, 1e15)
        )

    def _served(self, realizations: Iterator[Realization], seeds: Callable[[], int], watch: Watch) -> Iterator[Slot]:
        if isinstance(
            inner := self.optimizer, SlotPolicy
        ):  # a slow surface is trained on the groups, so it goes outside
            return replace(inner, optimizer=replace(self, optimizer=inner.optimizer))._served(
                realizations, seeds, watch
            )
        return super()._served(realizations, seeds, watch)

    def _server(self) -> Server:
        return Scheduler(self.optimizer, self.users, POLICIES[self.policy](self.window))


class Scheduler(Server):
    """One run of :class:`Scheduled`. The first solution tells it which access scheme the optimizer uses."""

    def __init__(self, optimizer: Optimizer, size: int, policy: MaxRate) -> None:
        super().__init__(optimizer)
        self.size, self.policy, self.fair = size, policy, isinstance(policy, ProportionalFair)
        self.objective: Objective = objective_of(optimizer) or MAX_MIN
        self.sharing: Sharing | None = None
        self.fills = False  # for an optimizer that refuses a smaller group

    def serve(self, realization: Realization, seed: int, held: Configuration = ()) -> Slot:
        ahead = self._outlook(realization, seed, held)
        users = self._pick(realization, ahead)
        try:
            solution = self.solve(realization, users, seed, held)
        except UnsupportedProblemError:
            if self.fills:
                raise
            self.fills = True
            return self.serve(realization, seed, held)
        if self.sharing is None:
            self.sharing = sharing_of(self.optimizer, solution)
            if not np.array_equal(users, users := self._pick(realization, ahead)):
                solution = self.solve(realization, users, seed, held)
        slot = Slot(users, solution, realization.num_users)
        self.policy.record(users, slot.rates)
        return slot

    def rehearse(self, realization: Realization, seed: int) -> Index:
        return self.serve(realization, seed).served

    def _outlook(self, realization: Realization, seed: int, held: Configuration) -> Outlook:
        if held or layer_of(self.optimizer, WithoutIRS):
            return outlook(realization, held, ())
        if layer_of(self.optimizer, RandomPhases):  # the very phases that it will draw, if it is the outer wrapper
            phases = random_phases(realization, np.random.default_rng(seed))
            return outlook(realization, plain_configuration(realization, phases), ())
        if layer_of(self.optimizer, PerCell):
            return outlook(realization, (), owned_surfaces(realization))
        return outlook(realization, (), [range(len(realization.surfaces))] * len(realization._cells))

    def _pick(self, realization: Realization, ahead: Outlook) -> Index:
        total, objective = realization.num_users, self.objective
        wanted, alone = wanted_users(self.optimizer, realization), ahead.rates_alone()
        weights, demands = objective._weights(total), objective._demands(total)
        weights = np.maximum(weights / weights.max(), TINY)
        sharing = self.policy.judging(self.sharing or Sharing())
        scales = self.policy.scales(alone, weights)

        def worth(groups: Index) -> Real:
            rates = sharing.rates(ahead.channels(groups), weights[groups]) if groups.shape[1] > 1 else alone[groups]
            met = (rates >= demands[groups]).all(1) | (groups.shape[1] == 1)
            if objective._minimizes:
                rates = np.minimum(rates, demands[groups])
            return np.where(met, (rates / scales[groups]).sum(1), -math.inf)

        available = wanted & (alone > TINY)
        if self.fills or not available.any():
            available = wanted
        turns = self.policy.turns(ahead.cells, available)
        users = pick(ahead.cells, available, turns, worth, self.size, -math.inf if self.fills else self.policy.gain)
        return np.union1d(users, np.array(objective.eavesdroppers, np.intp))
