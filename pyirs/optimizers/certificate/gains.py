"""Bounds on channel gains that hold for all phases. The kernel only proposes; :func:`dual_bound` proves."""

from functools import lru_cache

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs._ext.relax import FACTOR_RANK, relax

ITERATIONS = 30  # of the kernel, between two verifications
MAX_ROUNDS = 10
MAX_WORK = 300_000  # rounds times entries of the links, for one user
SETTLED = 1e-4  # the duality gap, as a share of the power, at which a relaxation counts as solved
MARGIN = 1e-8  # covers rounding in short formulas, and the 1e-9 by which a Solution may pass its limits


def dual_bound(links: Complex, multipliers: Real, elements: Index | None = None) -> float:
    """A number that ``‖v @ links‖²`` does not pass for any v with all ``|v[m]| ≤ 1``.

    With ``B = links / √y`` for any y > 0, ``‖v @ links‖² ≤ λ_max(BᴴB) Σ y``. In other words, y scaled by that
    eigenvalue is dual feasible: ``diag(y) - links linksᴴ ⪰ 0``. Good ``multipliers`` y only make the bound tight.
    Rows with the same number in ``elements`` share that energy of 1, and so one multiplier.
    """
    rows, columns = links.shape
    elements = np.arange(rows) if elements is None else elements
    positive = np.sqrt(np.bincount(elements, multipliers**2)) + (1e-12 * multipliers.max() + 1e-100)
    scaled = links / np.sqrt(positive)[elements, None]
    gram = scaled.conj().T @ scaled if columns <= rows else scaled @ scaled.conj().T
    # Each entry of gram errs by at most (length of its sum) eps |B|ᵀ|B|, whose norm is at most len(gram) λ_max.
    rounding = 8 * len(gram) * (rows + columns) * np.finfo(float).eps
    return float(np.linalg.eigvalsh(gram)[-1] * positive.sum() * (1 + MARGIN + rounding))


def largest_gain(links: Complex) -> float:
    """A bound on one user's ``‖h‖²``, for its (M + 1, N) links. It is exact for N = 1."""
    rows, antennas = links.shape
    peak = float(np.abs(links).max())
    if peak < 1e-150:  # squares would underflow
        return 1e-200 if peak else 0.0
    aligned = float(np.linalg.norm(links / peak, axis=1).sum()) * peak
    gain = 1 + MARGIN  # by the triangle inequality, in units of aligned²
    if antennas > 1:
        unit, heard, prices = links / aligned, generic_start(antennas), np.ones(antennas)
        for _ in range(min(MAX_ROUNDS, 1 + MAX_WORK // (rows * antennas))):
            multipliers, heard, _ = relax(unit, heard, prices, None, ITERATIONS)
            gain = min(gain, dual_bound(unit, multipliers))
            if gain <= np.vdot(heard, heard).real * (1 + SETTLED):
                break
    return gain * aligned**2


@lru_cache(maxsize=16)
def generic_start(columns: int) -> Complex:
    """A start of full rank for the kernel. It is fixed, so that a bound depends on no seed."""
    start = np.exp(1j * np.outer(np.arange(1, columns + 1) ** 2, np.sqrt(np.arange(2, FACTOR_RANK + 2))))
    start.setflags(write=False)
    return start
