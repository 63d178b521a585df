"""The paths between pairs of points: Sionna says which exist and what each bounce does to the wave."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Complex, Index, Real
from pyirs.scene.propagation.rays.backend import backend, lock
from pyirs.scene.propagation.rays.meshes import Meshes, as_points
from pyirs.scene.propagation.rays.scenery import Scenery
from pyirs.scene.propagation.rays.specular_chains import candidates, shoot
from pyirs.scene.units import SPEED_OF_LIGHT

# The gain is between isotropic, vertically polarized antennas. Both directions point away from their end.
PATH = np.dtype([("gain", complex), ("departure", float, 3), ("arrival", float, 3), ("bounces", int)])
RayPaths = NDArray[np.void]

KEPT_TRACERS = 2
KEPT_SOURCES = 256
KEPT_LINKS = 200_000
CANDIDATES_AT_ONCE = 2**19


class Tracer:
    """One scenery at one frequency. It remembers each source's specular chains, and the links that it traced last."""

    def __init__(self, scenery: Scenery, meshes: Meshes | None, frequency_hz: float, rays: int, bounces: int) -> None:
        self.scenery, self.meshes, self.origin, self.rays, self.bounces = scenery, meshes, scenery.origin, rays, bounces
        self.wavelength = SPEED_OF_LIGHT / frequency_hz
        self._links: dict[bytes, RayPaths] = {}
        self._chains = lru_cache(KEPT_SOURCES)(self._shoot)
        self.touches = lru_cache(KEPT_SOURCES)(lambda point: meshes is not None and meshes.touches(point - self.origin))

    def paths(self, links: Real) -> list[RayPaths]:
        """The paths of each of (L, 2, 3) pairs of a start and an end. None depends on the other pairs."""
        keys = np.ascontiguousarray(links - self.origin).reshape(-1, 6).view("V48").ravel().tolist()
        with lock:
            if len(self._links) > KEPT_LINKS:
                self._links.clear()
            if new := [key for key in dict.fromkeys(keys) if key not in self._links]:
                starts, ends = np.frombuffer(b"".join(new)).reshape(-1, 2, 3).swapaxes(0, 1)
                link, paths = map(np.concatenate, zip(*self._trace(starts, ends), strict=True))
                paths, edges = paths[np.argsort(link, kind="stable")], np.bincount(link, minlength=len(new)).cumsum()
                self._links.update(zip(new, np.split(paths, edges[:-1]), strict=True))
            return [self._links[key] for key in keys]

    def corners(self, link: Real, path: Any) -> Real:
        """(bounces + 2, 3) corners of one of a (2, 3) link's paths."""
        start = link[0] - self.origin
        met = [] if self.meshes is None else self.meshes.follow(start, path["departure"], path["bounces"])
        return np.array([link[0], *(point + self.origin for point in met), link[1]])

    def _shoot(self, source: tuple[float, ...]) -> list[Index]:
        assert self.meshes is not None
        return shoot(self.meshes, np.array(source), self.rays, self.bounces) if self.bounces else []

    def _trace(self, starts: Real, ends: Real) -> Iterator[tuple[Index, RayPaths]]:
        seen = np.arange(len(starts)) if self.meshes is None else np.flatnonzero(self.meshes.clear(starts, ends))
        yield seen, self._unfolded(starts[seen], ends[seen], starts[seen], ends[seen], np.ones(len(seen), complex))
        if self.meshes is None:
            return
        found = [self._bounced(starts, ends, *part) for part in self._candidates(starts, ends)]
        if not found:
            return
        link, triangles, factors = map(np.concatenate, zip(*found, strict=True))
        # Faces that rounding has split lead to the same triangles, and so to one path twice.
        faces = np.where(triangles < 0, -1, self.meshes.face_of[triangles])
        once = np.unique(np.column_stack([link, faces]), axis=0, return_index=True)[1]
        link, triangles = link[once], triangles[once]
        images = self._images(starts[link], triangles), self._images(ends[link], triangles[:, ::-1])
        paths = self._unfolded(starts[link], ends[link], *images, factors[once])
        paths["bounces"] = (triangles >= 0).sum(1)
        yield link, paths

    def _candidates(self, starts: Real, ends: Real) -> Iterator[tuple[Index, Index]]:
        """In parts, (n,) links and the (n, bounces) triangles that may join their ends, padded with -1."""
        assert self.meshes is not None
        held: list[Index] = []
        sources, source_of = np.unique(starts, axis=0, return_inverse=True)
        for number, source in enumerate(sources):
            links = np.flatnonzero(source_of.ravel() == number)
            for chains in self._chains(tuple(source)):
                for chain, end in candidates(self.meshes, source, chains, ends[links]):
                    padding = np.full((len(chain), self.bounces - chains.shape[1]), -1)
                    held.append(np.column_stack([links[end], self.meshes.sample[chains[chain]], padding]))
                    if sum(map(len, held)) >= CANDIDATES_AT_ONCE:
                        yield from _parts(held)
                        held = []
        yield from _parts(held)

    def _bounced(self, starts: Real, ends: Real, link: Index, triangles: Index) -> tuple[Index, Index, Complex]:
        """The candidates that are paths: their links, the triangles that they meet, and their gains over Friis's."""
        assert self.meshes is not None
        dr, mi, rt = backend()
        # Straight up or down, "vertical" polarization has no direction, and Sionna's choice flips the sign.
        upright = np.hypot(*(ends - starts).T[:2]) < 1e-3
        ends = ends + np.outer(upright, (2e-3, 0, 0))
        places = {"src_positions": as_points(starts), "tgt_positions": as_points(ends)}
        buffer = _buffer(self.meshes, link, triangles)
        solvers = rt.path_solvers
        solvers.image_method.ImageMethod()(self.meshes.scene, buffer, False, False, **places)
        buffer.discard_invalid()
        if not buffer.buffer_size:
            return link[:0], triangles[:0], np.empty(0, complex)
        level = as_points(np.zeros_like(starts))
        antenna = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V").antenna_pattern.patterns
        solvers.field_calculator.FieldCalculator()(
            dr.opaque(mi.Float, self.wavelength),
            buffer,
            samples_per_src=1,
            diffraction=False,
            src_orientations=level,
            tgt_orientations=level,
            src_antenna_patterns=antenna,
            tgt_antenna_patterns=antenna,
            **places,
        )
        buffer.schedule()
        gain = np.array(buffer.a[0][0].real) + 1j * np.array(buffer.a[0][0].imag)
        friis = self.wavelength / (4 * np.pi * SPEED_OF_LIGHT * np.array(buffer.tau, float))
        bounce = np.array(buffer.interaction_types) != rt.InteractionType.NONE
        met = np.full(bounce.shape, -1)
        met[bounce] = self.meshes.numbers(np.array(buffer.shapes)[bounce], np.array(buffer.primitives)[bounce])
        return np.array(buffer.target_indices, np.intp), met, gain / friis

    def _images(self, points: Real, triangles: Index) -> Real:
        assert self.meshes is not None
        for column in triangles.T:
            points = np.where(column[:, None] < 0, points, self.meshes.mirrored(points, column))
        return points

    def _unfolded(self, starts: Real, ends: Real, start_images: Real, end_images: Real, factors: Complex) -> RayPaths:
        """Lengths and directions come from the images, since Sionna's single precision blurs a long path's phase."""
        lengths = np.linalg.norm(end_images - starts, axis=1)
        cycles = lengths / self.wavelength
        paths = np.zeros(len(starts), PATH)
        paths["gain"] = factors * np.exp(-2j * np.pi * (cycles % 1)) / (4 * np.pi * cycles)
        paths["departure"] = (end_images - starts) / lengths[:, None]
        paths["arrival"] = (start_images - ends) / lengths[:, None]
        return paths


