"""The coupling among one surface's elements: a model of dipoles, or the user's S-parameters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs.model.coupling import MAX_COUPLED
from pyirs.model.tolerance import SINGLE
from pyirs.scene import settings
from pyirs.scene.parts.arrays import ElementArray
from pyirs.scene.settings import Settings

FREE_SPACE_OHM = 376.730313
WIRE_RADIUS = 1e-6  # in wavelengths: dipoles on one line count as this far apart, where the closed form is regular


@dataclass(repr=False, kw_only=True)
class Dipoles(Settings):
    """A surface's elements as thin, parallel dipoles with sinusoidal currents, for ``IRS(coupling=)``.

    Their mutual impedances follow from the induced EMF. Each dipole is tuned to resonance and matched to its port, so
    ``S = (Z + R I)⁻¹ (Z − R I)`` for the self resistance R, and dipoles far apart have S = 0.

    Args:
        length: From tip to tip, in wavelengths, up to 0.75.
        axis: The direction along which they lie.
        resistance_ohm: R. What it has beyond the radiation resistance is loss. None for lossless dipoles.
    """

    length: float = 0.25
    axis: Sequence[float] = (0, 0, 1)
    resistance_ohm: float | None = 50.0

    _rules: ClassVar = {
        "length": settings.between(0.01, 0.75),
        "axis": settings.direction,
        "resistance_ohm": settings.optional(_checks.positive),
    }

    def impedances(self, array: ElementArray) -> Complex:
        """The (M, M) impedance matrix Z in ohms, of one dipole at each of the array's elements."""
        settings.instance(ElementArray, "URA(6, 10)")("array", array)
        return self._impedances(np.asarray(array.element_positions(), float))

    def _impedances(self, offsets: Real) -> Complex:
        check_size(len(offsets))
        steps = offsets[:, None] - offsets
        along, across = np.abs(steps @ self.axis), np.linalg.norm(np.cross(steps, self.axis), axis=2)
        if np.count_nonzero((across < WIRE_RADIUS) & (along < self.length - 1e-9)) > len(offsets):
            raise ValueError(
                f"dipoles of length={self.length:g} overlap along axis={self.axis}: "
                "shorten them, turn them, or space the elements more widely along it"
            )
        radiation = float(_mutual_impedance(np.zeros(1), np.zeros(1), self.length)[0].real)
        if (resistance := self.resistance_ohm or radiation) < radiation:
            raise ValueError(
                f"resistance_ohm={resistance:g} is below these dipoles' radiation resistance of {radiation:.4g} ohms, "
                "so they would not be passive: give at least that, or None"
            )
        distinct, places = np.unique(np.round(across + 1j * along, 12), return_inverse=True)
        impedances = _mutual_impedance(distinct.real, distinct.imag, self.length)[places].reshape(along.shape)
        np.fill_diagonal(impedances, resistance)
        return impedances

    def _scattering(self, offsets: Real) -> Complex:
        impedances = self._impedances(offsets)
        reference = impedances[0, 0] * np.eye(len(offsets))
        return np.linalg.solve(impedances + reference, impedances - reference)


def _mutual_impedance(across: Real, along: Real, length: float) -> Complex:
    """``-∫ E I dz`` over one dipole, for unit feed currents. The other's field is three spherical waves."""
    from scipy.special import exp1

    half, k, across = length / 2, math.tau, np.maximum(across, WIRE_RADIUS)

    def primitive(z: Real) -> Complex:
        """Of ``exp(-jk (r - z)) / r``, where r is the distance from a wave's origin."""
        r = np.hypot(across, z)
        return exp1(1j * k * np.where(z > 0, across**2 / (r + np.abs(z)), r - z))

    total = np.zeros(across.shape, complex)
    for origin, weight in (-half, 1), (half, 1), (0, -2 * math.cos(k * half)):
        for feed in along - origin, origin - along:  # the upper arm, and the lower one mirrored
            tip = feed + half
            total += weight * np.exp(1j * k * tip) * (primitive(-feed) - primitive(-tip))
            total -= weight * np.exp(-1j * k * tip) * (primitive(tip) - primitive(feed))
    total *= FREE_SPACE_OHM / (8 * math.pi * math.sin(k * half) ** 2)
    return total


def check_size(elements: int) -> None:
    if elements > MAX_COUPLED:
        raise ValueError(f"coupling among M = {elements} elements is past the limit of {MAX_COUPLED}: use fewer")


def checked_coupling(name: str, value: Any) -> Dipoles | Complex:
    _checks.not_a_class(name, value)
    if isinstance(value, Dipoles):
        return value
    matrix = _checks.frozen_array(name, value, complex)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
        raise ValueError(f"{name} has shape {matrix.shape}: give the (M, M) S-parameters at the carrier, or Dipoles()")
    check_size(len(matrix))
    _checks.energy(name, matrix)
    if (norm := np.linalg.norm(matrix, 2)) > 1 + SINGLE:
        raise ValueError(
            f"{name} has a singular value of {norm:.6g}, so it is not passive: "
            "give linear S-parameters, with at most 1, and neither impedances nor dB"
        )
    return matrix
