"""The positions in a MATLAB, NumPy or HDF5 file: one matrix, a vector for each coordinate, or x + iy."""

import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyirs._arrays import Real
from pyirs._geodesy import local_positions
from pyirs.io.arrays.files import ArrayFile
from pyirs.io.positions.degrees import GEOGRAPHIC, LATITUDE, LONGITUDE
from pyirs.io.tables.sheets import MAX_LINES
from pyirs.io.text import words

_WITH_AXES = re.compile(r"(?i)(.+?)\s*\[\s*(?:(?P<rows>K\s*,\s*\d+)|\d+\s*,\s*K)\s*\]")


def array_positions(
    file: ArrayFile,
    variable: str | None,
    columns: list[str] | list[int] | None,
    height: float | None,
    metres: float,
    origin: ArrayLike | None,
) -> Real:
    """``columns`` are the variables of the coordinates, or their places in ``variable``."""
    if variable is not None and not isinstance(variable, str):
        raise TypeError(f"variable={variable!r:.80} is not a name: give one such as 'pos'")
    names = [name for name in columns or () if isinstance(name, str)]
    if variable is None and not columns:
        names = _coordinate_names(file) if origin is None else _geographic_names(file)
    if names and variable:
        raise ValueError(f"{file.name}: columns={columns} name variables here: leave variable out, or give numbers")
    if origin is None and any(GEOGRAPHIC.fullmatch(word) for name in names[:2] for word in words(name)):
        raise ValueError(f"{file.name}: {names} name latitude and longitude: give origin= to project them")
    if names:
        points = _side_by_side(file, names)
    else:
        points = _matrix(file, variable or _only_matrix(file), [int(column) for column in columns or ()], height)
    points = points.astype(float) * [metres if origin is None or axis == 2 else 1 for axis in range(points.shape[1])]
    if origin is not None:
        points[:, :2] = local_positions(latitude=points[:, 0], longitude=points[:, 1], height=0, origin=origin)[:, :2]
    for row, axis in np.argwhere(~np.isfinite(points))[:1]:
        raise ValueError(f"{file.name}: {'xyz'[axis]} of position {row}, counted from 0, is {points[row, axis]}")
    if points.shape[1] == 2:
        if height is None:
            raise ValueError(f"{file.name} has x and y but no z: give height=, in metres")
        return np.column_stack([points, np.full(len(points), height)])
    if height is not None and not np.allclose(points[:, 2], height):
        raise ValueError(f"{file.name}: height={height} is given, but there is a third coordinate: leave height out")
    return points


def _coordinate_names(file: ArrayFile) -> list[str]:
    for letters in ("xyz", "XYZ"):
        if letters[0] in file.variables and letters[1] in file.variables:
            return [name for name in letters if name in file.variables]
    return []


def _geographic_names(file: ArrayFile) -> list[str]:
    wanted = LATITUDE, LONGITUDE, re.compile("height|z")
    found = [[name for name in file.variables if pattern.fullmatch(name.lower())] for pattern in wanted]
    return [names[0] for names in found if len(names) == 1] if len(found[0]) == len(found[1]) == 1 else []


def _only_matrix(file: ArrayFile) -> str:
    arrays = [name for name, found in file.variables.items() if found.read and found.listed and found.size > 1]
    if len(arrays) != 1:
        raise ValueError(f"{file.name} holds {_listing(file)}: name the positions with variable=")
    return arrays[0]


def _side_by_side(file: ArrayFile, names: list[str]) -> NDArray[Any]:
    vectors = [np.squeeze(_read(file, name)) for name in names]
    if vectors[2:] and not vectors[2].ndim:  # one height for all
        vectors[2] = np.full(vectors[0].shape, vectors[2])
    if any(vector.ndim > 1 or vector.shape != vectors[0].shape or vector.dtype.kind == "c" for vector in vectors):
        raise ValueError(f"{file.name}: {names} are not real vectors of one length: give variable= or columns=")
    return np.column_stack(vectors)


def _matrix(file: ArrayFile, variable: str, columns: list[int], height: float | None) -> NDArray[Any]:
    spelled = _WITH_AXES.fullmatch(variable.strip())
    name = spelled[1] if spelled else variable
    values = _read(file, name)
    where = f"{file.name}: {name} has shape {values.shape}"
    if values.ndim > 2:
        values = np.squeeze(values)
    values = np.atleast_2d(values)
    if values.dtype.kind == "c":
        if values.size != max(values.shape):
            raise ValueError(f"{where} and is complex: give a vector of x + iy, or real coordinates")
        return np.column_stack([values.real.ravel(), values.imag.ravel()])
    if values.ndim > 2:
        raise ValueError(f"{where}: give (K, 3), or (K, 2) with height=")
    if spelled:
        values = values if spelled["rows"] else values.T
    elif not columns and not _in_rows(values.shape, height, where, name):
        values = values.T
    if max(columns, default=0) >= values.shape[1]:
        raise ValueError(f"{where}, so it has no column {max(columns)}: count from 0")
    values = values[:, columns] if columns else values
    if values.shape[1] not in (2, 3):
        raise ValueError(f"{where}: give (K, 3) or (K, 2), or choose x, y and z, as in columns=(1, 2, 3)")
    return values


def _in_rows(shape: tuple[int, ...], height: float | None, where: str, name: str) -> bool:
    """Whether each row is a position, and not each column."""
    count, width = shape
    if count not in (2, 3) or width not in (2, 3):
        return count not in (2, 3)
    if count != width and width == (3 if height is None else 2):
        return True
    raise ValueError(
        f"{where}, so its rows or its columns may be the positions: "
        f"give variable='{name}[K,{width}]' or variable='{name}[{count},K]'"
    )


def _read(file: ArrayFile, name: str) -> NDArray[Any]:
    found = file.variables.get(name.removeprefix("/"))
    if found is None:
        raise ValueError(f"{file.name} has no variable {name!r}: choose from {_listing(file)}")
    if found.read is None or not found.size:
        raise ValueError(f"{file.name}: {name} cannot be read: it is {found.note or 'empty'}")
    if found.size > 10 * MAX_LINES:
        raise ValueError(f"{file.name}: {name} is past the limit of {10 * MAX_LINES:,} numbers: split it")
    values = file.read(found)
    return values.real if values.dtype.kind == "c" and not values.imag.any() else values


def _listing(file: ArrayFile) -> str:
    return f"{ {name: found.shape for name, found in file.variables.items() if found.listed}!r:.400}"
