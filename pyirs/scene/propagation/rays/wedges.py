"""The edges of a scene at which a wave may bend."""

from typing import Any

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.scene.propagation.rays.backend import backend
from pyirs.scene.propagation.rays.meshes import Meshes, as_points, as_tables

FLAT = 1e-6  # 1 - cos of the angle between two triangles' normals, below which they form no edge
SAME_CORNER = 1e-3  # metres
DETOUR = 0.05  # metres from an edge, at which the way round it must be clear
OFF_A_FACE = 0.02  # radians


class Wedges:
    """Wedge w runs for ``lengths[w]`` from ``starts[w]`` along ``tangents[w]``, between two faces' outer normals.

    Its lit face has ``near[w]``, and the other ``far[w]``. Wedge ``w + len(self) // 2`` is w with the faces swapped.

    Attributes:
        of_triangle: (T, 3) the wedge along each of a triangle's sides, with that triangle as its lit face, or -1.
        edge_of: (W,) a number that the wedges between the same two corners share.
        triangles: (W, 2) those of the lit face and of the other, which at a free edge are one.
    """

    def __init__(self, meshes: Meshes, free_edges: bool) -> None:
        dr, mi, rt = backend()
        self._meshes = meshes
        triangle, side = np.divmod(np.arange(3 * len(meshes.shape_of)), 3)
        mesh, primitive, local = (
            mi.UInt(each.astype(np.uint32)) for each in (meshes.shape_of[triangle], meshes.primitive_of[triangle], side)
        )
        found = rt.utils.wedge_geometry(dr.reinterpret_array(mi.MeshPtr, mesh), primitive, local)
        dr.eval(found)
        start, tangent, near, far = (np.array(each, float).T for each in (found.o, found.e_hat, found.n0, found.nn))
        length, other = np.array(found.length, float), meshes.numbers(meshes.shape_of[triangle], np.array(found.primn))
        bent = np.abs(np.vecdot(near, far)) < 1 - FLAT
        kept = np.flatnonzero((length > SAME_CORNER) & np.where(other == triangle, free_edges & near.any(1), bent))
        start, tangent, near, far, length = (each[kept] for each in (start, tangent, near, far, length))
        tangent /= np.linalg.norm(tangent, axis=1, keepdims=True)
        end, faces = start + length[:, None] * tangent, np.column_stack([triangle, other])[kept]

        self.starts, self.tangents = np.vstack([start, end]), np.vstack([tangent, -tangent])
        self.near, self.far, self.lengths = np.vstack([near, far]), np.vstack([far, near]), np.tile(length, 2)
        self.triangles = np.vstack([faces, faces[:, ::-1]])
        self.of_triangle = np.full((len(meshes.shape_of), 3), -1)
        self.of_triangle.flat[kept] = np.arange(len(kept))
        corners = np.unique(np.rint(self.starts / SAME_CORNER).astype(np.int64), axis=0, return_inverse=True)[1]
        first, second = np.sort(corners.reshape(2, -1), axis=0)
        self.edge_of = np.tile(np.unique(first * len(self) + second, return_inverse=True)[1], 2)
        self.tables = as_tables(self.lengths, self.starts, self.tangents, self.near, self.far)

    def __len__(self) -> int:
        return len(self.starts)

    def facing(self, wedges: Index, sources: Real) -> Index:
        """Each wedge with its lit face towards its own of (n, 3) sources, or -1 if that lies inside it."""
        towards = sources - self.starts[wedges]
        lit, behind = (np.vecdot(towards, normals[wedges]) > 0 for normals in (self.near, self.far))
        return np.where(lit, wedges, np.where(behind, wedges + len(self) // 2, -1))

    def points(self, wedges: Index, starts: Real, ends: Real) -> Real:
        """(n, 3) where the shortest way from each start to its end touches the line of its wedge."""
        origins, tangents = self.starts[wedges], self.tangents[wedges]
        first, last = (np.vecdot(each - origins, tangents) for each in (starts, ends))
        before, after = (np.linalg.norm(np.cross(each - origins, tangents), axis=1) for each in (starts, ends))
        return origins + (first + (last - first) * before / (before + after))[:, None] * tangents

    def passable(self, wedges: Index, starts: Real, ends: Real) -> Any:
        """(n,) whether nothing parts the two legs next to the edge, or a wave would leak in where two meshes meet."""
        points, near = self.points(wedges, starts, ends), self.near[wedges]
        along_face = np.cross(near, self.tangents[wedges])
        first, last = (
            np.arctan2(np.vecdot(leg, near), np.vecdot(leg, along_face)) % (2 * np.pi)
            for leg in (starts - points, ends - points)
        )
        angles = np.linspace(first, last, 4).clip(OFF_A_FACE, self._exterior(wedges) - OFF_A_FACE)[..., None]
        way = points + DETOUR * (np.cos(angles) * along_face + np.sin(angles) * near)
        return self._meshes.clear(way[:-1].reshape(-1, 3), way[1:].reshape(-1, 3)).reshape(3, -1).all(0)

    def _exterior(self, wedges: Index) -> Real:
        """(n,) radians from the lit face to the other, through the open air."""
        return np.pi + np.arccos(np.vecdot(self.near[wedges], self.far[wedges]).clip(-1, 1))

    def rays(self, wedges: Index, sources: Real, shares: Real) -> tuple[Real, Real]:
        """Starts and directions on Keller's cones. The (n, 2) shares say how far along each edge, and how far round."""
        tangents, near = self.tangents[wedges], self.near[wedges]
        starts = self.starts[wedges] + (shares[:, 0] * self.lengths[wedges])[:, None] * tangents
        along = (np.vecdot(starts - sources, tangents) / np.linalg.norm(starts - sources, axis=1))[:, None]
        angles = (shares[:, 1] * self._exterior(wedges))[:, None]
        across = np.cos(angles) * np.cross(near, tangents) + np.sin(angles) * near
        return starts, along * tangents + np.sqrt(np.maximum(1 - along**2, 0)) * across

    def for_sionna(self, wedges: Index) -> Any:
        dr, mi, rt = backend()
        triangles = self.triangles[wedges].T
        shape, lit, other = (
            mi.UInt(each.astype(np.uint32))
            for each in (self._meshes.shape_of[triangles[0]], *self._meshes.primitive_of[triangles])
        )
        return rt.utils.WedgeGeometry(
            shape=dr.reinterpret_array(mi.MeshPtr, shape),
            prim0=lit,
            primn=other,
            local_edge=dr.zeros(mi.UInt, len(wedges)),
            o=as_points(self.starts[wedges]),
            e_hat=mi.Vector3f(as_points(self.tangents[wedges])),
            length=mi.Float(self.lengths[wedges].astype(np.float32)),
            n0=mi.Normal3f(as_points(self.near[wedges])),
            nn=mi.Normal3f(as_points(self.far[wedges])),
        )
