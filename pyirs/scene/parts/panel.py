"""The polarized panel array of 3GPP TR 38.901, section 7.3."""

import copy
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real
from pyirs.scene import settings, units
from pyirs.scene.parts.arrays import (
    MAX_ELEMENTS,
    DirectionalPattern,
    ElementArray,
    Formula,
    element_count,
    grid_spacing,
    in_own_frame,
    own_angles,
    per_axis,
)
from pyirs.scene.parts.sector import SectorPattern, line_gain
from pyirs.scene.settings import Point


def _counts(name: str, value: Any) -> tuple[int, int]:
    if np.shape(value) != (2,):
        raise ValueError(f"{name}={value!r} is not a pair: give (rows, columns)")
    return element_count(name, value[0]), element_count(name, value[1])


def _slants(name: str, value: Any) -> tuple[float, ...]:
    slants = tuple(units.degrees(name, each) for each in _checks.vector(name, value).tolist())
    if len(slants) not in (1, 2):
        raise ValueError(f"{name}={value!r} is not one or two slants: give 0, (45, -45) or (0, 90), for example")
    return slants


def _tilt(name: str, value: Any) -> float:
    return units.degrees(name, settings.between(-90, 90)(name, value))


def _pattern(name: str, value: Any) -> Any:
    return None if value is None else settings.instance(DirectionalPattern, "a measured one, or None")(name, value)


def _turned_by_angles(name: str, value: Any) -> None:
    raise TypeError(f"{name}={value!r} is not for a PanelArray: turn it with azimuth_deg and mechanical_tilt_deg")


