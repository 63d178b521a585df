"""The antennas at one end of many paths: their places, and their fields along each path (TR 38.901, section 7.3.2)."""

import copy
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.scene.parts.nodes import Node, offsets
from pyirs.scene.parts.panel import PanelArray
from pyirs.scene.settings import Settings


class Antennas:
    """The elements of some nodes, in one table. Any array but a ``PanelArray`` is vertically polarized.

    Args:
        patterns: False leaves the elements' power patterns out.
        polarization: False takes every element for a vertical one.

    Attributes:
        offsets: (elements, 3) in wavelengths, and ``slant``, (elements,) which of its array's slants each has.
        edges: (nodes + 1,) where each node's elements start.
        radius: The largest offset's length.
        vertical: Whether no element responds to a horizontal field.
    """

    def __init__(self, nodes: Sequence[Node], *, patterns: bool = True, polarization: bool = True) -> None:
        self.offsets = offsets(b"".join([node.elements for node in nodes]))
        self.edges = np.array([0, *accumulate(node.size for node in nodes)], np.intp)
        self.radius = float(np.sqrt((self.offsets**2).sum(1).max(initial=0)))
        self._directional = np.array([patterns and _is_directional(node) for node in nodes])
        self._nodes = [_frozen(node) if own else node for node, own in zip(nodes, self._directional, strict=True)]
        panels = {i: node.array for i, node in enumerate(nodes) if polarization and isinstance(node.array, PanelArray)}
        self.slant = np.zeros(len(self.offsets), np.intp)
        slants = np.zeros((len(nodes), max((len(each.slants_deg) for each in panels.values()), default=1)))
        self.shares = np.zeros(slants.shape)  # of each node's elements that have each slant
        self.shares[:, 0] = 1
        self._up = np.zeros((3, len(nodes)))
        self._up[2] = 1
        for i, panel in panels.items():
            count = len(panel.slants_deg)
            slants[i, :count], self.shares[i, :count], self._up[:, i] = panel.slants_deg, 1 / count, panel.up
            self.slant[self.edges[i] : self.edges[i + 1]] = np.arange(nodes[i].size) * count // nodes[i].size
        self._slants = np.array([np.cos(np.radians(slants.T)), np.sin(np.radians(slants.T))]).swapaxes(0, 1).copy()
        self._upright = bool((self._up[2] == 1).all())
        self.vertical = self._upright and not slants.any()

    def fields(self, directions: Real, node: Index | None = None) -> Real:
        """(slants, 2, P) θ and φ components towards (3, P) unit vectors, from the ascending nodes or the only one."""
        count = directions.shape[1]
        slants, up = (table if node is None else table.take(node, -1) for table in (self._slants, self._up))
        amplitudes = self._amplitudes(directions, node)
        if self._upright:
            return slants * (np.ones(count) if amplitudes is None else amplitudes)
        cosine, sine = _field_rotation(directions, up)
        if amplitudes is not None:
            cosine, sine = cosine * amplitudes, sine * amplitudes
        fields = np.empty((len(slants), 2, count))
        for field, (vertical, horizontal) in zip(fields, slants, strict=True):
            np.subtract(vertical * cosine, horizontal * sine, out=field[0])
            np.add(vertical * sine, horizontal * cosine, out=field[1])
        return fields

    @cached_property
    def factors(self) -> tuple[Real, Index, Real]:
        """Of the only node: (A, 3) offsets, their slants, and (B, 3) offsets, whose sums are its A B elements."""
        return _factors(self.offsets.tobytes(), self.slant.tobytes())

    def _amplitudes(self, directions: Real, node: Index | None) -> Real | None:
        if not self._directional.any():
            return None
        if node is None:
            return np.sqrt(self._nodes[0].gains(directions.T))
        gains, edges = np.ones(len(node)), np.searchsorted(node, np.arange(len(self._nodes) + 1))
        for i in np.flatnonzero(self._directional & (np.diff(edges) > 0)):
            own = slice(edges[i], edges[i + 1])
            gains[own] = self._nodes[i].gains(directions[:, own].T)
        return np.sqrt(gains)


def _is_directional(node: Node) -> bool:
    array = node.directional
    return array is not None and not (isinstance(array, PanelArray) and array._is_isotropic())


def _frozen(node: Node) -> Node:
    """A drop takes the pattern in every slot, and must not see later changes to the array's settings."""
    node = node.moved(node.position)
    node.directional = array = copy.copy(node.directional)
    if isinstance(pattern := vars(array).get("element_pattern"), Settings):
        vars(array)["element_pattern"] = copy.copy(pattern)
    return node


def _field_rotation(directions: Real, up: Real) -> tuple[Real, Real]:
    """cos ψ and sin ψ of the report's (7.1-15): the angle from the scene's θ to that of an array with this top."""
    x, y, z = directions
    cosine = up[2] - z * (x * up[0] + y * up[1] + z * up[2]) + 1e-100  # along either axis, ψ is taken as 0
    sine = y * up[0] - x * up[1]
    length = np.sqrt(cosine * cosine + sine * sine)
    return cosine / length, sine / length


@lru_cache(maxsize=64)
def _factors(elements: bytes, slants: bytes) -> tuple[Real, Index, Real]:
    """A grid needs a phasor for each row and each column, not for each element."""
    points, slant = offsets(elements), np.frombuffer(slants, np.intp)
    widths = np.flatnonzero(len(points) % np.arange(1, len(points) + 1) == 0) + 1
    for width in sorted(widths, key=lambda width: 4 * len(points) // width + width):
        outer, inner = points[::width], points[:width] - points[0]
        same_slant = (slant.reshape(-1, width) == slant[::width, None]).all()
        if same_slant and np.abs((outer[:, None] + inner).reshape(-1, 3) - points).max() < 1e-13:
            break
    return outer.copy(), slant[::width].copy(), inner
