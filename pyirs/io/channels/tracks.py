"""One mapped variable: where its draws lie in one file or several, and the block of them that was read last."""

import difflib
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs.io.arrays.files import ArrayFile
from pyirs.io.arrays.variables import MAX_WHOLE, BadFileError, Variable
from pyirs.io.channels.mapping import LINK_AXES, MappingError, Term, fit_axes

BLOCK = 2**20  # numbers read at a time, where the format allows


def look_up(file: ArrayFile, name: str) -> Variable | None:
    """The variable ``name``, which may begin with its file, as in ``"direct.mat:H"``."""
    if name in file.variables:
        return file.variables[name]
    prefix, _, name = name.rpartition(":")
    parts = Path(prefix).expanduser().parts
    return file.variables.get(name.removeprefix("/")) if not parts or file.path.parts[-len(parts) :] == parts else None


def find_pieces(files: Sequence[ArrayFile], link: str, term: Term) -> list["Piece"]:
    pieces = [Piece(file, variable, link, term) for file in files if (variable := look_up(file, term.name))]
    if not pieces:
        close = difflib.get_close_matches(term.name, list(files[0].variables)[:1000], n=1)
        raise MappingError(f"{link}: there is no variable {term.name!r}" + f" (but there is {close})" * bool(close))
    return pieces


class Piece:
    """A term's variable in one file. ``sizes`` gives the length of each named axis."""

    def __init__(self, file: ArrayFile, variable: Variable, link: str, term: Term) -> None:
        self.file, self.variable, self.link, self.term = file, variable, link, term
        if variable.read is None:
            raise MappingError(f"{self} cannot be read: it is {variable.note}")
        if not variable.in_pieces and variable.size > MAX_WHOLE:
            raise BadFileError(
                f"{self} can only be read whole, and is past the limit of {MAX_WHOLE:,} numbers for that: "
                "save it as HDF5, MATLAB v7.3 or uncompressed .npz, or split its draws over several files"
            )
        places = fit_axes(term.axes, variable.shape, file.matlab)
        if places is None:
            raise MappingError(f"{self} does not fit that shape: name each axis, and write 1 for one of length 1")
        self._places = places
        self.sizes = {axis: 1 if place is None else variable.shape[place] for axis, place in places.items()}

    def block(self, draw: int) -> tuple[range, NDArray[Any]]:
        """Some draws around ``draw``, with the axes T and then the link's own."""
        count, place = self.sizes.get("T", 1), self._places.get("T")
        draws, selection = range(count), [slice(None)] * len(self.variable.shape)
        if place is not None and self.variable.in_pieces:
            step = max(BLOCK * count // max(self.variable.size, 1), 1)
            draws = draws[draw - draw % step :][:step]
            selection[place] = slice(draws.start, draws.stop)
        values = self.file.read(self.variable, tuple(selection))
        wanted = "T" + LINK_AXES[self.link]
        present = [place for axis in wanted if (place := self._places.get(axis)) is not None]
        shape = (len(draws), *(self.sizes.get(axis, 1) for axis in wanted[1:]))
        values = np.moveaxis(values, present, range(len(present))).reshape(shape)
        return draws, values.conj() if self.term.conjugate and values.dtype.kind == "c" else values

    def __str__(self) -> str:
        return f"{self.link}={str(self.term)!r} with shape {self.variable.shape} in {self.file.path.name}"


class Track:
    """A term's pieces one after another. ``counts`` gives the draws that each stands for."""

    def __init__(self, pieces: list[Piece], counts: list[int]) -> None:
        self._pieces = pieces
        self._starts = list(accumulate(counts, initial=0))
        self._cached: tuple[range, NDArray[Any]] = range(0), np.empty(0)

    def __getitem__(self, draw: int) -> NDArray[Any]:
        draws, values = self._cached
        if draw not in draws:
            draws, values = self._cached = self._load(draw)
        return values[draw - draws.start if len(values) > 1 else 0]

    def _load(self, draw: int) -> tuple[range, NDArray[Any]]:
        index = bisect_right(self._starts, draw) - 1
        piece, served = self._pieces[index], range(self._starts[index], self._starts[index + 1])
        draws, values = piece.block(draw - served.start)
        return served[draws.start : draws.stop] if "T" in piece.sizes else served, values
