"""Octave's ``save -hdf5``: a group for each variable, with its ``type`` and a ``value`` of reversed axes."""

import math
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from pyirs._hdf5 import check_size
from pyirs.io.arrays.hdf5 import array_variable, sparse_variable
from pyirs.io.arrays.variables import (
    MAX_DEPTH,
    TOO_DEEP,
    Selection,
    Variable,
    Variables,
    check_count,
    gather,
    gather_fields,
    held,
    prefixed,
)


def wrote(file: h5py.File) -> bool:
    return any(map(_is_variable, file.values()))


def index(file: h5py.File) -> Variables:
    return OctaveIndex(file).variables


class OctaveIndex:
    """Lists the variables by Octave's names. An array also answers to its dataset's path, such as ``H/value``."""

    def __init__(self, file: h5py.File) -> None:
        self._visited = 0
        self.variables: Variables = {}
        for name, item in file.items():
            if _is_variable(item):
                self.variables.update(prefixed(name, self._describe(item, 0)))
            elif isinstance(item, h5py.Dataset):  # another program added it
                self.variables[name] = array_variable(name, item)

    def _describe(self, group: h5py.Group, depth: int) -> Variables:
        self._visited = check_count(self._visited + 1)
        kind, value = _small(group["type"]).item().decode(), group.get("value")
        if depth == MAX_DEPTH:
            return {"": Variable((), note=TOO_DEEP)}
        if "string" in kind:
            return {"": Variable((), note="text")}
        if "OCTAVE_EMPTY_MATRIX" in group.attrs:
            shape = tuple(_small(value).tolist())
            numeric = "matrix" in kind and 0 in shape
            return {"": held(np.empty(shape)) if numeric else Variable(shape, note="empty")}
        if kind == "cell":
            return gather(*self._entries(value, depth), "{}")
        if kind.endswith("struct"):
            return self._struct(value, depth, is_array=kind == "struct")
        if kind.startswith("sparse"):
            rows, columns = (int(_small(value[name])) for name in ("nr", "nc"))
            return {"": sparse_variable(value.name, (rows, columns), ("ridx", "cidx", "data"))}
        if kind.endswith("range"):
            start, limit, step = _small(value).item()
            return {"": _range(start, limit, step, value.attrs.get("OCTAVE_RANGE_NELEM"))}
        if not isinstance(value, h5py.Dataset):
            return {"": Variable((), note="an Octave object")}
        variable = array_variable(value.name, value, matlab=True)
        self.variables[value.name.lstrip("/")] = replace(variable, listed=False)
        return {"": variable}

    def _entries(self, cell: h5py.Group, depth: int) -> tuple[list[Variables], tuple[int, ...]]:
        names = sorted((name for name in cell if name.startswith("_")), key=lambda name: int(name[1:]))
        return [self._describe(cell[name], depth + 1) for name in names], tuple(_small(cell["dims"]).tolist()[::-1])

    def _struct(self, fields: h5py.Group, depth: int, is_array: bool) -> Variables:
        """A struct array keeps each field as a cell array."""
        values, shape = {}, tuple[int, ...]((1, 1))
        for field, item in fields.items():
            if is_array and "OCTAVE_EMPTY_MATRIX" not in item.attrs:
                values[field], shape = self._entries(item["value"], depth)
            else:
                values[field] = [self._describe(item, depth + 1)]
        return gather_fields(values, shape)


def _is_variable(item: Any) -> bool:
    return isinstance(item, h5py.Group) and "OCTAVE_NEW_FORMAT" in item.attrs


def _small(dataset: h5py.Dataset) -> NDArray[Any]:
    check_size(dataset, 1024)
    return np.asarray(dataset[()])


def _range(start: float, limit: float, step: float, stated: int | None) -> Variable:
    """Octave keeps ``0:10:20`` as its three numbers, and mostly its count. With a step of 0, the limit is the count."""
    if stated is not None:
        count = max(int(stated), 0)
    elif step:
        rounding = 3 * math.ulp(1.0) * max(abs(start), abs(limit))  # by which the last number may pass the limit
        count = max(math.floor((limit - start + math.copysign(rounding, step)) / step) + 1, 0)
    else:
        count = int(limit)

    def read(opened: Any, selection: Selection) -> NDArray[Any]:
        values = start + step * np.arange(count)
        return (values.clip(min(start, limit), max(start, limit)) if step else values)[None][selection]

    return Variable((1, count), read)
