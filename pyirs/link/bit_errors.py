"""The exact bit error rate of uncoded, Gray-mapped QAM."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real
from pyirs.link.mcs import checked_sinr_db

ORDERS = (2, 4, 16, 64, 256, 1024, 4096)


def bit_error_rate(sinr_db: ArrayLike, *, order: int) -> Real:
    """The share of wrong bits for uncoded, Gray-mapped square QAM in Gaussian noise, entry by entry.

    It is exact: the sum, over every level sent and every level decided, of its probability times its wrong bits. For
    ``order=4`` that is ``Q(√SINR)``.

    Args:
        sinr_db: A symbol's mean energy over that of the noise, Es/N0, in dB. Any shape.
        order: The number of points: 4, 16, 64, 256, 1024 or 4096, or 2 for BPSK.
    """
    from scipy.special import ndtr

    if (order := _checks.count("order", order)) not in ORDERS:
        raise ValueError(f"order={order} is not BPSK or a square QAM: give one of {', '.join(map(str, ORDERS))}")
    levels = max(2, math.isqrt(order))
    half_gap = np.sqrt(10 ** (checked_sinr_db(sinr_db) / 10) * (2 if order == 2 else 3 / (order - 1)))
    gray = np.arange(levels) ^ (np.arange(levels) >> 1)
    wrong = np.bitwise_count(gray[:, None] ^ gray).astype(int)
    # Noise that passes the n-th threshold changes the wrong bits by the step from n - 1 levels away to n.
    steps = np.diff(wrong, axis=1)
    errors = sum(2 * steps.trace(n) * ndtr(-(2 * n + 1) * half_gap) for n in range(levels - 1))
    return np.asarray(errors / (levels * math.log2(levels)))[()]
