"""The geometry of one link, and its line-of-sight phases."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs.scene.parts.entities import Entity
from pyirs.scene.parts.nodes import ONE_ANTENNA, Node, offsets
from pyirs.scene.propagation.elementwise import Numbers
from pyirs.scene.propagation.loss_randomness import INDEPENDENT, LossRandomness
from pyirs.scene.settings import Point
from pyirs.scene.units import SPEED_OF_LIGHT

WAVEFRONTS = ("plane", "spherical")
MAX_CACHED_ENTRIES = 2**16


class LinkGeometry:
    """What a loss or a fading model is told about one link in one draw. A network builds it.

    Attributes:
        distance: From ``start`` to ``end``, in metres.
        frequency_hz: The carrier frequency.
        has_line_of_sight: None until the link's loss sets it, as those of TR 38.901 do, for its fading to read.
    """

    __slots__ = ("_random", "_report_state", "_sink", "_source", "distance", "frequency_hz", "has_line_of_sight")

    def __init__(self, source: Node, sink: Node, frequency_hz: float, random: LossRandomness = INDEPENDENT) -> None:
        self._source, self._sink, self.frequency_hz, self._random = source, sink, frequency_hz, random
        self.distance = math.dist(source.position, sink.position)
        self.has_line_of_sight: bool | None = None
        self._report_state: Any = None

    @property
    def transmitter(self) -> Entity:
        """The base station or surface that the wave leaves."""
        return self._source.entity

    @property
    def receiver(self) -> Entity:
        """The surface or user that the wave reaches."""
        return self._sink.entity

    @property
    def start(self) -> Real:
        """The transmitter's (3,) position in this draw, in metres."""
        return np.array(self._source.position)

    @property
    def end(self) -> Real:
        """The receiver's (3,) position in this draw, in metres."""
        return np.array(self._sink.position)

    @property
    def wavelength(self) -> float:
        """λ in metres."""
        return SPEED_OF_LIGHT / self.frequency_hz

    @property
    def shape(self) -> tuple[int, int]:
        """(R, T): the numbers of receiving and of transmitting elements."""
        return self._sink.size, self._source.size

    @property
    def transmit_elements(self) -> Real:
        """(T, 3) offsets from ``start``, in wavelengths."""
        return offsets(self._source.elements).copy()

    @property
    def receive_elements(self) -> Real:
        """(R, 3) offsets from ``end``, in wavelengths."""
        return offsets(self._sink.elements).copy()

    def line_of_sight(self, *, wavefront: str = "plane") -> Complex:
        """(R, T) phasors ``exp(-2πj d[r, t] / λ)``, where d is the distance from element to element.

        Args:
            wavefront: ``"spherical"`` for the exact distances, ``"plane"`` for their first-order expansion about
                the arrays' positions, which is the outer product of two steering vectors.
        """
        _checks.one_of("wavefront", wavefront, WAVEFRONTS)
        return line_of_sight([self], wavefront).copy()

    @property
    def _ends(self) -> tuple[Any, Any]:
        """(x, y, z) of the transmitter, then of the receiver."""
        return self._source.position, self._sink.position

    @property
    def _ground(self) -> Numbers:
        """The distance along the ground."""
        return math.dist(self._source.position[:2], self._sink.position[:2])

    def _of_receiver(self, name: str) -> Any:
        return getattr(self._sink, name)

    def _first_wrong(self, wrong: Any, value: Numbers) -> tuple[object, float] | None:
        """The first link for which ``wrong`` holds, and its value, to name in an error."""
        return (self, value) if wrong else None

    def __repr__(self) -> str:
        return f"<LinkGeometry {self._source.name} -> {self._sink.name}, {self.distance:.4g} m, shape {self.shape}>"


def line_of_sight(group: Sequence[LinkGeometry], wavefront: str, weight: float = 1.0) -> Complex:
    """``weight`` times the stacked phasors of a group: links from one transmitter to receivers with equal arrays.

    The result may be shared, so never change it.
    """
    source, sink = group[0]._source, group[0]._sink
    ends = tuple([link._sink.position for link in group])
    compute = _cached_phasors if source.size * sink.size * len(group) <= MAX_CACHED_ENTRIES else _phasors
    return compute(source.position, source.elements, ends, sink.elements, group[0].wavelength, wavefront, weight)


def _phasors(
    start: Point,
    transmit: bytes,
    ends: tuple[Point, ...],
    receive: bytes,
    wavelength: float,
    wavefront: str,
    weight: float,
) -> Complex:
    sources, sinks = offsets(transmit), offsets(receive)
    if wavefront == "spherical":
        targets = (np.subtract(ends, start)[:, None] / wavelength + sinks).reshape(-1, 3)
        cycles = np.sqrt(sum(np.subtract.outer(targets[:, axis], sources[:, axis]) ** 2 for axis in range(3)))
        return weight * np.exp(-2j * np.pi * np.asarray(cycles, complex))
    waves = np.array([_plane_wave(start, end, wavelength) for end in ends])
    gains = np.exp(1j * (waves[:, :3].dot(sources.T) - waves[:, 3:]))
    gains *= weight
    if receive == ONE_ANTENNA:
        return gains
    arrival = np.exp(-1j * waves[:, :3].dot(sinks.T))
    return (arrival[:, :, None] * gains[:, None]).reshape(-1, len(sources))


_cached_phasors = lru_cache(maxsize=32)(_phasors)


def _plane_wave(start: Point, end: Point, wavelength: float) -> tuple[float, float, float, float]:
    """The wave vector in radians per wavelength, then the phase lag from ``start`` to ``end``."""
    distance = math.dist(start, end)
    scale = math.tau / distance
    lag = math.tau * (distance / wavelength % 1)
    return (end[0] - start[0]) * scale, (end[1] - start[1]) * scale, (end[2] - start[2]) * scale, lag
