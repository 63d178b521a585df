"""Rayleigh links with gains of −65 (direct), −54 and −46 dB, and a power 75 dB above the noise."""

from typing import Any

import numpy as np

import pyirs


def gaussian(rng: np.random.Generator, gain_db: float, *shape: int) -> np.ndarray:
    return rng.normal(size=(*shape, 2)) @ [1, 1j] * np.sqrt(10 ** (gain_db / 10) / 2)


def draw(seed: int, antennas: int, user_antennas: list[int], elements: int, *band: int, **options: Any) -> Any:
    """A ``Realization``, or a ``Wideband`` if a number of subcarriers follows. They fade independently."""
    rng, rows = np.random.default_rng(seed), sum(user_antennas)
    return (pyirs.Wideband if band else pyirs.Realization)(
        gaussian(rng, -65, *band, rows, antennas),
        gaussian(rng, -54, *band, elements, antennas),
        gaussian(rng, -46, *band, rows, elements),
        power_w=1,
        noise_w=10**-7.5,
        user_antennas=user_antennas,
        **options,
    )
