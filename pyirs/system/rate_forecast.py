"""A quick forecast of the rates that a group of users would get in one slot, for G groups of S users at once.

The channels are scaled so that power = noise = 1.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal, cast

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.objectives import Terms
from pyirs.model.solution import DesignView, Solution
from pyirs.model.solution.base import capacity
from pyirs.optimizers.base import Optimizer
from pyirs.optimizers.wrappers.layers import longest_chain

Split = Literal["equal_rates", "water_filling", "even"]
TINY = 1e-100
POWER_ROUNDS = 2
HALVINGS = 10


@dataclass(frozen=True)
class RateForecast:
    """How an optimizer shares a slot among its users.

    Args:
        beams: Whether it separates users in space.
        chain: The most users that it can separate by cancellation. With neither, users take turns.
        split: How its objective divides the power.
    """

    beams: bool = True
    chain: float = 1
    split: Split = "equal_rates"

    def rates(self, channels: Complex, weights: Real) -> Real:
        """(G, S) bit/s/Hz, for (G, S, N) channels and the users' (G, S) weights in the objective."""
        gram = channels @ channels.conj().swapaxes(1, 2)
        gains = np.maximum(_diagonal(gram), TINY)
        size = channels.shape[1]
        rates = self._in_space(gram, gains, weights) if self.beams else capacity(gains) / size
        if size <= self.chain and self.split != "water_filling":  # which would give one user of a chain everything
            chained = self._in_a_chain(gains)
            rates = np.where((rates.sum(1) > chained.sum(1))[:, None] & self.beams, rates, chained)
        return rates

    def _in_space(self, gram: Complex, gains: Real, weights: Real) -> Real:
        """MMSE beams in the dual uplink, whose SINRs the downlink can reach with the same total power."""
        powers = self._powers(gains, weights)
        gains = _mmse_gains(gram, powers)
        for _ in range(0 if self.split == "even" else POWER_ROUNDS):
            powers = _shares(np.sqrt(powers * self._powers(gains, weights)))  # a full step would swing to and fro
            gains = _mmse_gains(gram, powers)
        return capacity(gains * (_shares(1 / gains) if self.split == "equal_rates" else powers))

    def _powers(self, gains: Real, weights: Real) -> Real:
        if self.split == "equal_rates":
            return _shares(1 / gains)
        if self.split == "even":
            return _shares(np.ones(gains.shape))
        level = (1 + (1 / gains).sum(1, keepdims=True)) * _shares(weights)
        return _shares(level - 1 / gains)

    def _in_a_chain(self, gains: Real) -> Real:
        """Superposition, where a channel's strength matters far more than its direction.

        Each user gets one share of a target: its own rate alone, or for equal rates the weakest user's.
        """
        size = gains.shape[1]
        targets = np.log1p(gains)
        if self.split == "equal_rates":
            targets[:] = targets.min(1, keepdims=True)
        rank = gains.argsort(1).argsort(1)
        cancelled = np.einsum("gij,gj->gi", rank[:, None, :] < rank[:, :, None], targets)
        share, step = np.full((len(gains), 1), 1 / size), 1 - 1 / size
        for _ in range(HALVINGS):
            step /= 2
            tried = share + step
            exponents = np.minimum(tried * cancelled, 300)
            power = (np.expm1(tried * targets) * np.exp(exponents) / gains).sum(1, keepdims=True)
            share = np.where(power <= 1, tried, share)
        return share * targets / np.log(2)


def forecast_for(optimizer: Optimizer, solution: Solution, has_demands: bool) -> RateForecast:
    """Told from one of the optimizer's solutions, so that it works for users' own optimizers too."""
    design, split = DesignView(solution), Terms(solution.objective, len(solution.rates)).power_split
    chain = min(design.longest_chain, longest_chain(optimizer))
    split = "even" if has_demands and split == "water_filling" else split
    return RateForecast(design.separates_in_space and chain < math.inf, chain, cast(Split, split))


def _mmse_gains(gram: Complex, powers: Real) -> Real:
    """Each user's SINR per unit of its own power."""
    loading = 1 / powers + 1e-12 * _diagonal(gram)  # so that two equal users stay invertible at any SNR
    inverse: Any = np.linalg.inv(gram + loading[:, :, None] * np.eye(gram.shape[1]))
    wanted = np.einsum("gij,gji->gi", gram, inverse).real
    return np.maximum(wanted / (loading * _diagonal(inverse) * powers), TINY)


def _diagonal(matrices: Complex) -> Real:
    return matrices.diagonal(0, 1, 2).real


def _shares(values: Real) -> Real:
    values = np.maximum(values, TINY)
    return np.maximum(values / values.sum(1, keepdims=True), TINY)
