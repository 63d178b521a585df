"""The rates of linear precoding."""

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.realization import Realization
from pyirs.model.solution.base import Solution, capacity, powers
from pyirs.model.solution.reception import Decoding, every_other_disturbs


class SDMASolution(Solution):
    """Every other stream is noise: ``R_k = log2(1 + |h_k w_k|² / (Σ_{i ≠ k} |h_k w_i|² + σ²))``.

    With several antennas at a receiver, ``R_k = log2 det(I + W_kᴴ H_kᴴ C_k⁻¹ H_k W_k)``, where C_k holds the noise and
    all other users' streams. In the uplink that is linear MMSE reception at the serving station.
    """

    def _decoding(self) -> Decoding:
        return every_other_disturbs(self.order.shape[-1])

    def _rates(self, realization: Realization, channels: Complex) -> Real:
        return sdma_rates(powers(channels @ self.beamformers), realization.noise_w)


def sdma_rates(received: Real, noise: float | Real) -> Real:
    """(K,) rates, where ``received[k, t]`` is the power of stream t at user k."""
    others = received.copy()
    np.fill_diagonal(others, 0)
    return capacity(received.diagonal() / (others.sum(1) + noise))
