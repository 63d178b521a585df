"""Positions from a file."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real
from pyirs._mistakes import warn_once
from pyirs.io.arrays.files import ArrayFile, holds_arrays
from pyirs.io.paths import PathLike, existing_file
from pyirs.io.positions.degrees import look_like_degrees
from pyirs.io.positions.from_arrays import array_positions
from pyirs.io.positions.from_tables import Reading, table_positions
from pyirs.io.positions.heights import height_doubt
from pyirs.io.tables.lengths import METRES
from pyirs.io.tables.sheets import MAX_BYTES, Sheet, split_table
from pyirs.io.tables.workbooks import read_workbook
from pyirs.io.text import decode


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
        points = array_positions(ArrayFile(file), variable, columns, height, METRES[unit or "m"])
        has_unit = unit is not None
    else:
        _refuse_options(file, "a file of arrays", variable=variable)
        read = partial(table_positions, columns=columns, height=height, unit=unit, decimal=decimal)
        points, has_unit, layout = _agreed_reading(file, _tables(file, encoding, sheet), read)
        taken = layout.columns[2:] if columns is None and height is None else []
        if layout.header and taken and (doubt := height_doubt(layout.header.entries, taken[0], points[:, 2])):
            warn_once(f"{file}: {doubt}")
    if not has_unit and look_like_degrees(points):
        warn_once(
            f"{file}: x and y look like longitude and latitude in degrees, but are read as metres: "
            "project them to metres, or give unit='m' if that is what they are"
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


def _tables(file: Path, encoding: str | None, sheet: str | None) -> Iterator[Sheet]:
    """The file's table: once, or once for each code page that it may be in."""
    if (size := file.stat().st_size) > MAX_BYTES:
        raise ValueError(f"its {size / 2**20:,.0f} MiB are past the limit of {MAX_BYTES >> 20} MiB: split the table")
    data = file.read_bytes()
    if data.startswith(b"PK\x03\x04"):
        yield read_workbook(data, sheet)
    elif sheet is not None:
        raise ValueError(f"sheet={sheet!r} is given, but this is not an .xlsx workbook: leave it out")
    else:
        yield from map(split_table, decode(data, encoding))