@dataclass(repr=False)
class PanelArray(ElementArray):
    """Panels of elements with one or two polarizations, wired into ports. The ports are what an optimizer sees.

    They are counted by slant, then by row from the bottom, then by column from the left, seen from the front. An
    element of the slant ζ has the field ``sqrt(G) (cos ζ, sin ζ)`` in the array's own θ and φ: the report's model 2.
    Only :class:`Clustered` and :class:`CDL` fading and traced scenes tell polarizations apart.

    Args:
        rows: The rows of elements in a panel.
        columns: The elements of one slant in a panel's row.
        spacing: Between elements, in wavelengths: one number, or (between rows, between columns).
        slants_deg: 0 for vertical elements, or two angles from the vertical, such as (45, -45).
        port: (rows, columns) of the elements of one slant that form a port, with weights of equal size.
        downtilt_deg: Where each port is steered, in degrees below the panel's normal.
        panels: (rows, columns) of panels.
        panel_spacing: Between the panels' centres, like ``spacing``. By default they join into one even grid.
        azimuth_deg: Where it faces, from +x towards +y. None draws it anew for each drop, as for a handset.
        mechanical_tilt_deg: How far its normal points below the horizon.
        element_pattern: By default the report's sector element of 8 dBi. None for isotropic elements.
    """

    rows: int = 1
    columns: int = 1
    spacing: float | Sequence[float] = 0.5
    _: KW_ONLY
    slants_deg: Any = (0.0,)
    port: Sequence[int] = (1, 1)
    downtilt_deg: float = 0.0
    panels: Sequence[int] = (1, 1)
    panel_spacing: float | Sequence[float] | None = None
    azimuth_deg: float | None = 0.0
    mechanical_tilt_deg: float = 0.0
    element_pattern: DirectionalPattern | None = field(default_factory=SectorPattern)

    _rules: ClassVar = {
        **dict.fromkeys(("rows", "columns"), element_count),
        **dict.fromkeys(("port", "panels"), _counts),
        **dict.fromkeys(("downtilt_deg", "mechanical_tilt_deg"), _tilt),
        **dict.fromkeys(("normal", "up"), _turned_by_angles),
        "spacing": grid_spacing,
        "panel_spacing": settings.optional(grid_spacing),
        "slants_deg": _slants,
        "azimuth_deg": settings.optional(units.degrees),
        "element_pattern": _pattern,
    }

    def __post_init__(self) -> None:
        self._port_places()  # refuses settings that clash

    @property
    def normal(self) -> Point:  # type: ignore[override]
        """The direction that it faces."""
        return self._towards(-self.mechanical_tilt_deg)

    @property
    def up(self) -> Point:
        """The direction in which its rows are stacked."""
        return self._towards(90 - self.mechanical_tilt_deg) if self.mechanical_tilt_deg else (0.0, 0.0, 1.0)

    def element_positions(self) -> Real:
        """(ports, 3) offsets of the ports' centres, in wavelengths."""
        heights, widths = self._port_places()
        (x, y, _), places = self._towards(0), np.empty((len(self.slants_deg), len(heights), len(widths), 3))
        places[:] = heights[:, None, None] * self.up + widths[:, None] * (-y, x, 0)
        return places.reshape(-1, 3)

    def pattern(self, direction: Real) -> float:
        """A port's power gain towards the (3,) unit vector ``direction``, over both polarizations."""
        return float(_gains(np.asarray(direction, float), self.normal, *self._pattern_arguments()))

    def _pattern_as_formula(self) -> Formula | None:
        return None if settings.overrides(self, "pattern", _BUILT_IN_PATTERN) else (_gains, *self._pattern_arguments())

    def _pattern_arguments(self) -> tuple[Any, ...]:
        element = None if self.element_pattern is None else self.element_pattern._checked_gains
        return self.up, element, self.port, per_axis(self.spacing), self.downtilt_deg

    def _is_isotropic(self) -> bool:
        return self.element_pattern is None and self.port == (1, 1) and self._pattern_as_formula() is not None

    def _size_by_settings(self) -> int:
        elements = self.rows * self.columns * math.prod(self.panels) * len(self.slants_deg)
        return elements // math.prod(self.port) if type(self) is PanelArray else 1

    def _oriented(self, rng: np.random.Generator) -> "PanelArray":
        if self.azimuth_deg is not None:
            return self
        turned = copy.copy(self)
        vars(turned)["azimuth_deg"] = 360 * rng.random()
        return turned

    def _towards(self, elevation_deg: float) -> Point:
        azimuth, elevation = math.radians(self.azimuth_deg or 0), math.radians(elevation_deg)
        return math.cos(elevation) * math.cos(azimuth), math.cos(elevation) * math.sin(azimuth), math.sin(elevation)

    def _port_places(self) -> list[Real]:
        """Along ``up``, and across."""
        shape, places = (self.rows, self.columns), []
        if math.prod(shape) * math.prod(self.panels) * len(self.slants_deg) > MAX_ELEMENTS:
            raise ValueError(f"panels={self.panels} of {shape} make too many elements: give at most {MAX_ELEMENTS}")
        for axis, (count, port, panels) in enumerate(zip(shape, self.port, self.panels, strict=True)):
            step = per_axis(self.spacing)[axis]
            pitch = count * step if self.panel_spacing is None else per_axis(self.panel_spacing)[axis]
            if count % port:
                raise ValueError(f"port={self.port} does not divide a panel of {shape}: give factors of those")
            if panels > 1 and pitch <= (count - 1) * step:
                raise ValueError(
                    f"panel_spacing={self.panel_spacing} makes the panels overlap: give the distance between their "
                    f"centres in wavelengths, above {(count - 1) * step:g}"
                )
            line = [panel * pitch + index * step for panel in range(panels) for index in range(0, count, port)]
            places.append(np.array(line) - line[-1] / 2)
        return places


_BUILT_IN_PATTERN = PanelArray.pattern


def _gains(direction: Any, normal: Any, up: Point, element: Any, port: Any, spacing: Any, downtilt_deg: float) -> Real:
    ahead, left, top = in_own_frame(direction, normal, up)
    gains = np.ones(np.shape(ahead)) if element is None else element(*own_angles(ahead, left, top))
    if port[0] > 1:
        gains = gains * line_gain(math.pi * spacing[0] * (top + math.sin(math.radians(downtilt_deg))), port[0])
    if port[1] > 1:
        gains = gains * line_gain(math.pi * spacing[1] * left, port[1])
    return gains
