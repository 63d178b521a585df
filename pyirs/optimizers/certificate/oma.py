"""The bounds for OMA. The rate r, in nats, in a time share τ takes the SNR ``f = τ (exp(r / τ) - 1)``."""

import math

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.optimizers.certificate.channel_rows import LEAST_GAIN, ChannelRows
from pyirs.optimizers.certificate.gains import MARGIN
from pyirs.optimizers.certificate.relaxation import tightened

MAX_NEWTON_STEPS = 100


def dynamic_bound(model: ChannelRows, good_enough: float) -> float:
    """Each user has the surface to itself, so the power is at least ``Σ f_k / gains[k]``."""
    alone = math.log1p(min(model.gains)) * (1 + MARGIN) / math.log(2)
    return min(alone, _out_of_reach(1 / np.array(model.gains), 1))


def static_bound(model: ChannelRows, good_enough: float) -> float:
    """Where ``Σ z_k² g_k ≤ 1`` for all reflections, the power ``Σ f_k / g_k`` is at least ``(Σ z_k √f_k)²``."""

    def proof(mixing: Complex) -> float:
        return _out_of_reach(np.abs(mixing.diagonal()), 0.5)

    return tightened(model, _value, proof, dynamic_bound(model, good_enough), good_enough)


def _value(gram: Complex) -> tuple[float, Complex]:
    """The logarithm of the best rate."""
    gains = gram.diagonal().real + LEAST_GAIN
    rate, _, powers, slopes = _balance(1 / gains, 1)
    return float(np.log(rate)), np.diag(np.sqrt(powers / gains / (powers @ (1 + slopes)))).astype(complex)


def _out_of_reach(prices: Real, exponent: float) -> float:
    """A rate in bit/s/Hz at which ``Σ prices[k] f_k^exponent`` passes 1, however the frame is divided.

    The sum is convex in the shares, so it lies above its tangent, which is least in a corner of the simplex.
    """
    with np.errstate(all="ignore"):
        rate, shares, terms, slopes = _balance(prices / (1 + 2 * MARGIN), exponent)
        falls = exponent * terms * slopes / shares
        least = (1 + 2 * MARGIN) * (terms.sum() + falls @ shares - falls.max())
    return rate * (1 + MARGIN) / math.log(2) if least >= 1 + MARGIN else math.inf


def _balance(prices: Real, exponent: float) -> tuple[float, Real, Real, Real]:
    """The best rate with ``Σ prices[k] f_k^exponent = 1``, its shares, those terms, and each ``-d log f / d log τ``.

    Newton's method on the logarithms of the rates within the shares, ``u = r / τ``. At the optimum, a little more time
    saves the same in every share.
    """
    log_prices = np.log(prices)
    nats = np.logaddexp(0, -log_prices / exponent)
    for _ in range(MAX_NEWTON_STEPS):
        rate = 1 / (1 / nats).sum()
        shares, filled = rate / nats, -np.expm1(-nats)
        log_terms = log_prices + exponent * (nats + np.log(shares * filled))
        slopes = np.where(nats < 1e-3, nats / 2 + nats**2 / 12, nats / filled - 1)
        savings = log_terms + np.log(slopes / shares)
        savings_growth = exponent * slopes + 1 + (slopes + 1) * (nats - slopes) / slopes
        log_total = np.logaddexp.reduce(log_terms)
        total_growth = exponent * (shares + np.exp(log_terms - log_total) * slopes) / savings_growth
        steps = ((total_growth @ savings - log_total) / total_growth.sum() - savings) / savings_growth
        if not np.abs(steps).max() > 1e-12:
            break
        nats = nats * np.exp(np.minimum(steps, 2))
    return float(rate), shares, np.exp(log_terms), slopes
