"""Where many stations stand, and surfaces in each of their cells."""

import copy
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real, Seed
from pyirs.scene import settings
from pyirs.scene.parts.arrays import ULA, URA
from pyirs.scene.parts.entities import IRS, BaseStation
from pyirs.scene.parts.panel import PanelArray
from pyirs.scene.parts.regions import Disc, Rectangle, Region, Ring
from pyirs.scene.parts.sector import SectorAntenna
from pyirs.scene.settings import Settings

MAX_SITES = 100_000
SECTOR_AZIMUTHS_DEG = (30.0, 150.0, 270.0)

_TO_NEIGHBOURS = np.exp(1j * np.radians(30 + 60 * np.arange(6)))
_TO_CORNERS = np.exp(1j * np.radians(60 * np.arange(6))) / math.sqrt(3)
_GRID_RULES: dict[str, settings.Rule] = {
    "site_distance": lambda name, value: settings.length(name, _checks.positive(name, value)),
    "rings": lambda name, value: _checks.count(name, value, least=0, most=100),
}


@dataclass(repr=False)
class HexagonalLayout(Settings):
    """Sites on a hexagonal grid: one at the origin, and rings round it. Neighbours lie at 30°, 90°, ... from +x.

    Args:
        site_distance: Between neighbours, in metres.
        rings: 0, 1 and 2 give 1, 7 and 19 sites.
        height: The stations' z, in metres.
    """

    site_distance: float
    _: KW_ONLY
    rings: int = 2
    height: float = 25.0

    _rules: ClassVar = {**_GRID_RULES, "height": _checks.finite}

    @property
    def sites(self) -> Real:
        """(sites, 3) positions in metres, from the middle outwards."""
        return _at_height(self.site_distance * _centers(self.rings), self.height)

    @property
    def wrap_around(self) -> Real:
        """The (6, 2) shifts by which the layout tiles the plane. Pass them to :class:`Network`, so it has no edge."""
        first = (self.rings + 1) + self.rings * np.exp(1j * np.pi / 3)
        return _at_height(self.site_distance * first * _TO_NEIGHBOURS, 0)[:, :2]

    def region(self, *, z: float = 1.5, least_distance: float = 0.0) -> Region:
        """Uniform over all sites' hexagons at the height ``z``, but for ``least_distance`` metres round each site.

        For an :class:`IndoorUser` that distance is measured to its building's wall, as 3GPP does.
        """
        return Hexagons(self.site_distance, self.rings, z, least_distance)

    def sectors(self, *, power_dbm: float, array: SectorAntenna | PanelArray | None = None) -> list[BaseStation]:
        """Three stations at each site, facing 30°, 150° and 270°, each with a turned copy of ``array``."""
        return three_sectors(self.sites, power_dbm, SectorAntenna() if array is None else array)


def three_sectors(sites: Any, power_dbm: float, array: SectorAntenna | PanelArray) -> list[BaseStation]:
    if not isinstance(array, PanelArray):
        settings.instance(SectorAntenna, "SectorAntenna(4) or PanelArray(2, 2)")("array", array)
    stations = []
    for site in sites:
        for azimuth in SECTOR_AZIMUTHS_DEG:
            stations.append(BaseStation(site, array=copy.deepcopy(array), power_dbm=power_dbm))
            stations[-1].array.azimuth_deg = azimuth
    return stations


@dataclass(repr=False)
class Hexagons(Region):
    """What :meth:`HexagonalLayout.region` returns."""

    site_distance: float
    rings: int
    z: float
    least_distance: float

    _rules: ClassVar = {**_GRID_RULES, "z": _checks.finite, "least_distance": settings.length}

    def __post_init__(self) -> None:
        _checks.within("least_distance", self.least_distance, 0, self.site_distance / 2)

    def sample(self, rng: np.random.Generator) -> Real:
        return self._draw(rng, 1)[0]

    def outlines(self) -> list[Real]:
        return [_at_height(self.site_distance * (center + _TO_CORNERS), 0)[:, :2] for center in _centers(self.rings)]

    def _sample_as_batch(self, rng: np.random.Generator, count: int) -> Real | None:
        return None if settings.overrides(self, "sample", _BUILT_IN_SAMPLE) else self._draw(rng, count)

    def kept_clear(self, points: Real, depths: Real, rng: np.random.Generator) -> Real:
        """For indoor users the least distance is that of the outer wall, so those too near a site are dropped anew."""
        least = np.minimum(self.least_distance + depths, self.site_distance / 2)
        sites, pending = self.site_distance * _centers(self.rings), np.arange(len(points))
        while len(pending := pending[abs(points[pending] @ [[1], [1j], [0]] - sites).min(1) < least[pending]]):
            points[pending] = self._draw(rng, len(pending))
        return points

    def _draw(self, rng: np.random.Generator, count: int) -> Real:
        self.__post_init__()  # either length may have been assigned since
        centers, found = _centers(self.rings), np.empty(0, complex)
        while len(found) < count:
            which, along, across = rng.random((count - len(found), 3)).T
            site, rhombus = np.divmod((which * 3 * len(centers)).astype(int), 3)  # three rhombi make a hexagon
            offsets = along * _TO_CORNERS[2 * rhombus] + across * _TO_CORNERS[2 * rhombus - 2]
            found = np.append(
                found, (centers[site] + offsets)[abs(offsets) * self.site_distance >= self.least_distance]
            )
        return _at_height(self.site_distance * found, self.z)


