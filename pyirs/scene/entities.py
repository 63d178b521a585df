"""The base station, the surfaces and the users."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real
from pyirs.model.surfaces.passive import MAX_BITS, SurfaceModel
from pyirs.scene import settings
from pyirs.scene.arrays import ULA, ElementArray
from pyirs.scene.regions import Region
from pyirs.scene.settings import Point, Settings


def _position(name: str, value: Any) -> Point | Region:
    if isinstance(value, Region):
        return value
    if (point := settings.as_point(value)) is None:
        raise ValueError(f"{name}={value!r} is not a point: give finite (x, y, z) in metres, or a Region")
    return point


def _no_array(name: str, value: Any) -> None:
    raise TypeError(f"{name}={value!r} is not for a User, who has one isotropic antenna: leave it out")


@dataclass(eq=False, repr=False)
class Entity(Settings):
    """Anything that has a place in the scene."""

    position: Sequence[float] | Region

    _rules: ClassVar = {
        "position": _position,
        "array": settings.instance(ElementArray, "ULA(4) or URA(6, 10)"),
    }

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # Entities are the keys of Network.links, so a @dataclass subclass must keep comparing by identity.
        if "__eq__" not in vars(cls):
            cls.__eq__, cls.__hash__ = object.__eq__, object.__hash__  # type: ignore[method-assign]

    def place(self, rng: np.random.Generator) -> Real:
        """The (3,) position for one draw, in metres. Override it for a new rule, and draw from ``rng`` alone."""
        if type(self.position) is tuple or not isinstance(self.position, Region):
            return np.array(self.position)
        sample = self.position.sample(rng)
        if settings.as_point(sample) is None:
            raise settings.broken(self.position, "sample", sample, "return one finite (x, y, z) in metres")
        return np.array(sample, float)


@dataclass(eq=False, repr=False)
class User(Entity):
    """A receiver with one isotropic antenna.

    Args:
        position: (x, y, z) in metres, or a :class:`Region` that is sampled at each draw.
    """

    _rules: ClassVar = {"array": _no_array}


@dataclass(eq=False, repr=False)
class BaseStation(Entity):
    """The transmitter.

    Args:
        position: (x, y, z) in metres, or a :class:`Region` that is sampled at each draw.
        array: Its N antennas. One by default.
        power_dbm: The power budget over all antennas and users.
    """

    _: KW_ONLY
    array: ElementArray = field(default_factory=lambda: ULA(1))
    power_dbm: float = 10.0

    _rules: ClassVar = {"power_dbm": settings.decibels}


@dataclass(eq=False, repr=False)
class IRS(Entity):
    """A passive reflecting surface.

    Args:
        position: (x, y, z) in metres, or a :class:`Region` that is sampled at each draw.
        array: Its elements.
        bits: The phase resolution B, 1 to 16. None for continuous phases.
        amplitude: Maps an array of phases in [0, 2π) to amplitudes in [0, 1]: a :class:`PracticalAmplitude`,
            a :class:`TabulatedAmplitude` or any function. None for lossless elements.
    """

    _: KW_ONLY
    array: ElementArray
    bits: int | None = None
    amplitude: Callable[[Real], ArrayLike] | None = None

    _rules: ClassVar = {
        "bits": settings.optional(lambda name, value: _checks.count(name, value, most=MAX_BITS)),
        "amplitude": settings.optional(_checks.function),
    }

    def reflection(self, elements: int, rng: np.random.Generator) -> SurfaceModel:
        """How the surface's ``elements`` reflect in one draw. Override it for other hardware."""
        if self.amplitude is None:
            return _lossless(elements, self.bits)
        return SurfaceModel(elements, bits=self.bits, amplitude=self.amplitude)


@lru_cache(maxsize=64)
def _lossless(elements: int, bits: int | None) -> SurfaceModel:
    return SurfaceModel(elements, bits=bits)
