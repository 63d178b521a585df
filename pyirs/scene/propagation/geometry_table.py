"""The geometry of all links from some transmitters to some receivers, as arrays."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from pyirs._arrays import Real
from pyirs.scene.parts.nodes import Node, points
from pyirs.scene.propagation.elementwise import Numbers
from pyirs.scene.propagation.geometry import LinkGeometry
from pyirs.scene.propagation.loss_randomness import LossRandomness
from pyirs.scene.units import SPEED_OF_LIGHT


class StraightLines:
    """The straight lines from U points to R receivers. Transmitters at one point, such as sectors, share a row.

    With ``wrap_around``, each line starts from whichever copy of its transmitter is nearest to its receiver.

    Attributes:
        rows: (T,) each transmitter's row.
        starts: x, y and z, each (U, R) or (U, 1).
        ends: x, y and z, each (R,).
        steps: (3, U, R) from start to end.
        ground, distance: (U, R), along the ground and in a straight line.
    """

    def __init__(self, sources: Sequence[Node], sinks: Sequence[Node], wrap_around: Any) -> None:
        self.sources, self.sinks = sources, sinks
        rows: dict[Any, int] = {}
        self.rows = np.array([rows.setdefault(node.position, len(rows)) for node in sources], np.intp)
        starts, ends = np.array(list(rows)).reshape(-1, 3), points(sinks)
        x, y, z = starts.T[:, :, None]
        if wrap_around is not None:
            shifts = np.array([(0, 0), *wrap_around]).T
            nearest = _nearest(starts[:, :2], ends[:, :2], shifts)
            x, y = x + shifts[0].take(nearest), y + shifts[1].take(nearest)
        self.starts, self.ends = (x, y, z), tuple(np.ascontiguousarray(ends.T))
        self.steps = np.empty((3, len(starts), len(ends)))
        for step, start, end in zip(self.steps, self.starts, self.ends, strict=True):
            np.subtract(end, start, out=step)
        squared = self.steps[0] ** 2 + self.steps[1] ** 2
        self.ground, self.distance = np.sqrt(squared), np.sqrt(squared + self.steps[2] ** 2)
        if not self.distance.all():
            row, column = np.argwhere(self.distance == 0)[0]
            raise ValueError(f"{self.name(row, column)} has no length: move one of its ends")

    @cached_property
    def directions(self) -> Real:
        """(U, R, 3) unit vectors from start to end."""
        return (self.steps / self.distance).transpose(1, 2, 0)

    def source(self, transmitter: int, receiver: int) -> Node:
        """The copy of a transmitter that a receiver hears."""
        node, (x, y, _), row = self.sources[transmitter], self.starts, self.rows[transmitter]
        column = receiver if x.shape[1] > 1 else 0
        position = x.item(row, column), y.item(row, column), node.position[2]
        return node if position == node.position else node.moved(position)

    def name(self, row: int, column: int) -> str:
        return f"{self.sources[self.rows.tolist().index(row)].name} -> {self.sinks[column].name}"


class GeometryTable:
    """A ``LinkGeometry`` for many links at once: the entries ``index`` of some lines, or all for ``...``."""

    def __init__(self, lines: StraightLines, index: Any, frequency_hz: float, random: LossRandomness) -> None:
        self._lines, self._index, self.frequency_hz, self._random = lines, index, frequency_hz, random
        self.distance: Numbers = self._pick(lines.distance)
        self.has_line_of_sight: Any = None
        self._report_state: Any = None

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency_hz

    @cached_property
    def _ends(self) -> tuple[Any, Any]:
        return [*map(self._pick, self._lines.starts)], [*map(self._pick, self._lines.ends)]

    @cached_property
    def _ground(self) -> Real:
        return self._pick(self._lines.ground)

    def _of_receiver(self, name: str) -> Any:
        return self._pick(np.array([getattr(node, name) for node in self._lines.sinks]))

    def _first_wrong(self, wrong: Any, value: Numbers) -> tuple[object, float] | None:
        if not np.any(wrong):
            return None
        rows, columns = map(self._pick, np.indices(self._lines.distance.shape))
        wrong, value, rows, columns = np.broadcast_arrays(wrong, value, rows, columns)
        return self._lines.name(rows[wrong][0], columns[wrong][0]), value[wrong][0]

    def _pick(self, values: Any) -> Any:
        return values if self._index is ... else np.broadcast_to(values, self._lines.distance.shape)[self._index]


Geometry: TypeAlias = LinkGeometry | GeometryTable  # what the built-in models read


def _nearest(starts: Real, ends: Real, shifts: Real) -> Any:
    """(U, R) which of the (2, n) shifts brings a start nearest to an end. The first, which is none, wins a tie."""
    nearest, best = np.zeros((len(starts), len(ends)), np.int32), np.full((len(starts), len(ends)), 1e-6)
    for index, shift in list(enumerate(shifts.T))[1:]:
        saved = ends @ shift - (starts @ shift + shift @ shift / 2)[:, None]  # half the fall in the squared distance
        np.maximum(nearest, np.int32(index) * (saved > best), out=nearest)
        np.maximum(best, saved, out=best)
    return nearest
