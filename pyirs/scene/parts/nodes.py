"""An entity as it stands in one draw. Its overrides are called, and their results checked, here."""

import copy
import math
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.scene import settings, units
from pyirs.scene.parts.arrays import MAX_ELEMENTS, ElementArray, Formula, has_own_pattern
from pyirs.scene.parts.entities import IRS, Entity, has_own_placement, position_of
from pyirs.scene.parts.surfaces import StarIRS
from pyirs.scene.settings import Point

ONE_ANTENNA = np.zeros(3).tobytes()


class BehindSurfaceWarning(UserWarning):
    """A user or the base station stands where a surface's pattern is 0, so their link carries nothing."""


class Node:
    """Where an entity and its elements are. The defaults are those of a user outdoors.

    ``elements`` holds the bytes of the (size, 3) offsets. Whatever is cached is keyed by such values, never by
    the object that gave them, so no cache can hide an override or a changed setting.
    """

    elements = ONE_ANTENNA
    size = 1
    array: ElementArray | None = None
    directional: ElementArray | None = None
    normal: Sequence[float] = (0, 0, 1)
    depth = 0.0  # metres from its building's wall, above 0 for every indoor user
    building_db = 0.0
    high_loss = False

    def __init__(self, name: str, entity: Entity, position: Point) -> None:
        self.name, self.entity, self.position = name, entity, position

    @property
    def offsets(self) -> Real:
        return offsets(self.elements)

    def moved(self, position: Point) -> "Node":
        image = Node.__new__(Node)
        vars(image).update(vars(self), position=position)
        return image

    def gain_towards(self, other: "Node") -> float:
        """The power gain of this node's elements on the straight line to ``other``."""
        if self.directional is None:
            return 1.0
        direction = np.subtract(other.position, self.position) / math.dist(other.position, self.position)
        gain = self._gain(self._on_the_front(direction))
        if gain == 0:
            self.warn_of_null(f"{other.name} is")
        return gain

    def gains(self, directions: Real) -> Real:
        """The elements' power gains, in the shape (...), towards (..., 3) unit vectors."""
        if self.directional is None:
            return np.ones(directions.shape[:-1])
        rows = self._on_the_front(directions.reshape(-1, 3))
        if formula := self.directional._pattern_as_formula():
            gains = formula[0](rows.T, settings.direction("normal", self.normal), *formula[1:])
        else:
            gains = np.array([self._gain(row) for row in rows.copy()])
        return gains.reshape(directions.shape[:-1])

    def warn_of_null(self, who_is: str) -> None:
        if isinstance(self.entity, IRS) and not isinstance(self.entity, StarIRS):
            warnings.warn(
                f"{who_is} behind {self.name}, or in a null of its pattern, so their link carries nothing: "
                "turn the surface with its array's normal=, or ignore pyirs.BehindSurfaceWarning if this is meant",
                BehindSurfaceWarning,
                stacklevel=2,
            )

    def _on_the_front(self, directions: Real) -> Real:
        """A STAR surface's back radiates as the mirror image of its front."""
        if not isinstance(self.entity, StarIRS):
            return directions
        normal = np.array(settings.direction("normal", self.normal))
        return directions - 2 * np.multiply.outer(np.minimum(directions @ normal, 0), normal)

    def _gain(self, direction: Real) -> float:
        assert self.directional is not None
        result = self.directional.pattern(direction)
        if not 0 <= (gain := settings.as_number(result)) <= 1e30:
            method = "pattern" if has_own_pattern(self.directional) else "element_pattern"
            raise settings.override_error(
                self.directional, method, result, "return one finite power gain of 0 or more, not dB"
            )
        return gain


def array_node(name: str, entity: Any, frequency_hz: float, rng: np.random.Generator, *, keep: bool = False) -> Node:
    """Places a station or a surface. With ``keep``, its pattern outlasts the placing of others that share its array."""
    node = Node(name, entity, position_of(entity, rng))
    mount(node, entity.array, frequency_hz, rng, keep=keep)
    return node


def mount(node: Node, array: ElementArray, frequency_hz: float, rng: np.random.Generator, *, keep: bool) -> None:
    """Gives a node its elements. An array that turns at random does so here."""
    units.check_spacing(array, frequency_hz)
    if oriented := getattr(array, "_oriented", None):
        array = oriented(rng)
    node.array = array = copy.copy(array) if keep and has_own_placement(node.entity) else array
    node.elements, node.normal = _element_bytes(array), array.normal
    node.size = len(node.elements) // len(ONE_ANTENNA)
    if array.element_pattern is not None or has_own_pattern(array):
        node.directional = array


def pattern_gains(nodes: Sequence[Node], rows: Index, directions: Real) -> Real:
    """(nodes, n) power gains, each node's towards its own row of the (3, rows, n) unit vectors.

    Those that differ only in where they face are computed together, and once for all that share a row.
    """
    gains = np.ones((len(nodes), directions.shape[2]))
    alike: dict[Formula, list[int]] = {}
    for index, node in enumerate(nodes):
        if node.directional is None:
            continue
        if not isinstance(node.entity, StarIRS) and (formula := node.directional._pattern_as_formula()):
            alike.setdefault(formula, []).append(index)
        else:
            gains[index] = node.gains(directions[:, rows[index]].T)
    for (function, *arguments), group in alike.items():
        normals = np.array([nodes[index].normal for index in group], float).T
        normals /= np.linalg.norm(normals, axis=0)
        own = rows[group]
        shared = len(group) // len(np.unique(own))
        if not np.array_equal(own, own[::shared].repeat(shared)):
            shared = 1
        towards = directions[:, own[::shared], None]
        gains[group] = function(towards, normals.reshape(3, -1, shared, 1), *arguments).reshape(len(group), -1)
    return gains


def points(nodes: Sequence[Node]) -> Real:
    """(n, 3) positions in metres."""
    return np.array([node.position for node in nodes]).reshape(-1, 3)


def offsets(elements: bytes) -> Real:
    """The read-only (size, 3) array that ``Node.elements`` holds, in wavelengths."""
    return np.frombuffer(elements).reshape(-1, 3)


def _element_bytes(array: ElementArray) -> bytes:
    result = array.element_positions()
    try:
        table = np.asarray(result)
    except ValueError:
        table = np.empty(0)
    if table.dtype.kind not in "iuf" or table.shape[1:] != (3,) or not 0 < len(table) <= MAX_ELEMENTS:
        remedy = f"return (elements, 3) real offsets in wavelengths, for 1 to {MAX_ELEMENTS} elements"
        raise settings.override_error(array, "element_positions", result, remedy)
    elements = table.astype(float, copy=False).tobytes()
    if not _finite(elements):
        raise settings.override_error(array, "element_positions", result, "replace its NaN, infinite or huge entries")
    return elements


@lru_cache(maxsize=16)
def _finite(elements: bytes) -> bool:
    return bool(np.abs(offsets(elements)).max() <= settings.MAX_COORDINATE)
