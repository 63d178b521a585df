"""One run of a scheduler: whom each cell serves in each slot, and on which subcarriers."""

import copy
import math
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Complex, Index, Real
from pyirs.model.hardware import Configuration
from pyirs.model.layout import Layout
from pyirs.model.objectives import MAX_MIN, Objective, Terms
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.model.wideband import Wideband
from pyirs.optimizers.base import Optimizer, UnsupportedProblemError
from pyirs.optimizers.wrappers.delivery import carried_over
from pyirs.optimizers.wrappers.layers import designs_per_cell, imposed_configuration, objective_of
from pyirs.optimizers.wrappers.per_cell import owned_surfaces
from pyirs.optimizers.wrappers.subsets import check_divisible, wanted_users
from pyirs.system.base import SlotSolver
from pyirs.system.grouping import pick
from pyirs.system.policies import MaxRateRule, ProportionalFairRule
from pyirs.system.rate_forecast import TINY, RateForecast, forecast_for
from pyirs.system.schedule import Slot
from pyirs.system.scheduler_channels import SchedulerChannels, scheduler_channels

GroupRates = Callable[[Index], Real]  # the forecast for (G, S) groups of users
NO_RATE = 1e-90  # above what the forecast gives a user with no channel


class Choice(NamedTuple):
    """The (F, K) ``assignment`` of users to subcarriers, and the ``policy`` once it has taken note of that."""

    assignment: NDArray[np.bool_]
    policy: MaxRateRule

    @property
    def users(self) -> Index:
        return np.flatnonzero(self.assignment.any(0))

    def applied(self, realization: Realization) -> Realization:
        return realization.assigned(self.assignment) if isinstance(realization, Wideband) else realization


