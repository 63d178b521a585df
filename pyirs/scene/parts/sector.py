"""The sector antenna of 3GPP TR 38.901, section 7.3."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from pyirs._arrays import Real
from pyirs._ext.fading.trigonometry import phasors
from pyirs.scene import settings, units
from pyirs.scene.parts.arrays import DirectionalPattern, ElementArray, Formula, element_count, element_spacing
from pyirs.scene.settings import Point


class SectorPattern(DirectionalPattern):
    """The report's element: ``8 - min(12 (azimuth² + elevation²) / 65°², 30)`` dBi."""

    def gains(self, azimuth: Real, elevation: Real) -> Real:
        return _element_gains(azimuth, elevation)


def _turned_by_azimuth(name: str, value: Any) -> None:
    raise TypeError(f"{name}={value!r} is not for a SectorAntenna: turn it with azimuth_deg and downtilt_deg")


@dataclass(repr=False)
class SectorAntenna(ElementArray):
    """A level row of N ports. Each port is an upright column of the report's elements, λ/2 apart, steered down.

    With θ from the zenith and φ off the azimuth, in degrees, an element has the gain
    ``8 - min(min(12 ((θ - 90) / 65)², 30) + min(12 (φ / 65)², 30), 30)`` dBi. A column of n multiplies it by
    ``|Σ_i exp(jπ i (cos θ - cos(90° + downtilt)))|² / n``.

    Args:
        ports: N, the antennas that an optimizer sees.
        azimuth_deg: Where it faces, in degrees from +x towards +y.
        downtilt_deg: Where each column is steered, in degrees below the horizon.
        column_elements: The elements in each column. With 1, a port is the bare element.
        spacing: The distance between ports, in wavelengths.
    """

    ports: int = 1
    _: KW_ONLY
    azimuth_deg: float = 0.0
    downtilt_deg: float = 12.0
    column_elements: int = 10
    spacing: float = 0.5

    _rules: ClassVar = {
        "ports": element_count,
        "azimuth_deg": units.degrees,
        "downtilt_deg": lambda name, value: units.degrees(name, settings.between(-90, 90)(name, value)),
        "column_elements": element_count,
        "spacing": element_spacing,
        "normal": _turned_by_azimuth,
        "element_pattern": settings.refused("a SectorAntenna, which has the report's: override pattern instead"),
    }

    @property
    def normal(self) -> Point:  # type: ignore[override]
        """The level direction that it faces."""
        azimuth = math.radians(self.azimuth_deg)
        return math.cos(azimuth), math.sin(azimuth), 0.0

    def element_positions(self) -> Real:
        """(ports, 3) offsets in wavelengths."""
        x, y, _ = self.normal
        return np.multiply.outer((np.arange(self.ports) - (self.ports - 1) / 2) * self.spacing, (-y, x, 0))

    def pattern(self, direction: Real) -> float:
        """A port's power gain towards the (3,) unit vector ``direction``."""
        return float(_gains(np.asarray(direction, float), self.normal, self.downtilt_deg, self.column_elements))

    def _pattern_as_formula(self) -> Formula | None:
        own = settings.overrides(self, "pattern", _BUILT_IN_PATTERN)
        return None if own else (_gains, self.downtilt_deg, self.column_elements)

    def _size_by_settings(self) -> int:
        return self.ports if type(self) is SectorAntenna else 1


_BUILT_IN_PATTERN = SectorAntenna.pattern


def _gains(direction: Any, normal: Any, downtilt_deg: float, elements: int) -> Real:
    (x, y, z), (ahead_x, ahead_y, _) = direction, normal
    across = np.arctan2(y * ahead_x - x * ahead_y, x * ahead_x + y * ahead_y)
    half_step = math.pi / 2 * (z + math.sin(math.radians(downtilt_deg)))
    half_step = np.where(half_step == 0, 1e-20, half_step)
    column = (np.sin(elements * half_step) / np.sin(half_step)) ** 2 / elements
    return _element_gains(across, np.arcsin(np.clip(z, -1, 1))) * column


def _element_gains(azimuth: Real, elevation: Real) -> Real:
    loss_db = np.minimum(12 / math.radians(65) ** 2 * (azimuth**2 + elevation**2), 30)
    return np.exp(math.log(10) / 10 * (8 - loss_db))


def line_gain(half_step: Real, elements: int) -> Real:
    """``|Σ_i exp(2j i half_step)|² / elements``, by Chebyshev's recurrence, which has no pole at a grating lobe."""
    twice = 2 * phasors(half_step).real
    before, sum_ = np.zeros(twice.shape), np.ones(twice.shape)
    for _ in range(elements - 1):
        before, sum_ = sum_, twice * sum_ - before
    return sum_ * sum_ / elements
