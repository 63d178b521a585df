"""A quick test of which receivers each of a source's chains may reach."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.scene.propagation.rays.backend import backend
from pyirs.scene.propagation.rays.meshes import Meshes, as_points
from pyirs.scene.propagation.rays.steps import NONE, THROUGH, around_the_wedge, images, keys, wedge_in
from pyirs.scene.propagation.rays.wedges import Wedges

WORDS_AT_ONCE = 2**21
WORD = 32  # receivers that one lane tests, a bit for each
SLACK = 0.1  # metres around a face's box, since its triangles share their plane only up to rounding


def grouped(meshes: Meshes, wedges: Wedges | None, source: Real, chains: Index) -> list["ChainGroup"]:
    """The (C, bounces) chains of one source, in groups that one compiled test serves."""
    before, after = around_the_wedge(chains)
    last = chains[np.arange(len(chains)), (chains != NONE).sum(1) - 1]
    wedge = wedge_in(chains)
    kinds = keys(np.column_stack([(before >= 0).sum(1), (after >= 0).sum(1), wedge >= 0, last == THROUGH]))
    order = np.lexsort((wedge, last))  # neighbouring lanes then cast rays alike
    return [ChainGroup(meshes, wedges, source, chains[order[kinds[order] == kind]]) for kind in np.unique(kinds)]


class ChainGroup:
    """Chains with as many reflections before their wedge, if they have one, and as many after it."""

    def __init__(self, meshes: Meshes, wedges: Wedges | None, source: Real, chains: Index) -> None:
        dr, mi, _ = backend()
        self.chains, self._meshes = chains, meshes
        before, after = around_the_wedge(chains)
        self._before, self._after = (
            [mi.UInt(faces.astype(np.uint32)) for faces in meshes.face_of[part[part >= 0]].reshape(len(part), -1).T]
            for part in (before, after)
        )
        self._image = as_points(images(meshes, source, before))
        self._wedge = None
        if wedges and (wedge := wedge_in(chains))[0] >= 0:
            self._wedge, self._wedge_tables = mi.UInt(wedge.astype(np.uint32)), wedges.tables
        self._in_sight = self._wedge is not None and chains[0][chains[0] != NONE][-1] != THROUGH
        dr.make_opaque(self._before, self._after, self._wedge)

    def candidates(self, ends: Real) -> Iterator[tuple[Index, Index]]:
        """In parts, the pairs (chain, end) whose path meets each face within its box, and its edge between its corners.

        Blockage is left to the image method, but for the last leg of a diffracted path: so many end in a wall.
        """
        dr, mi, _ = backend()
        count = len(self.chains)
        step, divisor = WORD * max(WORDS_AT_ONCE // count, 1), dr.opaque(mi.UInt, count)
        for first in range(0, len(ends), step):
            part = ends[first : first + step]
            lanes = dr.arange(mi.UInt, count * -(-len(part) // WORD))
            words = np.array(self._reach(lanes % divisor, part, lanes // divisor * WORD))
            used = np.flatnonzero(words)
            word, bit = np.nonzero(words[used, None] >> np.arange(WORD, dtype=np.uint32) & 1)
            block, chain = np.divmod(used[word], count)
            yield chain, first + block * WORD + bit

    def _reach(self, chain: Any, ends: Real, start: Any) -> Any:
        """Each lane follows its chain back from the ends ``start``, ``start + 1``, ..., and sets a bit for each."""
        dr, mi, _ = backend()
        points, image = as_points(ends), dr.gather(mi.Point3f, self._image, chain)
        before, after = (
            [_rows(self._meshes.tables, dr.gather(mi.UInt, faces, chain)) for faces in part]
            for part in (self._before, self._after)
        )
        wedge = None if self._wedge is None else _rows(self._wedge_tables, dr.gather(mi.UInt, self._wedge, chain))
        stop = dr.minimum(dr.opaque(mi.UInt, len(ends)) - start, WORD)

        def test_end(bit: Any, word: Any) -> tuple[Any, Any]:
            point = end = dr.gather(mi.Point3f, points, start + bit)
            possible, last = mi.Bool(True), None
            if wedge is not None:
                point, possible = _on_the_edge(wedge, image, _mirrored(end, after[::-1]))
                met, within = _back(end, _mirrored(point, after), after)
                possible, last = possible & within, [*met, point][0]
            possible &= _back(point, image, before)[1]
            if self._in_sight:
                ray = mi.Ray3f(end, dr.normalize(last - end))
                ray.maxt = dr.maximum(0.99 * dr.norm(last - end) - SLACK, 0)
                possible &= ~self._meshes.scene.ray_test(ray, coherent=True, active=possible)
            return bit + 1, word | dr.select(possible, mi.UInt(1) << bit, 0)

        zeros = [dr.zeros(mi.UInt, dr.width(start)) for _ in range(2)]
        return dr.while_loop(tuple(zeros), lambda bit, word: bit < stop, test_end, mode="symbolic")[1]


def _rows(tables: list[Any], index: Any) -> list[Any]:
    return [backend().dr.gather(type(table), table, index) for table in tables]


def _mirrored(point: Any, faces: list[list[Any]]) -> Any:
    for offset, normal, *_ in faces:
        point = point - 2 * (backend().dr.dot(point, normal) - offset) * normal
    return point


def _back(point: Any, image: Any, faces: list[list[Any]]) -> tuple[list[Any], Any]:
    """The reflections on the way back from a point to the image's source, and whether all lie in their boxes."""
    dr, mi, _ = backend()
    met, possible = [], mi.Bool(True)
    for offset, normal, low, high in reversed(faces):
        height, depth = dr.dot(point, normal) - offset, dr.dot(image, normal) - offset
        met.append(point := dr.lerp(point, image, height / (height - depth)))
        possible &= (height * depth < 0) & dr.all((point >= low - SLACK) & (point <= high + SLACK))
        image = image - 2 * depth * normal
    return met, possible


def _on_the_edge(wedge: list[Any], start: Any, end: Any) -> tuple[Any, Any]:
    """As ``Wedges.points``, and whether that point is on the edge with the end outside the wedge."""
    dr = backend().dr
    length, origin, tangent, near, far = wedge
    start, end = start - origin, end - origin
    before, after = dr.norm(dr.cross(start, tangent)), dr.norm(dr.cross(end, tangent))
    along = dr.lerp(dr.dot(start, tangent), dr.dot(end, tangent), before / (before + after))
    outside = (dr.dot(end, near) > 0) | (dr.dot(end, far) > 0)
    return origin + along * tangent, outside & (along > 0) & (along < length)
