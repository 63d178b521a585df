"""Regions that follow a traced scene: heights above its terrain, and places under its open sky."""

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.scene import settings
from pyirs.scene.parts.regions import Region
from pyirs.scene.propagation.rays.scenery import Scenery, read_scenery

MAX_TRIES = 1000
MAX_CELLS = 256  # along x and along y
POINTS_AT_ONCE = 2**14
ON_A_SIDE = 1e-9  # so that no point falls between two triangles


class PlanView:
    """A scenery seen from above, with the triangles that may cover each cell of a grid."""

    def __init__(self, scenery: Scenery) -> None:
        triangles = scenery.triangles
        sides = triangles[:, 1:] - triangles[:, :1]
        covers = np.abs(np.linalg.det(sides[..., :2])) > 1e-9  # upright walls cover nothing
        triangles, sides = triangles[covers], sides[covers]
        self._anchors, self._rises, self._inverses = triangles[:, 0], sides[..., 2], np.linalg.inv(sides[..., :2])
        corners = triangles[..., :2] if covers.any() else np.eye(2)[None]
        self._count = int(np.clip(np.sqrt(len(triangles)), 1, MAX_CELLS))
        self._low, self._size = corners.min((0, 1)), np.ptp(corners, axis=(0, 1)) / self._count
        first = self._cells(triangles[..., :2].min(1))
        spans = self._cells(triangles[..., :2].max(1)) - first + 1
        triangle, within = _ragged(spans.prod(1))
        cells = (first[triangle] + np.column_stack(np.divmod(within, spans[triangle, 1]))) @ (self._count, 1)
        self._triangles = triangle[np.argsort(cells, kind="stable")]
        self._edges = np.r_[0, np.bincount(cells, minlength=self._count**2).cumsum()]

    def levels(self, points: Real) -> Real:
        """(2, n): the z of the lowest and of the highest triangle at each of (n, 3) points' x and y, or NaN."""
        levels = np.full((2, len(points)), np.nan)
        for first in range(0, len(points), POINTS_AT_ONCE):
            cells = self._cells(points[first : first + POINTS_AT_ONCE, :2]) @ (self._count, 1)
            point, within = _ragged(self._edges[cells + 1] - self._edges[cells])
            triangle = self._triangles[self._edges[cells[point]] + within]
            offsets = points[first + point, :2] - self._anchors[triangle, :2]
            shares = np.einsum("ni,nij->nj", offsets, self._inverses[triangle])
            inside = (shares.min(1) >= -ON_A_SIDE) & (shares.sum(1) <= 1 + ON_A_SIDE)
            heights = self._anchors[triangle, 2] + np.vecdot(shares, self._rises[triangle])
            np.fmin.at(levels[0], first + point[inside], heights[inside])
            np.fmax.at(levels[1], first + point[inside], heights[inside])
        return levels

    def _cells(self, points: Real) -> Index:
        return np.clip((points - self._low) / self._size, 0, self._count - 1).astype(np.intp)


def _ragged(counts: Index) -> tuple[Index, Index]:
    """Every pair (i, j) with ``j < counts[i]``."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


_plan_of = lru_cache(maxsize=2)(PlanView)


def _scenery(name: str, value: Any) -> Scenery:
    if not (scenery := read_scenery(value)).vertices:
        raise ValueError(f"{name}={value!r} is empty: give the scene of the RayTraced")
    return scenery


def _region_or_point(name: str, value: Any) -> Any:
    return value if isinstance(value, Region) else settings.point(name, value)


def _sample(region: Region, rng: np.random.Generator) -> Real:
    if (point := settings.as_point(result := region.sample(rng))) is None:
        raise settings.override_error(region, "sample", result, "return one (x, y, z) in metres")
    return np.array(point)


@dataclass(repr=False)
class AboveTerrain(Region):
    """A point or a region whose z counts from the terrain, which is the scene's lowest surface at each x and y.

    It needs the extra ``rays``.

    Args:
        position: (x, y, height) in metres, or a :class:`Region` of such points.
        scene: As for :class:`RayTraced`. It is read when it is assigned.
    """

    position: Any
    _: KW_ONLY
    scene: Any

    _rules: ClassVar = {"position": _region_or_point, "scene": _scenery}

    def sample(self, rng: np.random.Generator) -> Real:
        given = self.position
        return lifted((_sample(given, rng) if isinstance(given, Region) else np.array(given))[None], self.scene)[0]


def levelled(shapes: Real, scenery: Scenery) -> Real:
    """(T, corners, 3) shapes with each corner's z counted from the terrain. Those that reach off it are left out."""
    heights = _plan_of(scenery).levels(shapes.reshape(-1, 3))[0].reshape(shapes.shape[:2])
    return (shapes - heights[..., None] * (0, 0, 1))[~np.isnan(heights).any(1)]


def lifted(points: Real, scenery: Scenery) -> Real:
    """(n, 3) points, each raised by the terrain's z."""
    if (off := np.isnan(heights := _plan_of(scenery).levels(points)[0])).any():
        x, y, _ = points[off][0]
        raise ValueError(f"there is no terrain at x={x:g}, y={y:g} in {scenery}: keep AboveTerrain within the scene")
    return points + np.outer(heights, (0, 0, 1))


@dataclass(repr=False)
class Outdoors(Region):
    """The part of a region that has nothing of a scene overhead. A point under a roof or the terrain is drawn again.

    It needs the extra ``rays``.

    Args:
        region: Any :class:`Region`, such as an :class:`AboveTerrain`.
        scene: As for :class:`RayTraced`. It is read when it is assigned.
    """

    region: Region
    _: KW_ONLY
    scene: Any

    _rules: ClassVar = {"region": settings.instance(Region, "Disc((0, 0, 1.5), 100)"), "scene": _scenery}

    def sample(self, rng: np.random.Generator) -> Real:
        for _ in range(MAX_TRIES):
            point = _sample(self.region, rng)
            if not _plan_of(self.scene).levels(point[None])[1, 0] >= point[2]:
                return point
        raise ValueError(
            f"{MAX_TRIES} points of {self.region!r} were all under a roof or the terrain of {self.scene}: "
            "move the region to a street, or give its height with AboveTerrain"
        )


def follows_terrain(position: Any) -> bool:
    return follows_terrain(position.region) if isinstance(position, Outdoors) else isinstance(position, AboveTerrain)
