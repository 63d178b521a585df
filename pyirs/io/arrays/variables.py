"""A named array in a file, known by its shape before any of it is read."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

MAX_WHOLE = 2**28  # numbers in a variable that cannot be read in slices
MAX_VARIABLES = 200_000
MAX_DEPTH = 8  # of structs and cell arrays within each other

Selection: TypeAlias = tuple[slice, ...]


class BadFileError(ValueError):
    """Its message is finished: it names the file, the fault and the remedy."""


class LimitError(Exception):
    """Its message is the limit that a file is past."""


@dataclass(frozen=True)
class Variable:
    """``read(opened, selection)`` gives the numbers. It is None for what cannot be read, and ``note`` says why."""

    shape: tuple[int, ...]
    read: Callable[[Any, Selection], NDArray[Any]] | None = None
    note: str = ""
    sliceable: bool = False
    listed: bool = True
    labels: tuple[Sequence[str], Sequence[str]] | None = None  # a text table's names for its rows and its columns

    @property
    def size(self) -> int:
        return math.prod(self.shape)


Variables: TypeAlias = dict[str, Variable]
TOO_DEEP = f"nested past the limit of {MAX_DEPTH} levels"


def held(values: NDArray[Any], note: str = "") -> Variable:
    return Variable(values.shape, lambda opened, selection: values[selection], note)


def prefixed(prefix: str, variables: Variables) -> Variables:
    return {prefix + name: variable for name, variable in variables.items()}


def gather(entries: Sequence[Variables], shape: tuple[int, ...], brackets: str) -> Variables:
    """The entries of a MATLAB cell array (``brackets="{}"``) or struct array (``"()"``), in MATLAB's order.

    Each is named as in MATLAB. Where all have one shape they also form one array, with the container's axes first.
    """
    if brackets == "()" and len(entries) == 1:
        return entries[0]
    if not entries:
        return {"": Variable(shape, note="empty")}
    outer = tuple(length for length in shape if length > 1) or (1,)
    stacks = {}
    for name, first in entries[0].items():
        parts = [entry[name] for entry in entries if name in entry and entry[name].shape == first.shape]
        if len(parts) == len(entries) and name[:1] in ("", ".") and all(part.read for part in parts):
            stacks[name] = _stack(parts, outer, "cell" if brackets == "{}" else "struct array")
    return stacks | {
        f"{brackets[0]}{number}{brackets[1]}{name}": replace(variable, listed=False) if name in stacks else variable
        for number, entry in enumerate(entries, 1)
        for name, variable in entry.items()
    }


def gather_fields(fields: dict[str, list[Variables]], shape: tuple[int, ...]) -> Variables:
    """A struct array, from each field's value in each of its entries."""
    entries = [
        {f".{field}{name}": each for field, value in zip(fields, values, strict=True) for name, each in value.items()}
        for values in zip(*fields.values(), strict=True)
    ]
    return gather(entries, shape, "()")


def check_count(variables: int) -> int:
    if variables > MAX_VARIABLES:
        raise LimitError(f"{MAX_VARIABLES:,} variables, fields and cells")
    return variables


def _stack(parts: list[Variable], outer: tuple[int, ...], kind: str) -> Variable:
    def read(opened: Any, selection: Selection) -> NDArray[Any]:
        stacked = np.array([part.read(opened, ()) for part in parts if part.read])
        return stacked.reshape(outer + parts[0].shape, order="F")[selection]

    return Variable(outer + parts[0].shape, read, f"a {kind}: its own {outer}, then each entry's axes")


def dense(shape: tuple[int, ...], rows: NDArray[Any], starts: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    """A matrix from MATLAB's compressed sparse columns."""
    counts: NDArray[Any] = np.diff(starts.astype(np.intp))
    if len(counts) != shape[1] or counts.min(initial=0) < 0 or starts[0] or starts[-1] > len(values):
        raise ValueError("a sparse matrix's columns are inconsistent")
    matrix = np.zeros(shape, complex)
    matrix[rows[: starts[-1]], np.repeat(np.arange(shape[1]), counts)] = values[: starts[-1]]
    return matrix


def join_complex(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[Any]:
    joined = np.empty_like(real, complex)
    joined.real, joined.imag = real, imaginary
    return joined
