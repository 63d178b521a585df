"""A quick forecast of the rates that a group of users would get in one slot, for G groups of S users at once.

The channels are scaled so that power = noise = 1: the cell's power, or in the uplink each user's.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, cast

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.objectives import Terms
from pyirs.model.solution import DesignView, Solution
from pyirs.model.solution.base import capacity, powers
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
        uplink: Whether the users send, each with a budget of its own.
    """

    beams: bool = True
    chain: float = 1
    split: Split = "equal_rates"
    uplink: bool = False

    def rates(self, modes: Complex, weights: Real) -> Real:
        """(G, S) bit/s/Hz, for (G, S, r, N) orthogonal modes of each user and the users' (G, S) weights."""
        size, gains = modes.shape[1], np.maximum(powers(modes).sum(3), TINY)
        if size == 1:
            return _alone(gains)
        if self.uplink:
            return self._in_the_uplink(modes, gains)
        rates = self._with_beams(modes, weights) if self.beams else _alone(gains) / size
        if size <= self.chain and self.split != "water_filling":  # which would give one user of a chain everything
            chained = self._in_a_chain(gains[..., 0] if modes.shape[2] == 1 else np.expm1(_alone(gains) * np.log(2)))
            rates = np.where((rates.sum(1) > chained.sum(1))[:, None] & self.beams, rates, chained)
        return rates

    def _with_beams(self, modes: Complex, weights: Real) -> Real:
        """The better of one stream for each user, and of a stream on every mode."""
        rates = self._in_space(_gram(modes[:, :, :1]), weights)
        if modes.shape[2] == 1:
            return rates
        several = replace(self, split="water_filling")._in_space(_gram(modes), weights.repeat(modes.shape[2], 1))
        several = several.reshape(modes.shape[:3]).sum(2)
        several = _least(several) if self.split == "equal_rates" else several
        return np.where((several.sum(1) > rates.sum(1))[:, None], several, rates)

    def _in_the_uplink(self, modes: Complex, gains: Real) -> Real:
        """Every user sends at full power: in turns, or at once to an MMSE receiver that may cancel the stronger."""
        size = modes.shape[1]
        if not self.beams and size > self.chain:
            rates = _alone(gains * size) / size
        elif size <= self.chain:
            order = gains[..., 0].argsort(1)  # from the last that is decoded
            sent = np.take_along_axis(modes * np.sqrt(_water_filling(gains))[..., None], order[..., None, None], 1)
            gram = _gram(sent)
            root: Any = np.linalg.cholesky(gram + (1 + 1e-12 * _diagonal(gram))[:, :, None] * np.eye(gram.shape[1]))
            rates = np.take_along_axis(2 * np.log2(_diagonal(root)).reshape(gains.shape).sum(2), order.argsort(1), 1)
            if self.split == "equal_rates":
                rates = np.minimum(rates.mean(1, keepdims=True), _alone(gains))
        else:
            rates = _received_linearly(modes[:, :, :1], np.ones(gains[..., :1].shape))
            if modes.shape[2] > 1:
                several = _received_linearly(modes, _water_filling(gains))
                rates = np.where((several.sum(1) > rates.sum(1))[:, None], several, rates)
        return _least(rates) if self.split == "equal_rates" else rates

    def _in_space(self, gram: Complex, weights: Real) -> Real:
        """MMSE beams in the dual uplink, whose SINRs the downlink can reach with the same total power."""
        sent = self._powers(np.maximum(_diagonal(gram), TINY), weights)
        gains = _mmse_gains(gram, sent)
        for _ in range(0 if self.split == "even" else POWER_ROUNDS):
            sent = _shares(np.sqrt(sent * self._powers(gains, weights)))  # a full step would swing to and fro
            gains = _mmse_gains(gram, sent)
        return capacity(gains * (_shares(1 / gains) if self.split == "equal_rates" else sent))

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


def forecast_for(optimizer: Optimizer, solution: Solution, has_demands: bool, uplink: bool) -> RateForecast:
    """Told from one of the optimizer's solutions, so that it works for users' own optimizers too."""
    design, split = DesignView(solution), Terms(solution.objective, len(solution.rates)).power_split
    chain = min(design.longest_chain, longest_chain(optimizer))
    split = "even" if has_demands and split == "water_filling" else split
    return RateForecast(design.separates_in_space and chain < math.inf, chain, cast(Split, split), uplink)


def _alone(gains: Real) -> Real:
    """The capacity of (…, r) modes, the strongest first."""
    return capacity(gains[..., 0]) if gains.shape[-1] == 1 else capacity(gains * _water_filling(gains)).sum(-1)


def _water_filling(gains: Real) -> Real:
    floors = (
        1 / gains - 1 / gains[..., :1]
    )  # from the strongest mode's, or a weak user's power would be lost in rounding
    level = ((1 + floors.cumsum(-1)) / np.arange(1, gains.shape[-1] + 1)).min(-1, keepdims=True)
    return np.maximum(level - floors, TINY)


def _received_linearly(modes: Complex, shares: Real) -> Real:
    sent = shares.reshape(len(shares), -1)
    return capacity(_mmse_gains(_gram(modes), sent) * sent).reshape(shares.shape).sum(2)


def _gram(modes: Complex) -> Complex:
    rows = modes.reshape(len(modes), -1, modes.shape[3])
    return rows @ rows.conj().mT


def _least(rates: Real) -> Real:
    return np.broadcast_to(rates.min(1, keepdims=True), rates.shape)


def _mmse_gains(gram: Complex, sent: Real) -> Real:
    """Each user's SINR per unit of its own power."""
    loading = 1 / sent + 1e-12 * _diagonal(gram)  # so that two equal users stay invertible at any SNR
    inverse: Any = np.linalg.inv(gram + loading[:, :, None] * np.eye(gram.shape[1]))
    wanted = np.einsum("gij,gji->gi", gram, inverse).real
    return np.maximum(wanted / (loading * _diagonal(inverse) * sent), TINY)


def _diagonal(matrices: Complex) -> Real:
    return matrices.diagonal(0, 1, 2).real


def _shares(values: Real) -> Real:
    values = np.maximum(values, TINY)
    return np.maximum(values / values.sum(1, keepdims=True), TINY)
