"""Whose turn it is. Each policy remembers one run, and values a group at ``Σ rates[k] / scales[k]``."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Index, Real
from pyirs.optimizers.wrappers.delivery import delivery_of
from pyirs.system.rate_forecast import TINY, RateForecast
from pyirs.system.schedule import Slot

UNREACHED = 0.1  # of Shannon's rate


class MaxRateRule:
    """The highest forecast sum of rates, whoever gets it."""

    gain = 1e-9  # the share by which one more user must raise a group's value

    def __init__(self, window: float) -> None:
        self.window = window
        self.past: Real = np.zeros(1)  # (K,) after the first slot

    def scales(self, alone: Real, weights: Real) -> Real:
        """(K,) what each rate is measured against, given the rates that users would get alone and their weights."""
        return 1 / weights

    def turns(self, cells: Index, available: NDArray[np.bool_]) -> Index:
        """(K,) counts. In each cell, users with a lower one are picked first."""
        return np.zeros(len(cells), np.intp)

    def adjusted(self, forecast: RateForecast) -> RateForecast:
        """The forecast by which groups are compared."""
        return forecast

    def grant(self, users: Index, rates: Real) -> None:
        """Takes note of the users of one group of subcarriers, and of the (K,) rates that the forecast gives them."""

    def record(self, slot: Slot) -> None:
        """Takes note of what a slot really brought."""


class ProportionalFairRule(MaxRateRule):
    """Each rate counts against the running mean of the user's bits that arrived, which is its ``past``.

    A user whom hardly any bits reach would take its whole cell, so it is held to the mean of its Shannon rates.
    """

    shannon: Real | float = 0.0
    granted: Real | float = 0.0  # in this slot, on earlier subcarriers

    def scales(self, alone: Real, weights: Real) -> Real:
        past = np.where(self.past < UNREACHED * self.shannon, self.shannon, self.past)
        return np.maximum(past + self.granted / self.window, TINY) / weights

    def grant(self, users: Index, rates: Real) -> None:
        self.granted = self.granted + rates

    def record(self, slot: Slot) -> None:
        self.past, self.granted = self.past + (slot.rates - self.past) / self.window, 0.0
        self.shannon = self.shannon + (slot.of_all(delivery_of(slot.solution).shannon) - self.shannon) / self.window


class RoundRobinRule(MaxRateRule):
    """Every user has one turn in each round, and ``past`` counts them.

    Users share a slot unless taking turns in it would serve them better.
    """

    gain = -1e-9

    def scales(self, alone: Real, weights: Real) -> Real:
        return np.maximum(alone, TINY)

    def turns(self, cells: Index, available: NDArray[np.bool_]) -> Index:
        past = np.broadcast_to(self.past, len(cells))
        rounds = np.full(cells.max() + 1, past.max())
        np.minimum.at(rounds, cells[available], past[available])
        self.past = np.maximum(past, np.where(np.isin(cells, cells[available]), rounds[cells], 0))  # none are saved up
        return self.past.astype(np.intp)

    def adjusted(self, forecast: RateForecast) -> RateForecast:
        return replace(forecast, split="even")

    def grant(self, users: Index, rates: Real) -> None:
        self.past[users] += 1


POLICIES = {"proportional_fair": ProportionalFairRule, "round_robin": RoundRobinRule, "max_rate": MaxRateRule}
