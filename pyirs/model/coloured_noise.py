"""An amplifier's noise reaches all of a receiver's antennas, so it is coloured. A filter there makes it white."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs._arrays import Complex

Filters = list[tuple[slice, Complex]]  # each receiver's antennas, and its (…, r, r) filter


def whitening_filters(noises: Complex, receivers: Sequence[slice], noise_w: Any) -> Filters:
    """``(I + B Bᴴ / σ²)^(−1/2)`` for each receiver's rows B of the (…, Q, sources) noise amplitudes."""
    filters = []
    for part, own_w in zip(receivers, np.broadcast_to(noise_w, len(receivers)), strict=True):
        vectors, values, _ = np.linalg.svd(noises[..., part, :] / own_w**0.5, full_matrices=False)
        change = (vectors * (1 / np.sqrt(1 + values**2) - 1)[..., None, :]) @ vectors.conj().mT
        filters.append((part, np.eye(part.stop - part.start) + change))
    return filters


def filtered(filters: Filters, rows: Complex) -> Complex:
    """(…, Q, columns) with each receiver's filter applied."""
    return np.concatenate([each @ rows[..., part, :] for part, each in filters], -2)
