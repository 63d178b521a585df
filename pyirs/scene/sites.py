"""An entity as it stands in one draw. Its overrides are called, and their results checked, here."""

import math
import warnings
from functools import lru_cache

import numpy as np

from pyirs._arrays import Real
from pyirs.scene import settings
from pyirs.scene.arrays import MAX_ELEMENTS, ElementArray
from pyirs.scene.entities import IRS, Entity, User
from pyirs.scene.settings import Point

ONE_ANTENNA = np.zeros(3).tobytes()
_BUILT_IN_PATTERN = ElementArray.pattern


class BehindSurfaceWarning(UserWarning):
    """A user or the base station stands where a surface's pattern is 0, so their link carries nothing."""


class Site:
    """Where an entity and its elements are.

    ``elements`` holds the bytes of the (size, 3) offsets. Whatever is cached is keyed by such values, never by
    the object that gave them, so no cache can hide an override or a changed setting.
    """

    __slots__ = ("directional", "elements", "entity", "name", "position", "size")
    position: Point

    def __init__(self, name: str, entity: Entity, rng: np.random.Generator) -> None:
        self.name, self.entity = name, entity
        placed = entity.place(rng)
        if (position := settings.as_point(placed)) is None:
            raise settings.broken(entity, "place", placed, "return one finite (x, y, z) in metres")
        self.position = position
        self.elements, self.size = ONE_ANTENNA, 1
        self.directional: ElementArray | None = None
        if not isinstance(entity, User):
            array = entity.array  # type: ignore[attr-defined]
            self.elements = _element_bytes(array)
            self.size = len(self.elements) // len(ONE_ANTENNA)
            if array.element_pattern is not None or settings.overrides(array, "pattern", _BUILT_IN_PATTERN):
                self.directional = array

    def gain_towards(self, other: "Site") -> float:
        """The power gain of this site's elements on the straight line to ``other``."""
        if self.directional is None:
            return 1.0
        direction = np.subtract(other.position, self.position) / math.dist(other.position, self.position)
        result = self.directional.pattern(direction)
        if not 0 <= (gain := settings.as_number(result)) <= 1e30:
            own = settings.overrides(self.directional, "pattern", _BUILT_IN_PATTERN)
            method = "pattern" if own else "element_pattern"
            raise settings.broken(self.directional, method, result, "return one finite power gain of 0 or more, not dB")
        if gain == 0 and isinstance(self.entity, IRS):
            warnings.warn(
                f"{other.name} is behind {self.name}, or in a null of its pattern, so their link carries nothing: "
                "turn the surface with its array's normal=, or ignore pyirs.BehindSurfaceWarning if this is meant",
                BehindSurfaceWarning,
                stacklevel=2,
            )
        return gain


def pattern_gain(source: Site, sink: Site) -> float:
    if source.directional is None and sink.directional is None:
        return 1.0
    return source.gain_towards(sink) * sink.gain_towards(source)


def offsets(elements: bytes) -> Real:
    """The read-only (size, 3) array that ``Site.elements`` holds, in wavelengths."""
    return np.frombuffer(elements).reshape(-1, 3)


def _element_bytes(array: ElementArray) -> bytes:
    result = array.element_positions()
    try:
        table = np.asarray(result)
    except ValueError:
        table = np.empty(0)
    if table.dtype.kind not in "iuf" or table.shape[1:] != (3,) or not 0 < len(table) <= MAX_ELEMENTS:
        remedy = f"return (elements, 3) real offsets in wavelengths, for 1 to {MAX_ELEMENTS} elements"
        raise settings.broken(array, "element_positions", result, remedy)
    elements = table.astype(float, copy=False).tobytes()
    if not _finite(elements):
        raise settings.broken(array, "element_positions", result, "replace its NaN, infinite or huge entries")
    return elements


@lru_cache(maxsize=16)
def _finite(elements: bytes) -> bool:
    return bool(np.abs(offsets(elements)).max() <= settings.MAX_COORDINATE)
