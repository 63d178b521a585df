"""The paths between pairs of points: Sionna says which exist and what each step does to the wave."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Complex, Index, Real
from pyirs.scene.propagation.rays import image_method
from pyirs.scene.propagation.rays.backend import lock
from pyirs.scene.propagation.rays.candidates import ChainGroup, grouped
from pyirs.scene.propagation.rays.chains import Search, shoot
from pyirs.scene.propagation.rays.meshes import Meshes
from pyirs.scene.propagation.rays.scenery import Scenery
from pyirs.scene.propagation.rays.steps import FIRST_WEDGE, NONE, around_the_wedge, images, keys, wedge_in
from pyirs.scene.propagation.rays.wedges import Wedges
from pyirs.scene.units import SPEED_OF_LIGHT

# The gain is between isotropic antennas: vertical ones, or from the θ and φ that leave (columns) to those that arrive.
# Both directions point away from their end.
GEOMETRY = [("delay_s", float), ("departure", float, 3), ("arrival", float, 3)]
VERTICAL_PATH, POLARIZED_PATH = (np.dtype([("gain", complex, shape), *GEOMETRY]) for shape in ((), (2, 2)))
LINE_OF_SIGHT = np.diag([1, -1])  # the two ends face each other, so their φ point opposite ways
RayPaths = NDArray[np.void]

KEPT_TRACERS = 2
KEPT_SOURCES = 256
KEPT_DIFFRACTED_SOURCES = 32  # each has some ten times the chains
KEPT_LINKS = 200_000
KEPT_PATHS = 4_000_000
CANDIDATES_AT_ONCE = 2**19


def vertical(paths: RayPaths) -> Complex:
    """(P,) gains between vertically polarized antennas."""
    return paths["gain"] if paths.dtype == VERTICAL_PATH else paths["gain"][:, 0, 0]


class Tracer:
    """One scenery at one frequency. It remembers each source's chains, and the links that it traced last."""

    def __init__(self, scenery: Scenery, meshes: Meshes | None, frequency_hz: float, search: Search) -> None:
        self.scenery, self.meshes, self.origin, self.search = scenery, meshes, scenery.origin, search
        self.wedges = Wedges(meshes, search.edge_diffraction) if meshes and search.diffraction else None
        self.wavelength = SPEED_OF_LIGHT / frequency_hz
        self._links: dict[bytes, RayPaths] = {}
        self._kept_paths, self._polarized = 0, False
        self._chains = lru_cache(KEPT_DIFFRACTED_SOURCES if self.wedges else KEPT_SOURCES)(self._shoot)
        self.touches = lru_cache(KEPT_SOURCES)(lambda point: meshes is not None and meshes.touches(point - self.origin))

    def paths(self, links: Real, *, polarized: bool = False) -> list[RayPaths]:
        """The paths of each of (L, 2, 3) pairs of a start and an end. None depends on the other pairs."""
        names = np.ascontiguousarray(links - self.origin).reshape(-1, 6).view("V48").ravel().tolist()
        with lock:
            if len(self._links) > KEPT_LINKS or self._kept_paths > KEPT_PATHS or polarized != self._polarized:
                self._links, self._kept_paths, self._polarized = {}, 0, polarized
            if new := [name for name in dict.fromkeys(names) if name not in self._links]:
                link, paths, _ = self._trace(*np.frombuffer(b"".join(new)).reshape(-1, 2, 3).swapaxes(0, 1))
                paths, edges = paths[np.argsort(link, kind="stable")], np.bincount(link, minlength=len(new)).cumsum()
                self._links.update(zip(new, np.split(paths, edges[:-1]), strict=True))
                self._kept_paths += len(paths)
            return [self._links[name] for name in names]

    def corners(self, links: Real) -> list[list[Real]]:
        """For each of (L, 2, 3) links, the (steps + 2, 3) corners of each of its paths, in the order of ``paths``."""
        with lock:
            link, _, corners = self._trace(*(links - self.origin).swapaxes(0, 1))
        return [
            [np.vstack([start, met[~np.isnan(met[:, 0])] + self.origin, end]) for met in corners[link == number]]
            for number, (start, end) in enumerate(links)
        ]

    def _shoot(self, source: tuple[float, ...]) -> list[ChainGroup]:
        if self.meshes is None or not self.search.bounces:
            return []
        scene = self.meshes, self.wedges, np.array(source)
        return grouped(*scene, shoot(*scene, self.search))

    def _trace(self, starts: Real, ends: Real) -> tuple[Index, RayPaths, Real]:
        """Each path's link, the paths, and their (n, bounces, 3) corners, padded with NaN."""
        seen = np.arange(len(starts)) if self.meshes is None else np.flatnonzero(self.meshes.clear(starts, ends))
        lines = ends[seen] - starts[seen]
        ports = 1 + self._polarized
        straight = self._paths(lines, -lines, np.linalg.norm(lines, axis=1), LINE_OF_SIGHT[None, :ports, :ports])
        parts = [(seen, straight, np.full((len(seen), self.search.bounces, 3), np.nan, np.float32))]
        if meshes := self.meshes:
            solver = meshes, self.wedges, self.wavelength, self._polarized, starts, ends
            if found := [image_method.solve(*solver, *part) for part in self._candidates(starts, ends)]:
                link, chains, factors, corners = map(np.concatenate, zip(*found, strict=True))
                corners[chains == NONE] = np.nan
                once = self._once(link, chains)
                once = once[self._passable(starts[link[once]], ends[link[once]], chains[once])]
                link, chains = link[once], chains[once]
                paths = self._paths(*self._unfolded(starts[link], ends[link], chains), factors[once])
                parts.append((link, paths, corners[once]))
        link, paths, corners = map(np.concatenate, zip(*parts, strict=True))
        return link, paths, corners

    def _candidates(self, starts: Real, ends: Real) -> Iterator[tuple[Index, Index]]:
        """In parts, (n,) links and the (n, bounces) chains that may join their ends."""
        held: list[Index] = []
        sources, source_of = np.unique(starts, axis=0, return_inverse=True)
        for number, source in enumerate(sources):
            links = np.flatnonzero(source_of.ravel() == number)
            for group in self._chains(tuple(source)):
                for chain, end in group.candidates(ends[links]):
                    held.append(np.column_stack([links[end], group.chains[chain]]))
                    if sum(map(len, held)) >= CANDIDATES_AT_ONCE:
                        yield from _parts(held)
                        held = []
        yield from _parts(held)

    def _once(self, link: Index, chains: Index) -> Index:
        """One row for each path: faces that rounding has split lead to the same triangles, and so to one path twice."""
        assert self.meshes is not None
        steps = np.where(chains >= 0, self.meshes.face_of[np.maximum(chains, 0)], chains)
        if self.wedges:
            bends = chains <= FIRST_WEDGE
            steps[bends] = FIRST_WEDGE - self.wedges.edge_of[FIRST_WEDGE - chains[bends]]
        once = np.unique(keys(np.column_stack([link, steps])), return_index=True)[1]
        return once[np.lexsort(steps[once].T[::-1])]

    def _passable(self, starts: Real, ends: Real, chains: Index) -> Any:
        kept = wedge_in(chains) < 0
        if self.wedges and len(bent := np.flatnonzero(~kept)):
            kept[bent] = self.wedges.passable(*self._seen_from_wedges(starts[bent], ends[bent], chains[bent]))
        return kept

    def _seen_from_wedges(self, starts: Real, ends: Real, chains: Index) -> tuple[Index, Real, Real]:
        """Each chain's wedge, and the images of its start and its end as they appear from there."""
        assert self.meshes is not None
        before, after = around_the_wedge(chains)
        return wedge_in(chains), images(self.meshes, starts, before), images(self.meshes, ends, after[:, ::-1])

    def _unfolded(self, starts: Real, ends: Real, chains: Index) -> tuple[Real, Real, Real]:
        """Departures, arrivals and lengths come from images, since Sionna's single precision blurs a path's phase."""
        meshes = self.meshes
        assert meshes is not None
        departures, arrivals = images(meshes, ends, chains[:, ::-1]) - starts, images(meshes, starts, chains) - ends
        lengths = np.linalg.norm(departures, axis=1)
        if self.wedges:
            bent = np.flatnonzero(wedge_in(chains) >= 0)
            starts, ends, (before, after) = starts[bent], ends[bent], around_the_wedge(chains[bent])
            points = self.wedges.points(*self._seen_from_wedges(starts, ends, chains[bent]))
            departures[bent] = images(meshes, points, before[:, ::-1]) - starts
            arrivals[bent] = images(meshes, points, after) - ends
            lengths[bent] = np.linalg.norm(departures[bent], axis=1) + np.linalg.norm(arrivals[bent], axis=1)
        return departures, arrivals, lengths

    def _paths(self, departures: Real, arrivals: Real, lengths: Real, factors: Complex) -> RayPaths:
        cycles = lengths / self.wavelength
        paths = np.zeros(len(lengths), POLARIZED_PATH if self._polarized else VERTICAL_PATH)
        friis = np.exp(-2j * np.pi * (cycles % 1)) / (4 * np.pi * cycles)
        paths["gain"] = (factors * friis[:, None, None]).reshape(paths["gain"].shape)
        paths["delay_s"] = lengths / SPEED_OF_LIGHT
        for name, vectors in ("departure", departures), ("arrival", arrivals):
            paths[name] = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        return paths


def _parts(held: list[Index]) -> Iterator[tuple[Index, Index]]:
    rows = np.concatenate(held) if held else np.empty((0, 0), np.intp)
    for first in range(0, len(rows), CANDIDATES_AT_ONCE):
        yield rows[first : first + CANDIDATES_AT_ONCE, 0], rows[first : first + CANDIDATES_AT_ONCE, 1:]


_tracers: dict[Any, Tracer] = {}


def tracer_for(scenery: Scenery, frequency_hz: float, search: Search) -> Tracer:
    """Equal settings share one tracer in a process, so a sweep over anything else traces nothing twice."""
    with lock:
        materials = scenery.materials_at(frequency_hz)
        key = (scenery.digest, materials, frequency_hz, search)
        if (tracer := _tracers.pop(key, None)) is None:
            meshes = Meshes(scenery, materials, frequency_hz) if materials else None
            tracer = Tracer(scenery, meshes, frequency_hz, search)
        _tracers[key] = tracer
        if len(_tracers) > KEPT_TRACERS:
            del _tracers[next(iter(_tracers))]
        return tracer
