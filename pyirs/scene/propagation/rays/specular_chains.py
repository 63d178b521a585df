"""A source's specular chains, the sequences of faces that reflect its rays, and the receivers that each may reach.

Sionna's own search shoots again at every call, tests each ray against each receiver, and tells chains apart by a hash
table that all receivers share. A collision there drops a path, so a channel would depend on the rest of its batch.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.scene.propagation.rays.backend import backend
from pyirs.scene.propagation.rays.meshes import Meshes, as_points, mirror_ray

RAYS_AT_ONCE = 2**20
WORDS_AT_ONCE = 2**21
WORD = 32  # receivers that one lane tests, a bit for each
SLACK = 0.1  # metres around a face's box, since its triangles share their plane only up to rounding


def shoot(meshes: Meshes, source: Real, rays: int, bounces: int) -> list[Index]:
    """For b = 1, 2, ..., the distinct (C, b) faces that evenly spread rays meet in their first b bounces."""
    dr, mi, rt = backend()
    directions = mi.warp.square_to_uniform_sphere(rt.utils.fibonacci_lattice(rays))
    met = np.empty((0, bounces), np.int32)
    for first in range(0, rays, RAYS_AT_ONCE):
        part = np.full((min(RAYS_AT_ONCE, rays - first), bounces), -1, np.int32)
        lanes = dr.arange(mi.UInt, len(part)) + dr.opaque(mi.UInt, first)
        ray, flying = mi.Ray3f(as_points(source[None]), dr.gather(mi.Vector3f, directions, lanes)), mi.Bool(True)
        for faces in part.T:
            hit = meshes.scene.ray_intersect(ray, ray_flags=mi.RayFlags.Minimal, coherent=False, active=flying)
            flying = flying & hit.is_valid()
            shapes, primitives = dr.reinterpret_array(mi.UInt, hit.shape), hit.prim_index
            ray = mirror_ray(ray, hit)
            dr.eval(ray, flying, shapes, primitives)
            landed = np.array(flying)
            faces[landed] = meshes.face_of[meshes.numbers(np.array(shapes)[landed], np.array(primitives)[landed])]
        met = np.vstack([met, part])
        examples = _distinct(met, len(meshes.sample))
        chains = [met[rows, : bounce + 1].astype(np.intp) for bounce, rows in enumerate(examples)]
        met = met[np.unique(np.concatenate([np.empty(0, np.intp), *examples]))]  # memory follows chains, not rays
    return chains


def _distinct(met: Any, faces: int) -> list[Index]:
    """For b = 1, 2, ..., one row of ``met`` for each chain of b faces. A ray that has left has -1."""
    examples, chain_of, alive = [], np.zeros(len(met), np.int64), np.arange(len(met))
    for column in met.T:
        if not (on := column[alive] >= 0).any():
            break
        alive = alive[on]
        _, example, chain_of = np.unique(chain_of[on] * faces + column[alive], return_index=True, return_inverse=True)
        examples.append(alive[example])
    return examples


def candidates(meshes: Meshes, source: Real, chains: Index, ends: Real) -> Iterator[tuple[Index, Index]]:
    """In parts, the pairs (chain, end) whose mirror path meets each face within its box. Blockage is not tested."""
    dr, mi, _ = backend()
    images = np.broadcast_to(source, (len(chains), 3))
    for faces in chains.T:
        images = meshes.mirrored(images, meshes.sample[faces])
    tables = [as_points(table) for table in (meshes.normals[meshes.sample], meshes.low - SLACK, meshes.high + SLACK)]
    offsets = mi.Float(meshes.offsets[meshes.sample].astype(np.float32))
    last_images, columns = as_points(images), [mi.UInt(faces.astype(np.uint32)) for faces in chains.T]
    count = dr.opaque(mi.UInt, len(chains))
    dr.make_opaque(offsets, columns)

    step = WORD * max(WORDS_AT_ONCE // len(chains), 1)
    for first in range(0, len(ends), step):
        part = ends[first : first + step]
        lanes = dr.arange(mi.UInt, len(chains) * -(-len(part) // WORD))
        chain, start = lanes % count, lanes // count * WORD
        mirrors = []
        for column in reversed(columns):
            face = dr.gather(mi.UInt, column, chain)
            mirrors.append([dr.gather(mi.Float, offsets, face), *(dr.gather(mi.Point3f, t, face) for t in tables)])
        words = np.array(_reach(dr.gather(mi.Point3f, last_images, chain), mirrors, part, start))
        used = np.flatnonzero(words)
        word, bit = np.nonzero(words[used, None] >> np.arange(WORD, dtype=np.uint32) & 1)
        block, chain = np.divmod(used[word], len(chains))
        yield chain, first + block * WORD + bit


def _reach(last_image: Any, mirrors: list[list[Any]], ends: Real, start: Any) -> Any:
    """Each lane follows its chain back from the ends ``start``, ``start + 1``, ..., and sets a bit for each."""
    dr, mi, _ = backend()
    points = as_points(ends)
    stop = dr.minimum(dr.opaque(mi.UInt, len(ends)) - start, WORD)

    def test_end(bit: Any, word: Any) -> tuple[Any, Any]:
        point, image, possible = dr.gather(mi.Point3f, points, start + bit), last_image, mi.Bool(True)
        for offset, normal, low, high in mirrors:
            height, depth = dr.dot(point, normal) - offset, dr.dot(image, normal) - offset
            point = dr.lerp(point, image, height / (height - depth))
            possible &= (height * depth < 0) & dr.all((point >= low) & (point <= high))
            image = image - 2 * depth * normal
        return bit + 1, word | dr.select(possible, mi.UInt(1) << bit, 0)

    zeros = [dr.zeros(mi.UInt, dr.width(start)) for _ in range(2)]
    return dr.while_loop(tuple(zeros), lambda bit, word: bit < stop, test_end, mode="symbolic")[1]
