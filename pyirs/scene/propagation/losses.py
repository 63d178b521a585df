"""Large-scale losses. They add in dB: ``LogDistance(3) + Shadowing(8)``."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from pyirs import _checks
from pyirs.scene import settings, units
from pyirs.scene.propagation.elementwise import Numbers, log10, where
from pyirs.scene.propagation.geometry import LinkGeometry
from pyirs.scene.propagation.geometry_table import Geometry
from pyirs.scene.settings import Settings

MIN_LOSS_DB = -300


class PathLoss(Settings, ABC):
    """A link's large-scale loss. Subclass it for a new one; ``a + b`` adds two in dB."""

    _elsewhere: ClassVar = {"fading": "set it on the Link", "frequency_hz": "set it on the network"}
    _has_distance: ClassVar = True

    @abstractmethod
    def loss_db(self, geometry: LinkGeometry, rng: np.random.Generator) -> float:
        """The power lost in one draw, in dB: positive for a loss, ``math.inf`` for a blocked link."""

    def __add__(self, other: "PathLoss") -> "PathLoss":
        settings.instance(PathLoss, "PenetrationLoss(20)")("the added loss", other)
        return SumOfLosses((*(self.terms if type(self) is SumOfLosses else [self]), other))


def checked_loss_db(loss: PathLoss, geometry: LinkGeometry, rng: np.random.Generator) -> float:
    result = loss.loss_db(geometry, rng)
    value = result if type(result) is float else settings.as_number(result)
    if not value >= MIN_LOSS_DB:
        remedy = f"return one real number in dB, from {MIN_LOSS_DB} to inf, for {geometry}"
        raise settings.override_error(loss, "loss_db", result, remedy)
    return value


class BuiltInLoss(PathLoss):
    """A loss whose one formula serves a lone link and a table of many alike."""

    def loss_db(self, geometry: LinkGeometry, rng: np.random.Generator) -> float:
        """The power lost in one draw, in dB."""
        return self._loss_db(geometry, rng)

    @abstractmethod
    def _loss_db(self, geometry: Geometry, rng: np.random.Generator) -> Numbers: ...


@dataclass(repr=False)
class SumOfLosses(PathLoss):
    terms: tuple[PathLoss, ...]

    _elsewhere: ClassVar = dict.fromkeys(("exponent", "reference_db", "sigma_db"), "set it on one of its terms")
    _has_distance: ClassVar = False  # not of itself: its terms tell
    _rules: ClassVar = {"terms": lambda name, value: tuple(value)}

    def loss_db(self, geometry: LinkGeometry, rng: np.random.Generator) -> float:
        return sum([checked_loss_db(term, geometry, rng) for term in self.terms])

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))


_BUILT_IN_LOSS, _BUILT_IN_SUM = BuiltInLoss.loss_db, SumOfLosses.loss_db


def terms(loss: PathLoss) -> Iterator[PathLoss]:
    """The losses that add up to ``loss``."""
    if isinstance(loss, SumOfLosses) and not settings.overrides(loss, "loss_db", _BUILT_IN_SUM):
        for term in loss.terms:
            yield from terms(term)
    else:
        yield loss


def is_built_in(loss: PathLoss) -> bool:
    return not any(settings.overrides(term, "loss_db", _BUILT_IN_LOSS) for term in terms(loss))


def lacks_distance(loss: PathLoss) -> bool:
    """Whether waves can get through, and lose nothing on their way but at obstacles."""
    for term in terms(loss):
        blocked = isinstance(term, Blocked) and term.probability == 1
        if term._has_distance or blocked or (isinstance(term, PenetrationLoss) and term.attenuation_db == math.inf):
            return False
    return is_built_in(loss)


@dataclass(repr=False)
class LogDistance(BuiltInLoss):
    """``reference_db + 10 exponent log10(d)``, for d in metres.

    Args:
        exponent: The path-loss exponent, 0 to 20.
        reference_db: The loss at 1 m.
    """

    exponent: float
    _: KW_ONLY
    reference_db: float = 30.0

    _rules: ClassVar = {"exponent": units.exponent, "reference_db": units.reference_db}

    def _loss_db(self, geometry: Geometry, rng: np.random.Generator) -> Numbers:
        return self.reference_db + 10 * self.exponent * log10(geometry.distance)


