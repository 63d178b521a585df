"""One rate function per access scheme.

Each takes (K, N) ``channels`` h, (N, K) ``beamformers`` w in √W and the noise σ² in W, and returns
(K,) rates in bit/s/Hz. Below, ``S[k, t] = |h_k w_t|²`` is the power of stream t at user k.
"""

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs._ext.sic import sic_rates


def noma_rates(channels: Complex, beamformers: Complex, order: Index, noise_w: float, residual: float = 0.0) -> Real:
    """``R_t = log2(1 + min_k S[k, t] / (Σ_later S[k, i] + residual Σ_earlier S[k, i] + σ²))``.

    The minimum is over user t and all users after it in ``order``, since they all must decode stream t.
    """
    return sic_rates(channels, beamformers, order, noise_w, residual)


def sdma_rates(channels: Complex, beamformers: Complex, noise_w: float | Real) -> Real:
    """``R_k = log2(1 + S[k, k] / (Σ_{i ≠ k} S[k, i] + σ²))``."""
    received = _power(channels @ beamformers)
    own = received.diagonal().copy()
    np.fill_diagonal(received, 0)
    return _capacity(own / (received.sum(1) + noise_w))


def rsma_rates(
    channels: Complex, beamformers: Complex, common: Complex, shares: Real, noise_w: float, residual: float = 0.0
) -> Real:
    """``R_k = shares[k] R_c + log2(1 + S[k, k] / (Σ_{i ≠ k} S[k, i] + residual S[k, c] + σ²))``.

    The common stream c is decoded first: ``R_c = log2(1 + min_k S[k, c] / (Σ_i S[k, i] + σ²))``. The minimum is
    over the users who have a share or a private stream; one who is sent nothing need not decode.
    """
    heard = _power(channels @ common)
    common_rates = _capacity(heard / (_power(channels @ beamformers).sum(1) + noise_w))
    common_rate = min(common_rates[(shares > 0) | beamformers.any(0)], default=0.0)
    return shares * common_rate + sdma_rates(channels, beamformers, noise_w + residual * heard)


def oma_rates(channels: Complex, beamformers: Complex, time_shares: Real, noise_w: float) -> Real:
    """``R_k = τ_k log2(1 + S[k, k] / (τ_k σ²))``, where ``‖w_k‖²`` is a power averaged over the whole frame."""
    own = _power((channels * beamformers.T).sum(1))
    return time_shares * _capacity(own / noise_w / np.maximum(time_shares, 1e-200))


def _power(amplitudes: Complex) -> Real:
    return amplitudes.real**2 + amplitudes.imag**2


def _capacity(sinr: Real) -> Real:
    return np.log1p(sinr) / np.log(2)