_BUILT_IN_SAMPLE = Hexagons.sample


def poisson_sites(region: Region, *, per_km2: float, rng: Seed = None) -> Real:
    """(n, 3) positions of a Poisson point process: n is Poisson, and each is uniform over the region.

    Args:
        region: A :class:`Rectangle`, :class:`Disc` or :class:`Ring`. Its height is the sites'.
        per_km2: The mean number of sites in a square kilometre.
        rng: A seed, a ``numpy.random.Generator`` or None.
    """
    mean = _checks.positive("per_km2", per_km2) * _area(region) / 1e6
    if mean > MAX_SITES:
        raise ValueError(
            f"per_km2={per_km2!r} gives about {mean:.3g} sites, past the limit of {MAX_SITES:,}: give less"
        )
    # A generator of its own, or a network drawn from the same seed would put its users on the sites.
    rng = np.random.default_rng(_checks.generator(rng).integers(2**63))
    return np.array([region.sample(rng) for _ in range(rng.poisson(mean))]).reshape(-1, 3)


def in_each_cell(stations: Sequence[BaseStation], surface: IRS) -> list[IRS]:
    """A copy of ``surface`` for each station, moved and turned with it, and with its ``station`` set.

    Args:
        stations: The network's, in its order. Each faces along its array's ``normal``, seen from above.
        surface: Of any kind, with a ULA or URA, as it would stand for a station at x = y = 0 that faces +x.
            Its position may be a region, and its z is kept.
    """
    settings.instance(IRS, "IRS((200, 0, 10), array=URA(8, 8, normal=(-1, 0, 0)))")("surface", surface)
    if not isinstance(surface.array, ULA | URA):
        raise TypeError(f"surface has a {type(surface.array).__name__}, which cannot be turned: give a ULA or URA")
    copies = []
    for index, station in enumerate(stations):
        if not isinstance(station, BaseStation) or not isinstance(station.position, tuple):
            raise TypeError(f"stations[{index}]={station!r} has no fixed position: give BaseStation((x, y, z))")
        angle = math.atan2(station.array.normal[1], station.array.normal[0])
        copies.append(moved := copy.deepcopy(surface))
        if isinstance(surface.position, Region):
            moved.position = Turned(surface.position, angle, station.position[:2])
        else:
            moved.position = _turned(surface.position, angle, station.position)
        for name in "normal", "up", "axis":
            if (direction := getattr(moved.array, name, None)) is not None:
                setattr(moved.array, name, _turned(direction, angle))
        moved.station = index
    return copies


@dataclass(repr=False)
class Turned(Region):
    """Another region, turned about the z axis by ``angle`` radians and then shifted."""

    region: Region
    angle: float
    shift: Sequence[float]

    def sample(self, rng: np.random.Generator) -> Real:
        return np.array(_turned(np.ravel(self.region.sample(rng)), self.angle, self.shift))


def _turned(point: Any, angle: float, shift: Sequence[float] = (0, 0)) -> settings.Point:
    (x, y, z), cosine, sine = point, math.cos(angle), math.sin(angle)
    return shift[0] + cosine * x - sine * y, shift[1] + sine * x + cosine * y, z


def _centers(rings: int) -> Any:
    """Complex positions, for a distance of 1 between neighbours."""
    corners, sides = _TO_NEIGHBOURS[:, None], np.roll(_TO_NEIGHBOURS, -2)[:, None]
    return np.concatenate([[0], *((ring * corners + np.arange(ring) * sides).ravel() for ring in range(1, rings + 1))])


def _at_height(plane: Any, z: float) -> Real:
    return np.stack([plane.real, plane.imag, np.full(len(plane), z)], axis=1)


def _area(region: Any) -> float:
    if type(region) is Rectangle:
        return (region.x[1] - region.x[0]) * (region.y[1] - region.y[0])
    if type(region) is Disc:
        return math.pi * region.radius**2
    if type(region) is Ring:
        return math.pi * (region.outer_radius**2 - region.inner_radius**2)
    raise TypeError(f"region={region!r} has no known area: give a Rectangle, Disc or Ring")
