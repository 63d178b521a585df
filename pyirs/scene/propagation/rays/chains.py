"""A source's chains: the sequences of reflections, walls crossed and edges that its rays meet.

Sionna's own search shoots again at every call, tests each ray against each receiver, and tells chains apart by a hash
table that all receivers share. A collision there drops a path, so a channel would depend on the rest of its batch.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.scene.propagation.rays.backend import backend
from pyirs.scene.propagation.rays.meshes import TOUCHING, Meshes, as_points
from pyirs.scene.propagation.rays.steps import FIRST_WEDGE, NONE, THROUGH, distinct, images, keys
from pyirs.scene.propagation.rays.wedges import Wedges

RAYS_AT_ONCE = 2**20
BENT_SHARE = 0.25  # rays that leave the edges met after each number of steps, for each ray of the source


@dataclass(frozen=True)
class Search:
    """The settings of a :class:`RayTraced` that say which paths are sought."""

    rays: int
    bounces: int
    diffraction: bool = False
    edge_diffraction: bool = False
    transmission: bool = False


def shoot(meshes: Meshes, wedges: Wedges | None, source: Real, search: Search) -> Index:
    """The distinct (C, bounces) chains. Each option only adds to those that are found without it."""
    found: list[Index] = [np.empty((0, search.bounces), np.int32)]
    for crossing in (False, True)[: 1 + search.transmission]:
        rng = np.random.default_rng(0)  # only spreads rays, and is no part of a draw
        hits: list[list[Index]] = [[] for _ in range(search.bounces)]
        for ray, count in _from_source(source, search.rays):
            steps, triangles = _follow(meshes, ray, crossing & (rng.random((count, search.bounces)) < 0.5))
            found.append(_beginnings(steps))
            for depth in range(search.bounces if wedges else 0):
                rows = np.column_stack([steps[:, :depth], triangles[:, depth]])[triangles[:, depth] >= 0]
                _, first, counts = np.unique(keys(rows), return_index=True, return_counts=True)
                hits[depth].append(np.column_stack([rows[first], counts]))
        if wedges:
            for parts in hits:
                found += _bent(meshes, wedges, source, np.vstack(parts), search, crossing, rng)
    return distinct(np.vstack(found)).astype(np.int32)


def _from_source(source: Real, rays: int) -> Iterator[tuple[Any, int]]:
    """Evenly spread rays, in parts, each with its size."""
    dr, mi, rt = backend()
    directions = mi.warp.square_to_uniform_sphere(rt.utils.fibonacci_lattice(rays))
    for first in range(0, rays, RAYS_AT_ONCE):
        count = min(RAYS_AT_ONCE, rays - first)
        lanes = dr.arange(mi.UInt, count) + dr.opaque(mi.UInt, first)
        yield mi.Ray3f(as_points(source[None]), dr.gather(mi.Vector3f, directions, lanes)), count


def _follow(meshes: Meshes, ray: Any, crosses: Any) -> tuple[Index, Index]:
    """The (n, b) steps of n rays, and the triangles that they hit. They go through a wall where ``crosses`` says."""
    dr, mi, _ = backend()
    triangles, flying = np.full(crosses.shape, NONE, np.int32), mi.Bool(True)
    for met, straight in zip(triangles.T, np.ascontiguousarray(crosses.T), strict=True):
        hit = meshes.scene.ray_intersect(ray, ray_flags=mi.RayFlags.Minimal, coherent=False, active=flying)
        flying, through = flying & hit.is_valid(), mi.Bool(straight)
        dr.make_opaque(through)
        shapes, primitives = dr.reinterpret_array(mi.UInt, hit.shape), hit.prim_index
        ray = hit.spawn_ray(dr.select(through, ray.d, ray.d - 2 * dr.dot(ray.d, hit.n) * hit.n))
        dr.eval(ray, flying, shapes, primitives)
        landed = np.array(flying)
        met[landed] = meshes.numbers(np.array(shapes)[landed], np.array(primitives)[landed])
    steps = np.where(crosses, THROUGH, meshes.sample[meshes.face_of[triangles]])
    return np.where(triangles < 0, NONE, steps), triangles


def _beginnings(steps: Index) -> Index:
    """Every distinct chain with which one of the rows begins."""
    steps, columns = distinct(steps), np.arange(steps.shape[1])
    return distinct(np.vstack([np.where(columns <= last, steps, NONE)[steps[:, last] != NONE] for last in columns]))


def _bent(
    meshes: Meshes, wedges: Wedges, source: Real, hits: Index, search: Search, crossing: bool, rng: np.random.Generator
) -> Iterator[Index]:
    """The chains over the edges of the triangles that were hit. A row of ``hits`` is steps, a triangle and a count."""
    row, side = np.nonzero(wedges.of_triangle[hits[:, -2]] >= 0)
    before, counts = hits[row, :-2], hits[row, -1]
    sources = images(meshes, source, before)
    wedge = wedges.facing(wedges.of_triangle[hits[row, -2], side], sources)
    # An edge may be met by way of both its faces, or lie in two meshes. The face that most rays hit stands for it.
    order = np.flatnonzero(wedge >= 0)[np.argsort(-counts[wedge >= 0], kind="stable")]
    lit = order[np.unique(keys(np.column_stack([before, wedges.edge_of[wedge]])[order]), return_index=True)[1]]
    chains = np.column_stack([before, FIRST_WEDGE - wedge])[lit]
    left = search.bounces - chains.shape[1]
    yield np.pad(chains, ((0, 0), (0, left)), constant_values=NONE)
    if not left or not len(lit):
        return
    mi, weights = backend().mi, np.sqrt(counts[lit])  # so that small, distant walls get rays too
    last_rays = np.cumsum(np.ceil(BENT_SHARE * search.rays * weights / weights.sum()))
    for first in range(0, int(last_rays[-1]), RAYS_AT_ONCE):
        chain = np.searchsorted(last_rays, np.arange(first, min(first + RAYS_AT_ONCE, last_rays[-1])), "right")
        shares = rng.random((len(chain), 2 + left))
        starts, directions = wedges.rays(wedge[lit[chain]], sources[lit[chain]], shares)
        ray = mi.Ray3f(as_points(starts + 2 * TOUCHING * directions), mi.Vector3f(as_points(directions)))
        yield _beginnings(np.hstack([chains[chain], _follow(meshes, ray, crossing & (shares[:, 2:] < 0.5))[0]]))
