"""What a wave does on its way, as one number for each step."""

from typing import Any

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.scene.propagation.rays.meshes import Meshes

# A chain is a row of steps, padded with NONE. A step of 0 or more is a reflection off the triangle of that number.
NONE = -1
THROUGH = -2  # a wall is crossed; which one does not change the path's shape
FIRST_WEDGE = -3  # diffraction at wedge w is the step FIRST_WEDGE - w


def wedge_in(chains: Index) -> Index:
    """(n,) the wedge at which each chain bends, or -1."""
    return np.maximum(FIRST_WEDGE - chains.min(axis=1, initial=NONE), -1)


def around_the_wedge(chains: Index) -> tuple[Index, Index]:
    """The chains up to their wedges and after them, with NONE elsewhere. Without a wedge, the first is the whole."""
    after = np.cumsum(chains <= FIRST_WEDGE, axis=1) > 0
    return np.where(after, NONE, chains), np.where(after, chains, NONE)


def images(meshes: Meshes, points: Real, chains: Index) -> Real:
    """(n, 3) points, mirrored in each of their chains' reflections in turn."""
    points = np.array(np.broadcast_to(points, (len(chains), 3)))
    for steps in chains.T:
        reflected = np.flatnonzero(steps >= 0)
        points[reflected] = meshes.mirrored(points[reflected], steps[reflected])
    return points


def keys(rows: Index) -> Any:
    """(n,) 64-bit hashes, which sort far faster than the rows that they stand for."""
    return rows.astype(np.int64) @ (np.random.default_rng(0).integers(2**63, size=rows.shape[1]) | 1)


def distinct(rows: Index) -> Index:
    return rows[np.unique(keys(rows), return_index=True)[1]]
