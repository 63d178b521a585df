"""Arrays of antennas or of reflecting elements."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any, ClassVar, TypeAlias

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real
from pyirs._ext.fading.trigonometry import angles
from pyirs._mistakes import warn_once
from pyirs.scene import settings
from pyirs.scene.settings import Point, Settings

MAX_ELEMENTS = 2**20

# A function, then its last arguments. Its first two are the x, y and z of unit directions, and of unit normals.
Formula: TypeAlias = tuple[Any, ...]


@dataclass(repr=False)
class CosinePattern(Settings):
    """A front-only element: the power gain is ``10^(peak_dbi / 10) cos(angle)^exponent``, and 0 from 90° on.

    Args:
        exponent: 0 to 1000. 1 is a flat aperture, 0 an even half-space; more is narrower.
        peak_dbi: The gain along the array's normal, in dBi.
    """

    exponent: float = 1.0
    _: KW_ONLY
    peak_dbi: float = 0.0

    _rules: ClassVar = {"exponent": settings.between(0, 1000), "peak_dbi": settings.between(-100, 100)}

    def __call__(self, angle: float) -> float:
        """The power gain at ``angle`` radians off the normal."""
        if abs(angle) > 2 * math.pi:
            warn_once("CosinePattern got an angle past 2π, which looks like degrees: give radians", self)
        return 10 ** (self.peak_dbi / 10) * math.cos(angle) ** self.exponent if abs(angle) < math.pi / 2 else 0.0


_BUILT_IN_COSINE = CosinePattern.__call__


class DirectionalPattern(Settings, ABC):
    """An ``element_pattern`` over two angles, such as a measured one. Subclass it for your own."""

    @abstractmethod
    def gains(self, azimuth: Real, elevation: Real) -> Real:
        """Linear power gains, in the shape of the angles, which are in radians and in the array's own frame.

        Args:
            azimuth: From the array's normal, -π to π, counter-clockwise seen from its top.
            elevation: -π/2 to π/2, positive towards its top. That is ``up`` where an array has one, and otherwise z.
        """

    def _checked_gains(self, azimuth: Real, elevation: Real) -> Real:
        gains = np.asarray(result := self.gains(azimuth, elevation))
        fits = gains.shape == np.shape(azimuth) and gains.dtype.kind in "iuf"
        if not (fits and gains.min(initial=0) >= 0 and gains.max(initial=0) <= 1e30):
            remedy = "return a finite power gain of 0 or more, not dB, for each pair of angles"
            raise settings.override_error(self, "gains", result, remedy)
        return gains


def _element_pattern(name: str, value: Any) -> Any:
    return value if value is None or isinstance(value, DirectionalPattern) else _checks.function(name, value)


class ElementArray(Settings, ABC):
    """The antennas of a base station or the elements of a surface. Subclass it for a new shape or pattern.

    Attributes:
        normal: The direction that the elements face.
        element_pattern: Maps the angle off ``normal``, in radians, to a power gain. Or a
            :class:`DirectionalPattern`, or None for isotropic elements.
    """

    normal: Sequence[float] = (0.0, -1.0, 0.0)
    element_pattern: Callable[[float], float] | DirectionalPattern | None = None

    _rules: ClassVar = {"normal": settings.direction, "element_pattern": _element_pattern}
    _elsewhere: ClassVar = {
        "position": "set it on the entity that holds the array",
        "bits": "set it on the IRS that holds the array",
        "amplitude": "set it on the IRS that holds the array",
    }

    @abstractmethod
    def element_positions(self) -> Real:
        """(elements, 3) offsets from the entity's position along the scene's x, y and z, in wavelengths."""

    def pattern(self, direction: Real) -> float:
        """Each element's power gain, 0 or more, towards the (3,) unit vector ``direction`` in the scene's axes."""
        if self.element_pattern is None:
            return 1.0
        if isinstance(self.element_pattern, DirectionalPattern):
            own = in_own_frame(direction, settings.direction("normal", self.normal), self._top())
            return float(self.element_pattern._checked_gains(*own_angles(*np.reshape(own, (3, 1))))[0])
        cosine = float(direction @ self.normal) / math.hypot(*self.normal)
        return self.element_pattern(math.acos(max(-1.0, min(1.0, cosine))))

    def _pattern_as_formula(self) -> Formula | None:
        """``pattern`` in a form that serves many arrays and directions at once. None where only calling it can tell."""
        cosine = self.element_pattern
        if isinstance(cosine, DirectionalPattern) and not has_own_pattern(self):
            return _directional_gains, self._top(), cosine._checked_gains
        if type(cosine) is not CosinePattern or CosinePattern.__call__ is not _BUILT_IN_COSINE or has_own_pattern(self):
            return None
        return _cosine_gains, cosine.exponent, cosine.peak_dbi

    def _top(self) -> Point:
        return getattr(self, "up", None) or _default_up(settings.direction("normal", self.normal))

    def _size_by_settings(self) -> int:
        """The number of elements where the settings tell it, and otherwise 1."""
        return 1


_BUILT_IN_PATTERN = ElementArray.pattern


def _cosine_gains(direction: Any, normal: Any, exponent: float, peak_dbi: float) -> Real:
    cosines = direction[0] * normal[0] + direction[1] * normal[1] + direction[2] * normal[2]
    return 10 ** (peak_dbi / 10) * (cosines > 0) * abs(cosines) ** exponent


def _directional_gains(direction: Any, normal: Any, up: Point, gains: Callable[[Real, Real], Real]) -> Real:
    return gains(*own_angles(*in_own_frame(direction, normal, up)))


def in_own_frame(direction: Any, normal: Any, up: Point) -> list[Real]:
    """The directions' components along an array's unit normal, towards its left and towards its top."""
    x, y, z = _cross(up, normal)
    length = np.sqrt(x * x + y * y + z * z)
    left = x / length, y / length, z / length
    return [direction[0] * x + direction[1] * y + direction[2] * z for x, y, z in (normal, left, _cross(normal, left))]


def own_angles(ahead: Real, left: Real, top: Real) -> tuple[Real, Real]:
    """The azimuth and the elevation."""
    return angles(left, ahead), angles(top, np.sqrt(ahead * ahead + left * left))


def has_own_pattern(array: ElementArray) -> bool:
    return settings.overrides(array, "pattern", _BUILT_IN_PATTERN)


def element_count(name: str, value: int) -> int:
    return _checks.count(name, value, most=MAX_ELEMENTS)


def element_spacing(name: str, value: float) -> float:
    return _checks.within(name, _checks.positive(name, value), 0, 1e6)


def grid_spacing(name: str, value: Any) -> float | tuple[float, float]:
    if not isinstance(value, tuple | list | np.ndarray) or np.size(value) == 1:
        return element_spacing(name, value)
    if np.shape(value) != (2,):
        raise ValueError(f"{name}={value!r} is no spacing: give one number, or (between rows, between columns)")
    return element_spacing(name, value[0]), element_spacing(name, value[1])


def per_axis(spacing: Any) -> tuple[float, float]:
    """Between rows, and between columns."""
    return spacing if isinstance(spacing, tuple) else (spacing, spacing)


@dataclass(repr=False)
class ULA(ElementArray):
    """A uniform linear array, centred on its entity.

    Args:
        n: The number of elements.
        spacing: The distance between neighbours, in wavelengths.
        axis: The direction from the first element to the last.
        normal: The direction that the elements face. It matters only to ``element_pattern``.
        element_pattern: Maps the angle off ``normal`` to a power gain, as :class:`CosinePattern` does.
    """

    n: int
    spacing: float = 0.5
    _: KW_ONLY
    axis: Sequence[float] = (0, 1, 0)
    normal: Sequence[float] = (1, 0, 0)
    element_pattern: Callable[[float], float] | DirectionalPattern | None = None

    _rules: ClassVar = {"n": element_count, "spacing": element_spacing, "axis": settings.direction}

    def element_positions(self) -> Real:
        """(n, 3) offsets in wavelengths."""
        return _line(self.n, self.spacing, self.axis).copy()

    def _size_by_settings(self) -> int:
        return self.n if type(self) is ULA else 1


@dataclass(repr=False)
class URA(ElementArray):
    """A uniform rectangular array, centred on its entity. By default it stands in the x–z plane and faces −y.

    Element ``row * columns + column`` is counted from the bottom left, seen from the front.

    Args:
        rows: The number of rows, stacked along ``up``.
        columns: The number of elements in a row.
        spacing: The distance between neighbours, in wavelengths: one number, or (between rows, between columns).
        normal: The direction that the array faces.
        up: The rows are stacked along its projection on the array's plane. By default z, or y for a level array.
        element_pattern: Maps the angle off ``normal`` to a power gain, as :class:`CosinePattern` does.
    """

    rows: int
    columns: int
    spacing: float | Sequence[float] = 0.5
    _: KW_ONLY
    normal: Sequence[float] = (0, -1, 0)
    up: Sequence[float] | None = None
    element_pattern: Callable[[float], float] | DirectionalPattern | None = None

    _rules: ClassVar = {
        "rows": element_count,
        "columns": element_count,
        "spacing": grid_spacing,
        "up": settings.optional(settings.direction),
    }

    def __post_init__(self) -> None:
        _grid(self.rows, self.columns, self.spacing, self.normal, self.up)  # refuses settings that clash

    def element_positions(self) -> Real:
        """(rows * columns, 3) offsets in wavelengths."""
        return _grid(self.rows, self.columns, self.spacing, self.normal, self.up).copy()

    def _size_by_settings(self) -> int:
        return self.rows * self.columns if type(self) is URA else 1


@lru_cache(maxsize=16)
def _line(count: int, spacing: float, axis: Point) -> Real:
    return np.multiply.outer((np.arange(count) - (count - 1) / 2) * spacing, axis)


@lru_cache(maxsize=16)
def _grid(rows: int, columns: int, spacing: Any, normal: Point, up: Point | None) -> Real:
    if rows * columns > MAX_ELEMENTS:
        raise ValueError(f"rows={rows} and columns={columns} make too many elements: give at most {MAX_ELEMENTS}")
    if up is None:
        up = _default_up(normal)
    right = _cross(up, normal)
    if math.hypot(*right) < 1e-9:
        raise ValueError(f"up={up} is parallel to normal={normal}: give a direction in the array's plane")
    right = settings.direction("right", right)
    height, width = per_axis(spacing)
    return (_line(rows, height, _cross(normal, right))[:, None] + _line(columns, width, right)).reshape(-1, 3)


def _default_up(normal: Point) -> Point:
    return (0, 0, 1) if math.hypot(*normal[:2]) > 1e-6 else (0, 1, 0)


def _cross(a: Point, b: Point) -> Point:
    # np.cross takes longer than a whole draw, and a surface on a drone turns at every draw.
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
