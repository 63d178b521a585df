"""The base station, the surfaces and the users."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real
from pyirs.model.surfaces.base import Surface
from pyirs.model.surfaces.passive import MAX_BITS, SurfaceModel
from pyirs.scene import settings, units
from pyirs.scene.added_settings import AddedSettings
from pyirs.scene.parts.arrays import ULA, ElementArray
from pyirs.scene.parts.coupling import Dipoles, checked_coupling
from pyirs.scene.parts.regions import Region
from pyirs.scene.settings import Point, Settings

HANDSET_DBM = 23.0  # power class 3 of TS 38.101

_IN_POSITION = dict.fromkeys(("x", "y", "z", "height"), "set position=(x, y, z)")
_IN_ARRAY = dict.fromkeys(("n", "rows", "columns", "spacing", "normal", "element_pattern"), "set it on its array")


def _position(name: str, value: Any) -> Point | Region:
    if isinstance(value, Region):
        return value
    if (point := settings.as_point(value)) is None:
        raise ValueError(f"{name}={value!r} is not a point: give finite (x, y, z) in metres, or a Region")
    return point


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
        return np.array(_point_from(self.position, "sample", rng))


_BUILT_IN_PLACE = Entity.place


def position_of(entity: Entity, rng: np.random.Generator) -> Point:
    """What ``place`` gives, checked, and with no detour through an array where it is built in."""
    if settings.overrides(entity, "place", _BUILT_IN_PLACE) or (position := vars(entity).get("position")) is None:
        return _point_from(entity, "place", rng)
    return position if type(position) is tuple else _point_from(position, "sample", rng)


def _point_from(owner: object, method: str, rng: np.random.Generator) -> Point:
    result = getattr(owner, method)(rng)
    if (point := settings.as_point(result)) is None:
        raise settings.override_error(owner, method, result, "return one finite (x, y, z) in metres")
    return point


def has_own_placement(entity: Entity) -> bool:
    return settings.overrides(entity, "place", _BUILT_IN_PLACE)


def is_fixed(entity: Entity) -> bool:
    return not has_own_placement(entity) and isinstance(entity.position, tuple)


@dataclass(eq=False, repr=False)
class User(Entity, AddedSettings):
    """A handset: it receives in the downlink, and sends in the uplink.

    Args:
        position: (x, y, z) in metres, or a :class:`Region` that is sampled at each draw.
        array: Its antennas, each of which is a row of a realization. None for one isotropic antenna.
        power_dbm: Its budget in the uplink, over all its antennas and subcarriers.
    """

    _: KW_ONLY
    array: ElementArray | None = None
    power_dbm: float = HANDSET_DBM

    _added: ClassVar = {"array": None, "power_dbm": HANDSET_DBM}
    _rules: ClassVar = {
        "array": settings.optional(settings.instance(ElementArray, "ULA(2)")),
        "power_dbm": units.power_dbm,
    }
    _elsewhere: ClassVar = {
        **_IN_POSITION,
        **_IN_ARRAY,
        "antennas": "set its array, such as ULA(2)",
        "power_w": "set power_dbm",
        "noise_dbm": "set network.noise_dbm, which takes one value per user",
        "gain_dbi": "set network.user_gain_dbi, which takes one value per user",
        "station": "set network.association, which takes one station per user",
        "speed": "set network.user_speed_mps",
        "indoors": "use an IndoorUser",
    }


@dataclass(eq=False, repr=False)
class BaseStation(Entity):
    """A transmitter. Those at one point are the sectors of a site, and share their links' shadowing.

    Args:
        position: (x, y, z) in metres, or a :class:`Region` that is sampled at each draw.
        array: Its N antennas. One by default.
        power_dbm: The power budget over all antennas and users.
    """

    _: KW_ONLY
    array: ElementArray = field(default_factory=lambda: ULA(1))
    power_dbm: float = 10.0

    _rules: ClassVar = {"power_dbm": units.power_dbm}
    _elsewhere: ClassVar = {
        **_IN_POSITION,
        **_IN_ARRAY,
        "antennas": "set its array, such as ULA(4)",
        "power_w": "set power_dbm",
        "noise_dbm": "set it on the network",
        "frequency_hz": "set it on the network",
    }


@dataclass(eq=False, repr=False)
class IRS(Entity, AddedSettings):
    """A passive reflecting surface.

    Args:
        position: (x, y, z) in metres, or a :class:`Region` that is sampled at each draw.
        array: Its elements.
        bits: The phase resolution B, 1 to 16. None for continuous phases.
        amplitude: Maps an array of phases in [0, 2π) to amplitudes in [0, 1]: a :class:`PracticalAmplitude`,
            a :class:`TabulatedAmplitude` or any function. None for lossless elements.
        station: Among several base stations, the index of the one that controls it. None for the one whose
            signal is strongest there.
        coupling: How its elements scatter onto each other: :class:`Dipoles`, or their (M, M) S-parameters at the
            carrier, with the ports in the array's order. None for no coupling.
    """

    _: KW_ONLY
    array: ElementArray
    bits: int | None = None
    amplitude: Callable[[Real], ArrayLike] | None = None
    station: int | None = None
    coupling: Dipoles | ArrayLike | None = None

    _added: ClassVar[dict[str, Any]] = {"coupling": None}
    _rules: ClassVar = {
        "coupling": settings.optional(checked_coupling),
        "bits": settings.optional(lambda name, value: _checks.count(name, value, most=MAX_BITS)),
        "amplitude": settings.optional(_checks.function),
    }

    _elsewhere: ClassVar = {
        **_IN_POSITION,
        **_IN_ARRAY,
        "elements": "set its array, such as URA(6, 10)",
        "power_dbm": "set it on the base station, or use an ActiveIRS",
    }

    def __setattr__(self, name: str, value: Any) -> None:
        # A subclass may have a `station` of its own from before this one, so the default must not hide that.
        if name != "station" or value is not None or name in vars(self):
            super().__setattr__(name, value)

    def reflection(self, elements: int, rng: np.random.Generator) -> Surface:
        """How the surface's ``elements`` reflect in one draw. Override it for other hardware."""
        if self.amplitude is None:
            return _lossless(elements, self.bits)
        return SurfaceModel(elements, bits=self.bits, amplitude=self.amplitude)


@lru_cache(maxsize=64)
def _lossless(elements: int, bits: int | None) -> SurfaceModel:
    return SurfaceModel(elements, bits=bits)
