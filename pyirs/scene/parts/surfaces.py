"""The entities of the surfaces that are more than passive. Each is an IRS that gives another model."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real
from pyirs.model.surfaces.active import ActiveModel
from pyirs.model.surfaces.connected import ConnectedModel
from pyirs.model.surfaces.element import ElementModel
from pyirs.model.surfaces.star import StarModel
from pyirs.scene import settings, units
from pyirs.scene.added_settings import added
from pyirs.scene.parts.entities import IRS

_passive_only = settings.refused("this kind of surface: use an IRS or an ElementIRS")


def _protocol(name: str, value: Any) -> str:
    return StarModel(1, behind=[False], protocol=value).protocol


@dataclass(eq=False, repr=False)
class StarIRS(IRS):
    """A surface that reflects and transmits at once: see :class:`StarModel`.

    Users on its base station's side of the array's plane hear the reflection, and the others the transmission.
    Its back has the mirror image of the front's element pattern.

    Args:
        position: (x, y, z) in metres, or a :class:`Region` that is sampled at each draw.
        array: Its elements. Their ``normal`` gives the plane.
        protocol: ``"energy"``, ``"mode"`` or ``"coupled"``.
        bits: The phase resolution B, 1 to 16. None for continuous phases.
        station: As for :class:`IRS`.
    """

    _: KW_ONLY
    protocol: str = "energy"
    amplitude: None = field(default=None, init=False)

    _rules: ClassVar = {"protocol": _protocol, "amplitude": _passive_only, "coupling": _passive_only}
    _elsewhere: ClassVar = {**IRS._elsewhere, "behind": "the sides follow from the positions and the array's normal"}

    def reflection(self, elements: int, rng: np.random.Generator) -> StarModel:
        """The model for one draw. The network then fills in its ``behind``."""
        return StarModel(elements, behind=[False], protocol=self.protocol, bits=self.bits)


@dataclass(eq=False, repr=False)
class ActiveIRS(IRS):
    """A surface whose elements amplify, and add noise: see :class:`ActiveModel`.

    Args:
        position: (x, y, z) in metres, or a :class:`Region` that is sampled at each draw.
        array: Its elements.
        power_dbm: The budget for all that it radiates, its amplified noise included.
        noise_dbm: The noise at each amplifier's input.
        max_gain_db: The cap on each element's power gain. None for no cap.
        station: As for :class:`IRS`.
    """

    _: KW_ONLY
    power_dbm: float
    noise_dbm: float
    max_gain_db: float | None = None
    bits: None = field(default=None, init=False)
    amplitude: None = field(default=None, init=False)

    _rules: ClassVar = {
        "power_dbm": units.power_dbm,
        "noise_dbm": units.noise_dbm,
        "max_gain_db": settings.optional(units.gain_db),
        "bits": _passive_only,
        "amplitude": _passive_only,
        "coupling": _passive_only,
    }
    _elsewhere: ClassVar = {**IRS._elsewhere, "power_dbm": "did you mean power_dbm?", "power_w": "set power_dbm"}

    def reflection(self, elements: int, rng: np.random.Generator) -> ActiveModel:
        """The model for one draw."""
        power_w, noise_w = units.watts(self.power_dbm), units.watts(self.noise_dbm)
        return ActiveModel(elements, power_w=power_w, noise_w=noise_w, max_gain_db=self.max_gain_db)


@dataclass(eq=False, repr=False)
class ConnectedIRS(IRS):
    """A beyond-diagonal surface, whose elements pass waves to each other: see :class:`ConnectedModel`.

    Args:
        position: (x, y, z) in metres, or a :class:`Region` that is sampled at each draw.
        array: Its elements.
        group: How many consecutive elements are connected. It must divide their number. None for all.
        station: As for :class:`IRS`.
    """

    _: KW_ONLY
    group: int | None = None
    bits: None = field(default=None, init=False)
    amplitude: None = field(default=None, init=False)

    _rules: ClassVar = {
        "group": settings.optional(_checks.count),
        **dict.fromkeys(("bits", "amplitude", "coupling"), _passive_only),
    }

    def __post_init__(self) -> None:
        if (elements := self.array._size_by_settings()) > 1:
            ConnectedModel(elements, group=self.group)  # refuses a group that does not divide them

    def reflection(self, elements: int, rng: np.random.Generator) -> ConnectedModel:
        """The model for one draw."""
        return ConnectedModel(elements, group=self.group)


def _numbers(kind: type) -> settings.Rule:
    return settings.optional(lambda name, value: tuple(_checks.vector(name, value, kind).tolist()))


def _states(name: str, value: Any) -> tuple[Any, ...]:
    states = _checks.frozen_array(name, value, complex)
    if states.ndim == 2 and min(states.shape) > 1:
        return tuple(map(tuple, states.tolist()))
    return tuple(_checks.vector(name, states, complex).tolist())


@dataclass(eq=False, repr=False)
class ElementIRS(IRS):
    """A surface of your own elements, given by a formula or by measured states: see :class:`ElementModel`.

    Args:
        position: (x, y, z) in metres, or a :class:`Region` that is sampled at each draw.
        array: Its elements.
        response: Maps an array of settings to complex reflections, entry by entry.
        bounds: (low, high) of the settings that ``response`` takes.
        states: In place of those two, the complex reflections of a switched element.
        frequencies_hz: For an element that changes with frequency: where it is known. ``states`` then has a row for
            each, and is interpolated to the carrier or the subcarriers. ``response`` is called as
            ``response(settings, frequency_hz)``, and ``(lowest, highest)`` is enough. A band beyond them is refused.
        station, coupling: As for :class:`IRS`.
    """

    _: KW_ONLY
    response: Callable[[Real], ArrayLike] | None = None
    bounds: Sequence[float] | None = None
    states: Sequence[Any] | None = None
    frequencies_hz: Sequence[float] | None = None
    bits: None = field(default=None, init=False)
    amplitude: None = field(default=None, init=False)

    _added: ClassVar = {**IRS._added, "frequencies_hz": None}
    _rules: ClassVar = {
        "frequencies_hz": _numbers(float),
        "response": settings.optional(_checks.function),
        "bounds": _numbers(float),
        "states": settings.optional(_states),
        "bits": settings.refused("an ElementIRS: list its states instead"),
        "amplitude": settings.refused("an ElementIRS: put the amplitude into its response"),
    }

    def __post_init__(self) -> None:
        self._model(1)  # refuses settings that clash

    def reflection(self, elements: int, rng: np.random.Generator) -> ElementModel:
        """The model for one draw."""
        return self._model(elements)

    def _model(self, elements: int) -> ElementModel:
        element: dict[str, Any] = {"response": self.response, "bounds": self.bounds, "states": self.states}
        frequencies_hz = added(self, "frequencies_hz")
        if frequencies_hz is not None and np.ndim(element["states"]) == 1 and len(frequencies_hz) == 1:
            element["states"] = [self.states]
        return ElementModel(elements, frequencies_hz=frequencies_hz, **element)
