"""Tells the inside of a closed building from floor that is only dark."""

from typing import Any

import numpy as np

from pyirs._arrays import Real
from pyirs.scene.propagation.rays.backend import lock
from pyirs.scene.propagation.rays.meshes import TOUCHING, Meshes
from pyirs.scene.propagation.rays.tracer import Tracer

ROOF_SAMPLES = 64
SAME_CEILING = 1.0  # metres


def in_buildings(tracer: Tracer | None, grid: Real, reached: Any, stations: Real) -> Any:
    """(rows, columns) whether each of (rows, columns, 3) points is under a roof, and walled off from all open points.

    A point is open if the signal has ``reached`` it, if it is under the sky, or if it shares a station's ceiling.
    """
    if tracer is None or (meshes := tracer.meshes) is None:
        return np.zeros_like(reached)
    points = grid.reshape(-1, 3) - tracer.origin
    with lock:
        ceilings = points[:, 2] + meshes.headroom(points)
        is_open = reached.ravel() | np.isinf(ceilings)
        for station in stations - tracer.origin:
            if np.isfinite(ceiling := station[2] + meshes.headroom(station[None])[0]):
                alike = np.flatnonzero(~is_open & (np.abs(ceilings - ceiling) < SAME_CEILING))
                is_open[alike] = _roofed_between(meshes, station, points[alike])
        rooms = _rooms(meshes, points, reached.shape)
    return ~np.isin(rooms, rooms[is_open]).reshape(reached.shape)


def _roofed_between(meshes: Meshes, start: Real, ends: Real) -> Any:
    roofed = np.ones(len(ends), bool)
    for share in np.linspace(0, 1, ROOF_SAMPLES):
        if roofed.any():
            roofed[roofed] = np.isfinite(meshes.headroom(start + share * (ends[roofed] - start)))
    return roofed


def _rooms(meshes: Meshes, points: Real, shape: tuple[int, ...]) -> Any:
    """A number for each point of a grid, which neighbours share if no wall is between them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    index = np.arange(len(points)).reshape(shape)
    if index.size == 1:
        return index.ravel()
    one, other = np.r_[index[:-1].ravel(), index[:, :-1].ravel()], np.r_[index[1:].ravel(), index[:, 1:].ravel()]
    beyond = TOUCHING * np.sign(points[other] - points[one])  # so that a point in a wall joins neither side
    clear = meshes.clear(points[one] - beyond, points[other] + beyond)
    joined = coo_array((clear[clear], (one[clear], other[clear])), shape=(len(points),) * 2)
    return connected_components(joined, directed=False)[1]