def _parts(held: list[Index]) -> Iterator[tuple[Index, Index]]:
    rows = np.concatenate(held) if held else np.empty((0, 0), np.intp)
    for first in range(0, len(rows), CANDIDATES_AT_ONCE):
        yield rows[first : first + CANDIDATES_AT_ONCE, 0], rows[first : first + CANDIDATES_AT_ONCE, 1:]


def _buffer(meshes: Meshes, link: Index, triangles: Index) -> Any:
    """Sionna's record of candidate paths, in which link l has source l and target l."""
    dr, mi, rt = backend()
    buffer = rt.path_solvers.paths_buffer.PathsBuffer(*triangles.shape, False)
    flat = triangles.ravel()
    x, y, z = meshes.anchors[flat].T
    kinds = np.where(flat < 0, rt.InteractionType.NONE, rt.InteractionType.SPECULAR)
    for array, values in (
        (buffer.source_indices, link),
        (buffer.target_indices, link),
        (buffer.interaction_types.array, kinds),
        (buffer.shapes.array, meshes.shape_of[flat]),
        (buffer.primitives.array, meshes.primitive_of[flat]),
        (buffer.vertices_x.array, x),
        (buffer.vertices_y.array, y),
        (buffer.vertices_z.array, z),
        (buffer.probs.array, np.ones(len(flat))),
    ):
        typed = values.astype(np.float32 if values.dtype.kind == "f" else np.uint32)
        dr.scatter(array, type(array)(typed), dr.arange(mi.UInt, len(values)))
    return buffer


_tracers: dict[Any, Tracer] = {}


def tracer_for(scenery: Scenery, frequency_hz: float, rays: int, bounces: int) -> Tracer:
    """Equal settings share one tracer in a process, so a sweep over anything else traces nothing twice."""
    with lock:
        materials = scenery.materials_at(frequency_hz)
        key = (scenery.digest, materials, frequency_hz, rays, bounces)
        if (tracer := _tracers.pop(key, None)) is None:
            meshes = Meshes(scenery, materials, frequency_hz) if materials else None
            tracer = Tracer(scenery, meshes, frequency_hz, rays, bounces)
        _tracers[key] = tracer
        if len(_tracers) > KEPT_TRACERS:
            del _tracers[next(iter(_tracers))]
        return tracer
