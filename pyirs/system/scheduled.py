"""Serving a few users of each cell in every slot."""

import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from pyirs import _checks
from pyirs._arrays import Index, Real
from pyirs.model.hardware import Configuration
from pyirs.model.layout import Layout
from pyirs.model.objectives import MAX_MIN, Objective, Terms
from pyirs.model.realization import Realization
from pyirs.optimizers.base import Optimizer, UnsupportedProblemError
from pyirs.optimizers.wrappers.layers import designs_per_cell, imposed_configuration, objective_of
from pyirs.optimizers.wrappers.per_cell import owned_surfaces
from pyirs.optimizers.wrappers.subsets import wanted_users
from pyirs.system.base import Progress, SlotPolicy, SlotSolver
from pyirs.system.grouping import pick
from pyirs.system.policies import POLICIES, MaxRateRule, ProportionalFairRule
from pyirs.system.rate_forecast import TINY, RateForecast, forecast_for
from pyirs.system.schedule import Slot
from pyirs.system.scheduler_channels import SchedulerChannels, scheduler_channels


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

    def _served(
        self, realizations: Iterator[Realization], seeds: Callable[[], int], progress: Progress
    ) -> Iterator[Slot]:
        if isinstance(self.optimizer, SlotPolicy):  # a slow surface is trained on the groups, so it goes outside
            outside = replace(self.optimizer, optimizer=replace(self, optimizer=self.optimizer.optimizer))
            return outside._served(realizations, seeds, progress)
        return super()._served(realizations, seeds, progress)

    def _solver(self) -> SlotSolver:
        return Scheduler(self.optimizer, self.users, POLICIES[self.policy](self.window))


class Scheduler(SlotSolver):
    """One run of :class:`Scheduled`. The first solution tells it which access scheme the optimizer uses."""

    def __init__(self, optimizer: Optimizer, size: int, policy: MaxRateRule) -> None:
        super().__init__(optimizer)
        self.size, self.policy, self.fair = size, policy, isinstance(policy, ProportionalFairRule)
        self.objective: Objective = objective_of(optimizer) or MAX_MIN
        self.forecast: RateForecast | None = None
        self.fills = False  # for an optimizer that refuses a smaller group

    def serve(self, realization: Realization, seed: int, fixed: Configuration = ()) -> Slot:
        channels = self._channels(realization, seed, fixed)
        users = self._pick(realization, channels)
        try:
            solution = self.solve(realization, users, seed, fixed)
        except UnsupportedProblemError:
            if self.fills:
                raise
            self.fills = True
            return self.serve(realization, seed, fixed)
        if self.forecast is None:
            has_demands = bool(Terms(self.objective, realization.num_users).demands.any())
            self.forecast = forecast_for(self.optimizer, solution, has_demands)
            if not np.array_equal(users, users := self._pick(realization, channels)):
                solution = self.solve(realization, users, seed, fixed)
        slot = self.finish(realization, users, solution)
        self.policy.record(users, slot.rates)
        return slot

    def users_if_free(self, realization: Realization, seed: int) -> Index:
        return self.serve(realization, seed).served

    def _channels(self, realization: Realization, seed: int, fixed: Configuration) -> SchedulerChannels:
        known = fixed or imposed_configuration(self.optimizer, realization, seed)
        if known is not None:
            return scheduler_channels(realization, known, ())
        if designs_per_cell(self.optimizer):
            return scheduler_channels(realization, (), owned_surfaces(realization))
        return scheduler_channels(realization, (), [range(len(realization.surfaces))] * len(Layout(realization).cells))

    def _pick(self, realization: Realization, channels: SchedulerChannels) -> Index:
        terms = Terms(self.objective, realization.num_users)
        wanted, alone = wanted_users(self.optimizer, realization), channels.rates_alone()
        weights, demands = terms.weights, terms.demands
        weights = np.maximum(weights / weights.max(), TINY)
        forecast = self.policy.adjusted(self.forecast or RateForecast())
        scales = self.policy.scales(alone, weights)

        def metric(groups: Index) -> Real:
            rates = (
                forecast.rates(channels.of_groups(groups), weights[groups]) if groups.shape[1] > 1 else alone[groups]
            )
            met = (rates >= demands[groups]).all(1) | (groups.shape[1] == 1)
            if terms.minimizes:
                rates = np.minimum(rates, demands[groups])
            return np.where(met, (rates / scales[groups]).sum(1), -math.inf)

        available = wanted & (alone > TINY)
        if self.fills or not available.any():
            available = wanted
        turns = self.policy.turns(channels.cells, available)
        users = pick(channels.cells, available, turns, metric, self.size, -math.inf if self.fills else self.policy.gain)
        return np.union1d(users, np.array(self.objective.eavesdroppers, np.intp))
