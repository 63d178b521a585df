"""How scattered fading changes from slot to slot. Each process gives real and imaginary parts of variance 1."""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from pyirs._arrays import Complex, Real

MODELS = ("jakes", "first-order")
SINUSOIDS = 32
SPECTRA = 1021  # a prime, so that the gains that share one spectrum line up with no array
BLOCK = 2**16  # terms that are summed while they are in the processor's cache
MISLEADING = 0.2  # Jakes's later peaks reach 0.16, which the first-order process misses at any speed


class Process(Protocol):
    def fill(self, parts: Real, step: int, rng: np.random.Generator) -> Iterator[slice]:
        """Writes the next slot into ``parts``, and yields each ``step`` rows once they are written."""


class FirstOrder:
    """``w ← ρ w + sqrt(1 - ρ²) noise``. Slots are independent for a correlation ρ of 0, and all the same for 1."""

    def __init__(self, correlation: float = 0.0) -> None:
        self._correlation = correlation
        self._last: Real | None = None

    def fill(self, parts: Real, step: int, rng: np.random.Generator) -> Iterator[slice]:
        correlation, last = self._correlation, self._last
        if correlation and last is None:
            self._last = np.empty(parts.shape)
        for rows in _slices(len(parts), step):
            block = parts[rows]
            if last is not None and correlation == 1:
                block[:] = last[rows]
            else:
                rng.standard_normal(out=block)
                if last is not None:
                    block *= math.sqrt(1 - correlation**2)
                    block += correlation * last[rows]
                if self._last is not None:
                    self._last[rows] = block
            yield rows


class Jakes:
    """Each gain in slot n is ``Σ_s ± exp(j (n shift cos α_s + φ_s))``, scaled, over S sinusoids.

    The angles ``α_s = π (s + u) / S`` have one uniform offset u, so the correlation over n slots is ``J0(n shift)``.
    Gains take their angles and phases from one of ``SPECTRA`` sets, and their signs are their own. A gain thus keeps
    S bits, however many slots are drawn.

    Args:
        shift: The largest Doppler shift, in radians per slot.
        seed: Joins the first slot's generator in drawing the sinusoids.
    """

    def __init__(self, shift: float, seed: int) -> None:
        self._shift, self._seed = shift, seed
        self._phasors: Complex | None = None

    def fill(self, parts: Real, step: int, rng: np.random.Generator) -> Iterator[slice]:
        count = parts.size // 2
        if self._phasors is None:
            self._phasors = self._start(count, np.random.default_rng([self._seed, int(rng.integers(2**63))]))
        else:
            self._phasors *= self._turns
        phasors = self._phasors.view(float).reshape(-1, SINUSOIDS, 2)
        spectra, each = self._signs.shape[:2]
        sums = np.empty((spectra, each, 2))
        for some in _slices(spectra, max(1, BLOCK // (each * SINUSOIDS))):
            bits = np.unpackbits(self._signs[some]).reshape(-1, each, SINUSOIDS)
            np.matmul(bits.astype(float), 2 * phasors[some], out=sums[some])
        gains = sums.view(complex)[..., 0]
        gains -= self._phasors.sum(1)[:, None]  # from bits to signs
        parts.view(complex).reshape(-1)[:] = gains.T.reshape(-1)[:count]
        return _slices(len(parts), step)

    def _start(self, count: int, rng: np.random.Generator) -> Complex:
        spectra = min(count, SPECTRA)
        angles = np.pi * (np.arange(SINUSOIDS) + rng.random((spectra, 1))) / SINUSOIDS
        self._turns = np.exp(1j * self._shift * np.cos(angles))
        self._signs = rng.integers(256, size=(spectra, math.ceil(count / spectra), SINUSOIDS // 8), dtype=np.uint8)
        return math.sqrt(2 / SINUSOIDS) * np.exp(2j * np.pi * rng.random((spectra, SINUSOIDS)))


def jakes_correlation(radians: float) -> float:
    from scipy.special import j0

    return float(j0(radians))


def first_order_misleads(shift: float, lag: int) -> bool:
    """Whether it holds a gain's power over ``lag`` slots far better than Jakes's model does."""
    return jakes_correlation(shift) ** (2 * lag) - jakes_correlation(lag * shift) ** 2 > MISLEADING


def _slices(count: int, step: int) -> Iterator[slice]:
    return (slice(start, start + step) for start in range(0, count, step))
