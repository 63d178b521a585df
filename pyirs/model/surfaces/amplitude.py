"""Reflection amplitudes that depend on the phase. Pass one, or any function, as ``amplitude=``."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real
from pyirs._mistakes import warn_once
from pyirs.model.tolerance import SINGLE

LEAST_GAP = math.radians(15)  # a narrower one costs a design next to nothing


@dataclass(frozen=True, kw_only=True)
class PracticalAmplitude:
    """``(1 - minimum) ((sin(θ - offset) + 1) / 2)^steepness + minimum``. Immutable.

    The model and its defaults are those of Abeywickrama, Zhang, Wu and Yuen (2020).

    Args:
        minimum: The least amplitude, 0 to 1. It lies at ``θ = offset - π/2``.
        offset: In radians.
        steepness: 0 or more. With 0 the element is lossless.
    """

    minimum: float = 0.2
    offset: float = 0.43 * math.pi
    steepness: float = 1.6

    def __post_init__(self) -> None:
        vars(self).update(
            minimum=_checks.within("minimum", self.minimum, 0, 1),
            offset=_checks.finite("offset", self.offset),
            steepness=_checks.within("steepness", self.steepness, 0, math.inf),
        )
        if abs(self.offset) > 2 * math.pi + 0.02:
            warn_once(f"offset={self.offset:g} is more than a turn, so it seems to be in degrees: give radians")

    def __call__(self, phases: ArrayLike) -> Real:
        """The amplitudes at ``phases`` radians, in their shape."""
        rise = (np.sin(np.subtract(phases, self.offset)) + 1) / 2
        return (1 - self.minimum) * rise**self.steepness + self.minimum


@dataclass(frozen=True, repr=False)
class TabulatedAmplitude:
    """Measured amplitudes, joined by straight lines round the circle: the last point joins the first. Immutable.

    So a design may use every phase. A table that leaves a gap brings a warning: for a cell that cannot reach all
    phases, use :class:`ElementModel` or :class:`ElementIRS`.

    Args:
        phases: (P,) radians in any order, spanning at most 2π. Convert degrees with ``numpy.radians``.
        amplitudes: (P,) numbers from 0 to 1. Convert dB with ``10 ** (db / 20)``.
    """

    phases: Sequence[float]
    amplitudes: Sequence[float]

    def __post_init__(self) -> None:
        phases = _checks.vector("phases", self.phases)
        amplitudes = _checks.vector("amplitudes", self.amplitudes)
        if not phases.size:
            raise ValueError(f"phases has shape {phases.shape}: give a list of at least one angle")
        _checks.shaped("amplitudes", amplitudes, phases.shape, "one per phase")
        _checks.energy("phases", phases)
        # Tables often close the circle with a rounded 2π, such as 6.2832.
        if (span := np.ptp(phases)) > 2 * np.pi + 0.02:
            raise ValueError(f"phases span {span:g}, more than 2π: give one turn in radians, as numpy.radians does")
        if not (passive := (amplitudes >= 0) & (amplitudes <= 1 + SINGLE)).all():
            raise ValueError(f"amplitudes holds {amplitudes[~passive][0]}: give 0 to 1, as 10 ** (db / 20) does")
        # Readings at one phase, such as -π and π, are averaged, so that the curve has no jump.
        turns, group = np.unique(np.round(phases / (2 * np.pi) % 1, 12) % 1, return_inverse=True)
        means = np.bincount(group, np.minimum(amplitudes, 1)) / np.bincount(group)
        knots = 2 * np.pi * np.r_[turns[-1] - 1, turns, turns[0] + 1], np.r_[means[-1], means, means[0]]
        vars(self).update(phases=tuple(phases.tolist()), amplitudes=tuple(amplitudes.tolist()), _knots=knots)
        _warn_of_gap(knots[0][1:])

    def __call__(self, phases: ArrayLike) -> Real:
        """The amplitudes at ``phases`` radians, in their shape."""
        return np.interp(np.mod(phases, 2 * np.pi), *vars(self)["_knots"])

    def __repr__(self) -> str:
        span = f"{min(self.amplitudes):g} to {max(self.amplitudes):g}"
        return f"<{type(self).__name__} of {len(self.phases)} points, {span}>"


def _warn_of_gap(knots: Real) -> None:
    """``knots`` rise through one whole turn. A gap is a step well beyond the table's usual one."""
    steps = np.diff(knots)
    widest = int(steps.argmax())
    if len(steps) > 1 and steps[widest] > max(LEAST_GAP, 1.9 * np.median(np.delete(steps, widest))):
        start, stop = np.degrees(knots[widest : widest + 2]) % 360
        warn_once(
            f"TabulatedAmplitude has no reading between {start:.0f}° and {stop:.0f}°, and designs will use the phases "
            "in that gap. If the cell cannot reach them, use ElementIRS or ElementModel with "
            "states=amplitudes * np.exp(1j * phases). If it can, add readings there"
        )
