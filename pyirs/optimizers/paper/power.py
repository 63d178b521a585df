"""The paper's Theorem 1: the best shares of power for one antenna and fixed phases."""

import math

import numpy as np

from pyirs._arrays import Complex, Real

SILENT = 1e-100  # an SNR below this counts as no channel at all


def balanced_powers(gains: Real) -> tuple[Real, float]:
    """The shares of power that give every stream the same SINR Q, and that Q.

    The paper finds Q as ``1 / λ_max(Π)``. Written out, that eigenvalue equation is
    ``Σ_k Q (1 + Q)^k / gains[k] = 1``, which stays accurate where the gains lie far apart.

    A stream must also be decoded by all later users, so where ``gains`` does not rise, the least later
    gain takes its place. A stream that some decoder cannot hear gets no power, and Q is that of the rest.

    Args:
        gains: (K,) SNRs ``P |h_k|² / σ²``, from first decoded to last.

    Returns:
        (K,) shares α, which add up to 1 unless no stream can be served, and Q.
    """
    worst = np.minimum.accumulate(gains[::-1])[::-1]
    served = worst[worst > SILENT].tolist()
    shares = np.zeros(len(gains))
    if not served:
        return shares, 0.0
    sinr, later = _common_sinr(served), 0.0
    for place in range(-1, -len(served) - 1, -1):
        shares[place] = sinr * (later + 1 / served[place])
        later += shares[place]
    return shares / later, sinr


def powers_as_beamformers(gains: Real) -> Complex:
    """The shares of :func:`balanced_powers` as (1, K) amplitudes."""
    return np.sqrt(balanced_powers(gains)[0])[None].astype(complex)


def _common_sinr(gains: list[float]) -> float:
    """Newton's method on log(power) against log(Q), which is convex: from above the root it cannot overshoot."""
    sinr = min(gain ** (1 / (place + 1)) for place, gain in enumerate(gains))
    for _ in range(100):
        terms = [sinr * math.exp(place * math.log1p(sinr) - math.log(gain)) for place, gain in enumerate(gains)]
        power = sum(terms)
        slope = 1 + sinr / (1 + sinr) * sum(place * term for place, term in enumerate(terms)) / power
        sinr *= power ** (-1 / slope)
        if abs(power - 1) < 1e-13:
            break
    return sinr
