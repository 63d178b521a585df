"""Positions from a file."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real
from pyirs._mistakes import warn_once
from pyirs.io.arrays.files import ArrayFile, holds_arrays
from pyirs.io.paths import PathLike, existing_file
from pyirs.io.positions.degrees import look_like_degrees
from pyirs.io.positions.from_arrays import array_positions
from pyirs.io.positions.from_tables import Reading, table_positions
from pyirs.io.positions.geographic import projected
from pyirs.io.positions.heights import height_doubt
from pyirs.io.tables.lengths import METRES
from pyirs.io.tables.sheets import Sheet
from pyirs.io.tables.workbooks import sheets_of


def read_positions(
    path: PathLike,
    *,
    height: float | None = None,
    columns: Sequence[str] | Sequence[int] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    variable: str | None = None,
    origin: ArrayLike | None = None,
) -> Real:
    """(K, 3) positions x, y, z in metres, from a text table, an ``.xlsx`` workbook or a file of arrays.

    A table has one position in each row. The encoding, separator, decimal mark, header and units are recognised.
    Where a file can be read in two ways, the error names the line and the option that settles it.

    Args:
        path: The file.
        height: z in metres, for a table that has x and y alone.
        columns: The columns of x, y and perhaps z: their names in the header, or their numbers counting from 0.
        unit: Such as ``"m"``, ``"mm"`` or ``"ft"``, for columns that state no known unit. Metres by default.
        decimal: The decimal mark, ``"."`` or ``","``.
        encoding: A text file's encoding, such as ``"cp1252"``.
        sheet: The name of a workbook's sheet.
        variable: The array in a MATLAB, NumPy or HDF5 file, such as ``"pos"``, or with its axes, ``"pos[3,K]"``.
        origin: For a file of latitudes and longitudes: the (latitude, longitude) of x = y = 0, as in
            :func:`local_positions`. ``columns`` are then the latitude, the longitude and perhaps the height.
    """
    height = None if height is None else _checks.finite("height", height)
    if unit is not None:
        _checks.one_of("unit", unit, ("m", "mm", "cm", "dm", "km", "in", "ft", "yd", "mi"))
    if decimal is not None:
        _checks.one_of("decimal", decimal, (".", ","))
    columns = None if columns is None else _chosen_columns(columns)
    file = existing_file(path)
    if holds_arrays(file):
        _refuse_options(file, "a table", decimal=decimal, encoding=encoding, sheet=sheet)
        points = array_positions(ArrayFile(file), variable, columns, height, METRES[unit or "m"], origin)
        has_unit = unit is not None
    else:
        _refuse_options(file, "a file of arrays", variable=variable)

        def read(table: Sheet) -> Reading:
            in_metres, chosen = (table, columns) if origin is None else projected(table, columns, origin)
            return table_positions(in_metres, chosen, height, unit, decimal)

        points, has_unit, layout = _agreed_reading(file, sheets_of(file, encoding, sheet), read)
        taken = layout.columns[2:] if columns is None and height is None else []
        if layout.header and taken and (doubt := height_doubt(layout.header.entries, taken[0], points[:, 2])):
            warn_once(f"{file}: {doubt}")
    if not has_unit and origin is None and look_like_degrees(points):
        warn_once(
            f"{file}: x and y look like longitude and latitude in degrees, but are read as metres: "
            "give origin= to project them, or unit='m' if they are metres"
        )
    return points


def _agreed_reading(file: Path, tables: Iterator[Sheet], read: Callable[[Sheet], Reading]) -> Reading:
    readings, errors = [], []
    try:
        for table in tables:
            try:
                readings.append(read(table))
            except ValueError as error:
                errors.append(error)
    except ValueError as error:
        errors.append(error)
    if not readings:
        raise ValueError(f"{file}: {errors[0]}")
    if not all(np.array_equal(reading[0], readings[0][0]) for reading in readings):
        raise ValueError(f"{file}: it is not UTF-8, and its code page matters: give encoding=, such as 'cp1251'")
    return readings[0]


def _chosen_columns(columns: Any) -> list[str] | list[int]:
    refusal = ValueError(f"columns={columns!r} is not a choice of columns: give 2 or 3 different names, or numbers")
    if not isinstance(columns, list | tuple | range | np.ndarray):
        raise refusal
    chosen = columns.ravel().tolist() if isinstance(columns, np.ndarray) else list(columns)
    try:
        if not all(isinstance(column, str) for column in chosen):
            chosen = [_checks.count("columns", column, least=0) for column in chosen]
    except (TypeError, ValueError):
        raise refusal from None
    if len(chosen) not in (2, 3) or len(set(chosen)) < len(chosen):
        raise refusal
    return chosen


def _refuse_options(file: Path, kind: str, **options: str | None) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{file}: {name}={value!r} is given, but this is not {kind}: leave it out")
