"""Whose turn it is. Each policy remembers one run, and values a group at ``Σ rates[k] / scales[k]``."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Index, Real
from pyirs.system.rate_forecast import TINY, RateForecast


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

    def record(self, served: Index, rates: Real) -> None:
        """Takes note of a slot's users and its (K,) rates."""


class ProportionalFairRule(MaxRateRule):
    """Each rate counts against the user's running mean, which is its ``past``."""

    def scales(self, alone: Real, weights: Real) -> Real:
        return np.maximum(self.past, TINY) / weights

    def record(self, served: Index, rates: Real) -> None:
        self.past = self.past + (rates - self.past) / self.window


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

    def record(self, served: Index, rates: Real) -> None:
        self.past[served] += 1


POLICIES = {"proportional_fair": ProportionalFairRule, "round_robin": RoundRobinRule, "max_rate": MaxRateRule}