class Scheduler(SlotSolver):
    """One run of :class:`Scheduled`. The first solution tells it which access scheme the optimizer uses."""

    def __init__(self, optimizer: Optimizer, size: int, policy: MaxRateRule, subband: int, delay: int) -> None:
        super().__init__(optimizer)
        self.size, self.policy, self.fair = size, policy, isinstance(policy, ProportionalFairRule)
        self.subband, self.delay, self.recent = subband, delay, deque[Realization]()
        self.objective: Objective = objective_of(optimizer) or MAX_MIN
        self.forecast: RateForecast | None = None
        self.fills = False  # for an optimizer that refuses a smaller group

    def serve(self, realization: Realization, seed: int, fixed: Configuration = ()) -> Slot:
        return self._serve(realization, seed, fixed)[1]

    def choice_if_free(self, realization: Realization, seed: int) -> tuple[Realization, Index]:
        choice = self._serve(realization, seed, ())[0]
        return choice.applied(realization), choice.users

    def _serve(self, realization: Realization, seed: int, fixed: Configuration) -> tuple[Choice, Slot]:
        check_divisible(self.optimizer, realization.num_users, "Scheduled")
        self.recent.append(realization)
        known = self.recent.popleft() if len(self.recent) > self.delay else self.recent[0]
        choice, solution = self._design(known, self._channels(known, seed, fixed), seed, fixed)
        if known is not realization:
            present = Layout(choice.applied(realization)).select(users=choice.users)
            solution = carried_over(solution, DesignView(solution).on_channels(present))
        slot, self.policy = self.finish(realization, choice.users, solution), choice.policy
        self.policy.record(slot)
        return choice, slot

    def _design(
        self, realization: Realization, channels: list[SchedulerChannels], seed: int, fixed: Configuration
    ) -> tuple[Choice, Solution]:
        choice = self._choose(realization, channels)
        try:
            solution = self.solve(choice.applied(realization), choice.users, seed, fixed)
        except UnsupportedProblemError:
            if self.fills:
                raise
            self.fills = True
            return self._design(realization, channels, seed, fixed)
        if self.forecast is None:
            has_demands = bool(Terms(self.objective, realization.num_users).demands.any())
            self.forecast = forecast_for(self.optimizer, solution, has_demands, Layout(realization).is_uplink)
            if not np.array_equal(choice.assignment, (choice := self._choose(realization, channels)).assignment):
                solution = self.solve(choice.applied(realization), choice.users, seed, fixed)
        return choice, solution

    def _channels(self, realization: Realization, seed: int, fixed: Configuration) -> list[SchedulerChannels]:
        layout, known = Layout(realization), fixed or imposed_configuration(self.optimizer, realization, seed)
        cells = layout.terminals.cell_of
        shares = np.minimum(self.size / np.bincount(cells)[cells], 1)
        if known is not None:
            return scheduler_channels(realization, known, (), shares)
        if designs_per_cell(self.optimizer):
            return scheduler_channels(realization, (), owned_surfaces(realization), shares)
        return scheduler_channels(realization, (), [range(len(realization.surfaces))] * len(layout.cells), shares)

    def _choose(self, realization: Realization, channels: list[SchedulerChannels]) -> Choice:
        """One group of subcarriers after another. A demand is on the whole band, so with one that is the group."""
        layout, terms, count = Layout(realization), Terms(self.objective, realization.num_users), len(channels)
        cells, wanted = layout.terminals.cell_of, wanted_users(self.optimizer, realization)
        allowed = np.ones((count, len(cells)), bool) if layout.assignment is None else layout.assignment
        choice = Choice(np.zeros(allowed.shape, bool), copy.copy(self.policy))
        forecast = self.policy.adjusted(self.forecast or RateForecast(uplink=layout.is_uplink))
        starts = range(0, count, count if terms.demands.any() else self.subband)
        rivals = min(len(starts), max(len(cells) / len(set(cells.tolist())) / self.size, 1))
        for band in (slice(start, start + starts.step) for start in starts):
            rates_of = group_rates(forecast, channels[band], terms.weights, rivals)
            groups = self._groups(choice.policy, rates_of, terms, cells, wanted & allowed[band].any(0))
            choice.assignment[band, groups] = allowed[band, groups]
            granted = _forecast_rates(rates_of, groups, cells) if len(starts) > 1 else np.zeros(len(cells))
            choice.policy.grant(groups, granted * len(channels[band]) / count)
        choice.assignment[:, list(self.objective.eavesdroppers)] = True
        if not choice.assignment.any():
            raise ValueError("the slot's assignment allows none of the users whom the objective counts: allow some")
        return choice

    def _groups(
        self, policy: MaxRateRule, rates_of: GroupRates, terms: Terms, cells: Index, wanted: NDArray[np.bool_]
    ) -> Index:
        alone, demands = rates_of(np.arange(len(cells))[:, None])[:, 0], terms.demands
        scales = policy.scales(alone, np.maximum(terms.weights / terms.weights.max(), TINY))

        def metric(groups: Index) -> Real:
            rates = rates_of(groups) if groups.shape[1] > 1 else alone[groups]
            met = (rates >= demands[groups]).all(1) | (groups.shape[1] == 1)
            if terms.minimizes:
                rates = np.minimum(rates, demands[groups])
            return np.where(met, (rates / scales[groups]).sum(1), -math.inf)

        available = wanted & (alone > NO_RATE)
        if self.fills or not available.any():
            available = wanted
        turns = policy.turns(cells, available)
        return pick(cells, available, turns, metric, self.size, -math.inf if self.fills else policy.gain)


def group_rates(forecast: RateForecast, band: list[SchedulerChannels], weights: Real, rivals: float) -> GroupRates:
    """Mean rates over a band, whose groups share the surfaces with ``rivals`` times as many users in all."""
    weights = np.maximum(weights / weights.max(), TINY)

    @cache
    def modes(size: int) -> Complex:
        return np.array([each.modes(size * rivals) for each in band])

    def rates_of(groups: Index) -> Real:
        rates = forecast.rates(
            np.concatenate(modes(groups.shape[1])[:, groups]), np.tile(weights[groups], (len(band), 1))
        )
        return rates.reshape(len(band), *groups.shape).mean(0)

    return rates_of


def _forecast_rates(rates_of: GroupRates, users: Index, cells: Index) -> Real:
    """(K,) what these users would get, each in the group of its cell."""
    rates, users = np.zeros(len(cells)), users[cells[users].argsort(kind="stable")]
    sizes = np.bincount(cells[users])[cells[users]]
    for size in np.unique(sizes).tolist():
        groups = users[sizes == size].reshape(-1, size)
        rates[groups] = rates_of(groups)
    return rates
