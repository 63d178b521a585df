"""A scenery inside Sionna, with its triangles numbered and grouped into flat faces."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.scene.propagation.rays.backend import backend
from pyirs.scene.propagation.rays.scenery import Material, Scenery

TOUCHING = 0.01  # metres: Sionna drops a path with a shorter segment


class Meshes:
    """Triangle t lies in the plane ``normals[t] @ x = offsets[t]``, and belongs to ``face_of[t]``.

    A face is all the triangles of one plane. It has a ``sample`` triangle, and a box from ``low`` to ``high``.
    All points are relative to the scenery's ``origin``.
    """

    def __init__(self, scenery: Scenery, materials: Sequence[Material], frequency_hz: float) -> None:
        vertices = [(each - scenery.origin).astype(np.float32) for each in scenery.vertices]
        objects = [_object(*each) for each in enumerate(zip(vertices, scenery.corners, materials, strict=True))]
        self._sionna = backend().rt.load_scene()
        self._sionna.frequency = _variable(frequency_hz)  # its materials take the wavelength from here
        self._sionna.edit(add=objects)
        self.scene = self._sionna.mi_scene
        counts = [len(corners) for corners in scenery.corners]
        ids = [self._sionna.objects[each.name].object_id for each in objects]
        self._first = np.zeros(max(ids) + 1, np.intp)
        self._first[ids] = np.cumsum([0, *counts[:-1]])
        self.shape_of = np.repeat(ids, counts)
        self.primitive_of = np.arange(sum(counts)) - self._first[self.shape_of]

        triangles = scenery.triangles - scenery.origin
        self.anchors = triangles[:, 0]
        across = np.cross(triangles[:, 1] - self.anchors, triangles[:, 2] - self.anchors)
        areas = np.linalg.norm(across, axis=1)
        either_side = np.where(across @ (0.31, 0.53, 0.79) < 0, -1, 1)
        self.normals = across * (either_side / np.maximum(areas, 1e-300))[:, None]
        self.offsets = np.vecdot(self.normals, self.anchors)
        planes = np.rint(np.column_stack([self.normals * 1e4, self.offsets * 1e2])).astype(np.int64)
        self.face_of = np.unique(planes, axis=0, return_inverse=True)[1].ravel()
        order = np.lexsort((-areas, self.face_of))
        starts = np.flatnonzero(np.diff(self.face_of[order], prepend=-1))
        self.sample = order[starts]
        self.low = np.minimum.reduceat(triangles.min(axis=1)[order], starts)
        self.high = np.maximum.reduceat(triangles.max(axis=1)[order], starts)
        self.tables = as_tables(self.offsets[self.sample], self.normals[self.sample], self.low, self.high)

    def numbers(self, shapes: Any, primitives: Any) -> Index:
        """The triangles that Sionna calls by shape and primitive."""
        return self._first[shapes] + primitives

    def mirrored(self, points: Real, triangles: Index) -> Real:
        """The images of (n, 3) points in the planes of (n,) triangles."""
        normals = self.normals[triangles]
        return points - 2 * (np.vecdot(points, normals) - self.offsets[triangles])[:, None] * normals

    def clear(self, starts: Real, ends: Real) -> Any:
        """(n,) whether nothing stands between each start and its end."""
        rt = backend().rt
        return ~np.array(self.scene.ray_test(rt.utils.spawn_ray_to(as_points(starts), as_points(ends))))

    def headroom(self, points: Real) -> Real:
        """(n,) metres up to whatever is overhead, or infinity."""
        mi = backend().mi
        ray = mi.Ray3f(as_points(points), mi.Vector3f(0, 0, 1))
        return np.array(self.scene.ray_intersect_preliminary(ray).t, float)

    def touches(self, point: Real) -> bool:
        """Whether the point lies in a triangle, so that rounding decides which side it is on."""
        steps = TOUCHING * np.eye(3)
        return not self.clear(point - steps, point + steps).all()


def as_points(points: Real) -> Any:
    """(n, 3) metres as Mitsuba's points. Their values stay out of the compiled code, so that it can be used again."""
    dr, mi, _ = backend()
    result = mi.Point3f(*np.ascontiguousarray(points.T, np.float32))
    dr.make_opaque(result)
    return result


def as_tables(numbers: Real, *vectors: Real) -> list[Any]:
    """(n,) numbers and (n, 3) vectors as Mitsuba's, for compiled code to look up."""
    dr, mi, _ = backend()
    first = mi.Float(numbers.astype(np.float32))
    dr.make_opaque(first)
    return [first, *map(as_points, vectors)]


def _variable(value: float) -> Any:
    """A number that stays out of the compiled code, so that another frequency or material compiles nothing."""
    dr, mi, _ = backend()
    return dr.opaque(mi.Float, value)


def _object(number: int, parts: tuple[Any, Any, Material]) -> Any:
    _, mi, rt = backend()
    vertices, corners, material = parts
    mesh = mi.Mesh(f"object-{number}", len(vertices), len(corners))
    buffers = mi.traverse(mesh)
    buffers["vertex_positions"], buffers["faces"] = mi.Float(vertices.ravel()), mi.UInt(corners.ravel())
    buffers.update()
    slab = rt.RadioMaterial(
        f"material-{number}",
        thickness=_variable(material.thickness),
        relative_permittivity=_variable(material.relative_permittivity),
        conductivity=_variable(material.conductivity),
        scattering_coefficient=material.scattering_coefficient,
    )
    return rt.SceneObject(mi_mesh=mesh, name=f"object-{number}", radio_material=slab)
