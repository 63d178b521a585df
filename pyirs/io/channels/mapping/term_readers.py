"""One mapped variable: where its draws lie in one file or several, and the block of them that was read last."""

import math
from bisect import bisect_right
from itertools import accumulate, combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs.io.arrays.files import ArrayFile
from pyirs.io.arrays.variables import MAX_WHOLE, BadFileError, Variable
from pyirs.io.channels.mapping.formulas import AXES, MappingError, Term, named_axes

BLOCK = 2**20  # numbers read at a time, where the format allows


class VariableReader:
    """A term's variable in one file.

    ``lengths`` has each axis as the term names it, such as T1 and T2, and ``sizes`` each letter's, once they merge.
    """

    def __init__(self, file: ArrayFile, variable: Variable, link: str, term: Term) -> None:
        self.file, self.variable, self.link, self.term = file, variable, link, term
        if variable.read is None:
            raise MappingError(f"{self} cannot be read: it is {variable.note}")
        if not variable.sliceable and variable.size > MAX_WHOLE:
            raise BadFileError(
                f"{self} can only be read whole, and is past the limit of {MAX_WHOLE:,} numbers for that: "
                "save it as HDF5, MATLAB v7.3 or uncompressed .npz, or split its draws over several files"
            )
        places = _fit_axes(term.axes, variable.shape, file.format.matlab)
        if places is None:
            raise MappingError(
                f"{self} does not fit that shape: name each axis, write 1 for one of length 1, "
                "pick one entry of an extra axis as in F=0, or merge axes as in T1,T2"
            )
        self._selection = [slice(None)] * len(variable.shape)
        self._places: dict[str, int] = {}
        self.lengths: dict[str, int] = {}
        for axis, place in sorted(zip(term.axes, places, strict=True), key=lambda pair: pair[0]):
            if "=" in axis:
                self._pick(axis, place)
            elif axis != "1":
                self.lengths[axis] = 1 if place is None else variable.shape[place]
                self._places |= {} if place is None else {axis: place}
        self.sizes = {axis[0]: math.prod(self.parts(axis[0]).values()) for axis in self.lengths}
        self._draw_axes = self.parts("T")
        self.band: tuple[int, ...] = ()  # (F,) if any link has subcarriers. A variable without F is the same on all.
        self._cached: tuple[tuple[range, ...], NDArray[Any]] | None = None

    def parts(self, letter: str) -> dict[str, int]:
        """The lengths of the axes that merge into this one, the slowest first."""
        return {axis: length for axis, length in self.lengths.items() if axis[0] == letter}

    def share_draws(self, draw_axes: dict[str, int]) -> None:
        """Says which numbered axes count the draws. The variable is the same along those that it lacks."""
        self._draw_axes, self.sizes["T"] = draw_axes, math.prod(draw_axes.values())

    def read(self, draw: int) -> NDArray[Any]:
        """One draw, with the link's own axes. Along K lie the users' antennas."""
        index: list[int] = []
        for axis, length in reversed(self._draw_axes.items()):
            draw, rest = divmod(draw, length)
            index[:0] = [rest] * (axis in self._places)
        if self._cached is None or not all(map(range.__contains__, self._cached[0], index)):
            self._cached = self._block(index)
        spans, values = self._cached
        return values[tuple(place - span.start for place, span in zip(index, spans, strict=True))]

    def forget(self) -> None:
        self._cached = None

    def _pick(self, axis: str, place: int | None) -> None:
        index, length = int(axis.partition("=")[2]), 1 if place is None else self.variable.shape[place]
        if not -length <= index < length:
            raise MappingError(f"{self} has no entry {axis}: that axis has {length}, counted from 0")
        if place is not None:
            self._selection[place] = slice(index % length, index % length + 1)

    def _block(self, index: list[int]) -> tuple[tuple[range, ...], NDArray[Any]]:
        """Some draws around ``index``: their range along each axis of the draws, and their values."""
        draw_axes = [axis for axis in self._places if axis[0] == "T"]
        selection, spans, size = list(self._selection), [], math.prod(self.lengths.values())
        for axis, place in zip(draw_axes, index, strict=True):
            span = range(self.lengths[axis])
            if self.variable.sliceable:
                size //= len(span)
                step = max(BLOCK // max(size, 1), 1)
                span = span[place - place % step :][:step]
            selection[self._places[axis]] = slice(span.start, span.stop)
            spans.append(span)
        values = self.file.read(self.variable, tuple(selection))
        wanted = [place for each in named_axes(self.link) for axis, place in self._places.items() if axis[0] == each]
        sizes = self.sizes | {"K": self.sizes.get("K", 1) * self.sizes.get("R", 1)}
        draws, own = [len(span) for span in spans], [sizes.get(letter, 1) for letter in AXES[self.link]]
        values = np.moveaxis(values, wanted, range(len(wanted)))
        values = values.reshape(*draws, *[sizes.get("F", 1)] * len(self.band), *own)
        return tuple(spans), np.broadcast_to(values, (*draws, *self.band, *own))

    def __str__(self) -> str:
        return f"{self.link}={str(self.term)!r} with shape {self.variable.shape} in {self.file.path.name}"


class TermReader:
    """A term's readers one after another."""

    def __init__(self, readers: list[VariableReader]) -> None:
        self.readers = readers
        self._starts, self._last = [0], readers[0]

    def spread(self, counts: dict[ArrayFile, int]) -> None:
        """Says how many draws each file stands for."""
        self._starts = list(accumulate((counts[reader.file] for reader in self.readers[:-1]), initial=0))

    def locate(self, draw: int) -> tuple[VariableReader, int]:
        """The reader that has the draw, and the draw's number in it."""
        index = bisect_right(self._starts, draw) - 1
        return self.readers[index], draw - self._starts[index]

    def read(self, draw: int) -> NDArray[Any]:
        reader, draw = self.locate(draw)
        if reader is not self._last:
            self._last.forget()
            self._last = reader
        return reader.read(draw)


def _fit_axes(axes: tuple[str, ...], shape: tuple[int, ...], matlab: bool) -> list[int | None] | None:
    """Each axis's place in ``shape``, or None if they do not fit in exactly one way.

    Axes of length 1 need no name. Trailing axes that MATLAB dropped have no place.
    """
    if len(axes) > len(shape) and not matlab:
        return None
    fits = {}
    spare = max(len(shape) - len(axes), 0)
    for unnamed in combinations([place for place, length in enumerate(shape) if length == 1][:8], spare):
        places = [place for place in range(len(shape)) if place not in unnamed]
        lengths = tuple(shape[place] for place in places)
        if all(length == 1 for axis, length in zip(axes, lengths, strict=False) if axis == "1"):
            fits[lengths] = [*places, *[None] * (len(axes) - len(places))]
    return fits.popitem()[1] if len(fits) == 1 else None