@dataclass(repr=False)
class FreeSpace(BuiltInLoss):
    """Friis's loss between isotropic elements, ``20 log10(4π d / λ)``."""

    def _loss_db(self, geometry: Geometry, rng: np.random.Generator) -> Numbers:
        return 20 * log10(4 * math.pi * geometry.distance / geometry.wavelength)


@dataclass(repr=False)
class Shadowing(BuiltInLoss):
    """Log-normal shadowing: a Gaussian loss in dB with mean 0, independent for each link and draw.

    Args:
        sigma_db: Its standard deviation, 0 to 30.
    """

    sigma_db: float

    _has_distance: ClassVar = False
    _rules: ClassVar = {"sigma_db": settings.between(0, 30)}

    def _loss_db(self, geometry: Geometry, rng: np.random.Generator) -> Numbers:
        return self.sigma_db * geometry._random.normal(rng)


@dataclass(repr=False)
class PenetrationLoss(BuiltInLoss):
    """A fixed loss, whatever the geometry.

    Args:
        attenuation_db: 0 or more.
    """

    attenuation_db: float

    _has_distance: ClassVar = False
    _rules: ClassVar = {"attenuation_db": settings.zero_to_infinity}

    def _loss_db(self, geometry: Geometry, rng: np.random.Generator) -> Numbers:
        return self.attenuation_db


@dataclass(repr=False, kw_only=True)
class Blocked(BuiltInLoss):
    """Nothing gets through.

    Args:
        probability: The chance of blockage, independent for each link and draw. An open link loses 0 dB, so
            below 1, add this to a loss that depends on distance.
    """

    probability: float = 1.0

    _has_distance: ClassVar = False
    _rules: ClassVar = {"probability": settings.between(0, 1)}

    def _loss_db(self, geometry: Geometry, rng: np.random.Generator) -> Numbers:
        # Certain outcomes draw nothing, so blocking one link leaves the other links' channels as they were.
        blocked = self.probability == 1 or (self.probability > 0 and geometry._random.uniform(rng) < self.probability)
        return where(blocked, math.inf, 0.0)


@dataclass(repr=False)
class Wall(BuiltInLoss):
    """An upright wall. A link whose straight line passes through it loses ``attenuation_db``; others lose nothing.

    An entity that lies in the wall's plane, such as a surface hung on it, is not shadowed by it.

    Args:
        start: (x, y) of one end, in metres.
        end: (x, y) of the other end.
        height: The z of its top, in metres. None for a wall that nothing passes over.
        attenuation_db: 0 or more. By default nothing gets through.
    """

    start: Sequence[float]
    end: Sequence[float]
    _: KW_ONLY
    height: float | None = None
    attenuation_db: float = math.inf

    _has_distance: ClassVar = False
    _rules: ClassVar = {
        "start": settings.pair,
        "end": settings.pair,
        "height": settings.optional(_checks.finite),
        "attenuation_db": settings.zero_to_infinity,
    }

    def __post_init__(self) -> None:
        if self.start == self.end:
            raise ValueError(f"start and end are both {self.start}: give the two ends of the wall")

    def _loss_db(self, geometry: Geometry, rng: np.random.Generator) -> Numbers:
        (x, y, z), (far_x, far_y, far_z) = geometry._ends
        link_x, link_y = far_x - x, far_y - y
        wall_x, wall_y = self.end[0] - self.start[0], self.end[1] - self.start[1]
        gap_x, gap_y = self.start[0] - x, self.start[1] - y
        determinant = link_x * wall_y - link_y * wall_x
        determinant = where(determinant == 0, math.inf, determinant)  # a parallel link then meets it at its start
        along_link = (gap_x * wall_y - gap_y * wall_x) / determinant
        along_wall = (gap_x * link_y - gap_y * link_x) / determinant
        crosses = (along_link > 1e-9) & (along_link < 1 - 1e-9) & (along_wall >= -1e-9) & (along_wall <= 1 + 1e-9)
        below_top = self.height is None or z + along_link * (far_z - z) <= self.height
        return where(crosses & below_top, self.attenuation_db, 0.0)
