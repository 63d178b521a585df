"""The mutual information of bit-interleaved QAM, and the effective SINR that follows from it."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real
from pyirs.link.mcs import checked_mcs, checked_sinr_db, mcs_table

NODES = 48  # of the Gauss-Hermite rule over the noise
SATURATED = 1e-7  # bits short of all, past which a curve is not followed


class InformationCurve(NamedTuple):
    """The mean and the variance of the bits that one symbol carries, which rise with ``sinr_db``."""

    sinr_db: Real
    mean: Real
    variance: Real


@cache
def information_curve(bits_per_symbol: int) -> InformationCurve:
    """For Gray-mapped square QAM whose bits are decoded apart. Its two axes are alike, so one is integrated."""
    bits, sinr_db = bits_per_symbol // 2, np.arange(-40, 40, 0.25)
    levels = np.arange(2**bits)
    points = (2 * levels - levels[-1]) * np.sqrt(3 / (4**bits - 1))
    labels = ((levels ^ (levels >> 1))[:, None] >> np.arange(bits)) & 1
    noise, weights = np.polynomial.hermite_e.hermegauss(NODES)
    distances = 10 ** (sinr_db[:, None, None, None] / 20) * (points[:, None, None] - points) + noise[:, None]
    likelihoods = np.exp(-np.minimum(distances**2, 1000) / 2)  # (SINR, sent, noise, candidate)
    agreeing = likelihoods @ (labels[:, None] == labels)
    carried = np.log2(2 * agreeing / likelihoods.sum(-1, keepdims=True)).sum(-1)
    mean, square = (each.mean(1) @ weights / weights.sum() for each in (carried, carried**2))
    rising = mean < bits - SATURATED
    return InformationCurve(sinr_db[rising], 2 * mean[rising], 2 * (square - mean**2)[rising])


def equivalent_db(sinr_db: Real, shares: Real, bits_per_symbol: int) -> Real:
    """The effective SINR over the first axis, along which the ``shares`` add up to 1."""
    curve = information_curve(bits_per_symbol)
    mean = (np.interp(sinr_db, curve.sinr_db, curve.mean) * shares).sum(0)
    # The curve ends on both sides, but the answer always lies between the worst subcarrier and the best.
    worst, best = np.where(shares > 0, sinr_db, np.inf).min(0), np.where(shares > 0, sinr_db, -np.inf).max(0)
    return np.interp(mean, curve.mean, curve.sinr_db).clip(worst, best)


def effective_sinr_db(sinr_db: ArrayLike, *, mcs: int, table: int = 1, axis: int = 0) -> Real:
    """The one SINR at which a block fails as often as it does when it is spread over subcarriers with these.

    It is ``I⁻¹(mean I(SINR_f))`` in dB, for the mutual information I of the MCS's bit-interleaved QAM.

    Args:
        sinr_db: Each subcarrier's SINR in dB.
        mcs: The index in the table. Only its modulation matters.
        table: 1 or 2.
        axis: The axis of subcarriers, which the result lacks. In a solution's ``sinr`` it is the first.
    """
    modulation = mcs_table(table).bits_per_symbol[checked_mcs(_checks.finite("mcs", mcs), table)]
    levels = np.moveaxis(np.atleast_1d(checked_sinr_db(sinr_db)), axis, 0)
    if not len(levels):
        raise ValueError(f"sinr_db has no entries along axis={axis}: give at least one subcarrier")
    return equivalent_db(levels, np.full(levels.shape, 1 / len(levels)), int(modulation))
