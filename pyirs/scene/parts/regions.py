"""Regions in which an entity is dropped anew at each draw."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from pyirs._arrays import Real
from pyirs.scene import settings
from pyirs.scene.settings import Point, Settings


class Region(Settings, ABC):
    """A distribution of positions. Subclass it for a new one."""

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> Real:
        """One (3,) position in metres, drawn from ``rng`` alone."""

    def _sample_as_batch(self, rng: np.random.Generator, count: int) -> Real | None:
        """What ``count`` calls of ``sample`` would give, as (count, 3). None where only calling it can tell."""
        return None


def _interval(name: str, value: Any) -> tuple[float, float]:
    low, high = settings.pair(name, value)
    if low > high:
        raise ValueError(f"{name}={value!r} runs backwards: give (low, high)")
    return low, high


@dataclass(repr=False)
class Rectangle(Region):
    """Uniform over a level rectangle.

    Args:
        x: (low, high) in metres.
        y: (low, high) in metres.
        z: The height in metres.
    """

    x: Sequence[float]
    y: Sequence[float]
    z: float

    _rules: ClassVar = {
        "x": _interval,
        "y": _interval,
        "z": settings.between(-settings.MAX_COORDINATE, settings.MAX_COORDINATE),
    }

    def sample(self, rng: np.random.Generator) -> Real:
        (left, right), (near, far) = self.x, self.y
        return np.array((left + (right - left) * rng.random(), near + (far - near) * rng.random(), self.z))

    def _sample_as_batch(self, rng: np.random.Generator, count: int) -> Real | None:
        if settings.overrides(self, "sample", _RECTANGLE_SAMPLE):
            return None
        (left, right), (near, far), (x, y) = self.x, self.y, rng.random((count, 2)).T
        return np.array([left + (right - left) * x, near + (far - near) * y, np.full(count, self.z)]).T


_RECTANGLE_SAMPLE = Rectangle.sample


@dataclass(repr=False)
class Disc(Region):
    """Uniform over the area of a level disc.

    Args:
        center: (x, y, z) in metres.
        radius: In metres.
    """

    center: Sequence[float]
    radius: float

    _rules: ClassVar = {"center": settings.point, "radius": settings.length}

    def sample(self, rng: np.random.Generator) -> Real:
        return _in_ring(self.center, 0, self.radius, rng)


@dataclass(repr=False)
class Ring(Region):
    """Uniform over the level area between two circles. Equal radii give a circle.

    Args:
        center: (x, y, z) in metres.
        inner_radius: In metres.
        outer_radius: In metres.
    """

    center: Sequence[float]
    inner_radius: float
    outer_radius: float

    _rules: ClassVar = {"center": settings.point, "inner_radius": settings.length, "outer_radius": settings.length}

    def __post_init__(self) -> None:
        if self.inner_radius > self.outer_radius:
            raise ValueError(f"inner_radius={self.inner_radius} is past outer_radius={self.outer_radius}: swap them")

    def sample(self, rng: np.random.Generator) -> Real:
        self.__post_init__()  # either radius may have been assigned since
        return _in_ring(self.center, self.inner_radius, self.outer_radius, rng)


def _centers(name: str, value: Any) -> tuple[Point, ...]:
    if not np.iterable(value) or not (points := list(value)):
        raise ValueError(f"{name}={value!r} holds no points: give a list of (x, y, z)")
    return tuple(settings.point(f"{name}[{index}]", center) for index, center in enumerate(points))


@dataclass(repr=False)
class Clusters(Region):
    """Hot spots: one of the centres, each as likely, plus a level Gaussian offset.

    Args:
        centers: (C, 3) points in metres.
        spread: The offset's standard deviation along x and along y, in metres.
    """

    centers: Sequence[Sequence[float]]
    _: KW_ONLY
    spread: float

    _rules: ClassVar = {"centers": _centers, "spread": settings.length}

    def sample(self, rng: np.random.Generator) -> Real:
        x, y, z = self.centers[int(rng.random() * len(self.centers))]
        return np.array((x + self.spread * rng.standard_normal(), y + self.spread * rng.standard_normal(), z))


def _in_ring(center: Sequence[float], inner: float, outer: float, rng: np.random.Generator) -> Real:
    radius = math.sqrt(inner**2 + (outer**2 - inner**2) * rng.random())
    angle = 2 * math.pi * rng.random()
    return np.array((center[0] + radius * math.cos(angle), center[1] + radius * math.sin(angle), center[2]))
