"""HDF5 files, among them MATLAB's v7.3, whose axes are turned back to how MATLAB shows them."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from pyirs._hdf5 import check_size, open_checked
from pyirs.io.arrays.variables import (
    MAX_DEPTH,
    MAX_VARIABLES,
    MAX_WHOLE,
    TOO_DEEP,
    BadFileError,
    Selection,
    Variable,
    Variables,
    check_count,
    dense,
    gather,
    gather_fields,
    held,
    join_complex,
    prefixed,
)

COMPLEX_MEMBERS = {("r", "i"), ("re", "im"), ("real", "imag"), ("real", "imaginary")}
MATLAB_NUMBERS = {"double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    with ExitStack() as stack:
        try:
            file = stack.enter_context(open_checked(path))
        except ValueError as error:
            raise BadFileError(str(error)) from None
        yield file


def index(file: h5py.File) -> Variables:
    variables = {}

    def note(name: str | bytes, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            variables[name if isinstance(name, str) else name.decode(errors="replace")] = array_variable(name, item)

    file.visititems_links(lambda name, link: note(name, file.get(name)))
    return variables


def array_variable(name: str | bytes, dataset: h5py.Dataset, matlab: bool = False) -> Variable:
    shape = (0,) if dataset.shape is None else dataset.shape[::-1] if matlab else dataset.shape
    members = dataset.dtype.names or ()
    is_pair = tuple(map(str.lower, members)) in COMPLEX_MEMBERS and all(dataset.dtype[m].kind in "iuf" for m in members)
    if dataset.shape is None or not (is_pair or dataset.dtype.kind in "biufc"):
        return Variable(shape, note="not numbers")
    if math.prod(dataset.chunks or ()) > MAX_WHOLE:
        return Variable(shape, note=f"stored in chunks past the limit of {MAX_WHOLE:,} numbers")

    def read(file: h5py.File, selection: Selection) -> NDArray[Any]:
        values = numbers(file[name][selection[::-1] if matlab else selection])
        return values.T if matlab else values

    return Variable(shape, read, sliceable=True)


def numbers(stored: Any) -> NDArray[Any]:
    values = np.asarray(stored)
    return join_complex(*(values[member] for member in values.dtype.names)) if values.dtype.names else values


class MatlabIndex:
    """Lists a v7.3 file. MATLAB keeps the entries of cell and struct arrays in ``#refs#``, and refers to them."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._visited = 0
        # A reference is followed only to what has a name, since only that has been checked to stay within the file.
        self._names = {_address(item): f"#refs#/{name}" for name, item in file.get("#refs#", {}).items()}
        self.variables: Variables = {}
        for name in file:
            if not name.startswith("#"):
                self.variables |= prefixed(name, self._describe(name, 0))

    def _describe(self, name: str, depth: int) -> Variables:
        self._visited = check_count(self._visited + 1)
        item = self._file[name]
        kind = _matlab_class(item)
        if depth == MAX_DEPTH:
            return {"": Variable((), note=TOO_DEEP)}
        if item.attrs.get("MATLAB_empty"):
            return {"": _empty(item, kind)}
        if "MATLAB_sparse" in item.attrs:
            shape = int(item.attrs["MATLAB_sparse"]), item["jc"].size - 1
            return {"": sparse_variable(name, shape, ("ir", "jc", "data"))}
        if isinstance(item, h5py.Group):
            return self._struct(name, item, depth)
        if item.dtype == h5py.ref_dtype and kind == "cell":
            return gather(self._entries(item, depth), item.shape[::-1], "{}")
        if kind and kind not in MATLAB_NUMBERS:
            return {"": Variable(item.shape[::-1], note="text" if kind == "char" else "a MATLAB object")}
        return {"": array_variable(name, item, matlab=True)}

    def _struct(self, name: str, group: h5py.Group, depth: int) -> Variables:
        values, shape = {}, tuple[int, ...]((1, 1))
        for field, item in group.items():
            if isinstance(item, h5py.Dataset) and item.dtype == h5py.ref_dtype and not _matlab_class(item):
                values[field], shape = self._entries(item, depth), item.shape[::-1]
            else:
                values[field] = [self._describe(f"{name}/{field}", depth + 1)]
        return gather_fields(values, shape)

    def _entries(self, references: h5py.Dataset, depth: int) -> list[Variables]:
        check_count(self._visited + references.size)
        check_size(references, 8 * MAX_VARIABLES)
        addresses = np.empty(references.shape, np.uint64)
        references.id.read(h5py.h5s.ALL, h5py.h5s.ALL, addresses, mtype=h5py.h5t.STD_REF_OBJ)
        return [self._describe(self._names[address], depth + 1) for address in addresses.ravel().tolist()]


def index_matlab(file: h5py.File) -> Variables:
    return MatlabIndex(file).variables


def _address(item: Any) -> int:
    return int(h5py.h5o.get_info(item.id).addr)


def _matlab_class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "")
    return kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)


def _empty(dataset: h5py.Dataset, kind: str) -> Variable:
    """MATLAB stores an empty array's shape in place of its numbers."""
    check_size(dataset, 256)
    shape = tuple(int(length) for length in dataset[()].ravel())
    if kind not in MATLAB_NUMBERS or 0 not in shape:
        return Variable(shape, note="empty")
    return held(np.empty(shape))


def sparse_variable(name: str, shape: tuple[int, int], members: tuple[str, str, str]) -> Variable:
    """``members`` are the datasets of the rows, the columns' starts and the values, in the group ``name``."""

    def read(file: h5py.File, selection: Selection) -> NDArray[Any]:
        parts = []
        for part in members:  # a matrix of zeros may have only the starts
            if dataset := file[name].get(part):
                check_size(dataset, 16 * MAX_WHOLE)
            parts.append(numbers(dataset[()]).ravel() if dataset else np.empty(0, int))
        return dense(shape, *parts)[selection]

    return Variable(shape, read)
