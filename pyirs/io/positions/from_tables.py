"""The positions in a table whose columns are known: its numbers, units and decimal mark."""

import math
import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from pyirs._arrays import Real
from pyirs.io.positions.columns import TableLayout, find_layout, header_unit
from pyirs.io.positions.data_rows import check_widths, data_rows
from pyirs.io.tables.lengths import METRES, UNCALCULATED, Length, count_numbers, parse_length
from pyirs.io.tables.sheets import Sheet
from pyirs.io.text import Row, words

Reading: TypeAlias = tuple[Real, bool, TableLayout]  # the positions, whether x states its unit, and their columns

UNIT_IN_TITLE = re.compile(r"(?i)(?:[(\[]|\bin |\bunits?\W+)([^\W\d]+)\b(?!/)")


def table_positions(
    table: Sheet, columns: Sequence[int | str] | None, height: float | None, unit: str | None, decimal: str | None
) -> Reading:
    layout = find_layout(table, columns, has_height=height is not None)
    rows = data_rows(layout)
    stated = _stated_units(layout, rows, strict=unit is None)
    if not rows:
        raise ValueError("it has a header but no positions: add one row for each")
    check_widths(rows, layout, table.separator)
    if height is not None and not any(any(row.pick(layout.columns[2:])) for row in rows):
        layout, stated = layout._replace(columns=layout.columns[:2]), stated[:2]
    lengths = [[_length(row, *entry) for entry in zip("xyz", row.pick(layout.columns), strict=False)] for row in rows]
    units = _units(table, layout, rows, lengths, stated, METRES[unit] if unit else None)
    has_unit, units = bool(units[0, 0]), np.where(units, units, 1)
    decimal = decimal or _decimal_mark(rows, layout, lengths, table.separator, small_unit=units.min() < 0.1)
    values = np.array([[length.values.get(decimal or _own(length), math.nan) for length in row] for row in lengths])
    with np.errstate(over="ignore"):
        values *= units
    for index, axis in np.argwhere(~np.isfinite(values))[:1]:
        entry = rows[index].pick(layout.columns)[axis]
        problem = f"does not fit decimal={decimal!r}" if np.isnan(values[index, axis]) else "is too large"
        raise ValueError(f"line {rows[index].line}: {entry!r} {problem}: correct it")
    if values.shape[1] == 2:
        if height is None:
            raise ValueError(f"line {(layout.header or rows[0]).line} has x and y but no z: give height=, in metres")
        return np.column_stack([values, np.full(len(values), height)]), has_unit, layout
    if height is not None and not np.allclose(values[:, 2], height):
        raise ValueError(
            f"height={height} is given, but line {(layout.header or rows[0]).line} has a third coordinate: "
            f"leave height out, or add columns={tuple(layout.columns[:2])}"
        )
    return values, has_unit, layout


def _stated_units(layout: TableLayout, rows: list[Row], strict: bool) -> list[float | None]:
    """Each column's unit from the header, or from a row of units, which is then taken out of ``rows``."""
    if layout.header is None:
        return [None] * len(layout.columns)
    units = [header_unit(name, layout.header.line, strict=strict) for name in layout.header.pick(layout.columns)]
    below = [entry.strip("()[] ") for entry in rows[0].pick(layout.columns)] if rows else []
    if not count_numbers(below) and any(entry.casefold() in (*METRES, "deg", "°") for entry in below):
        line = rows.pop(0).line
        return [
            header_unit(f"({entry})", line, strict=strict) or unit for entry, unit in zip(below, units, strict=True)
        ]
    return units


def _length(row: Row, axis: str, entry: str) -> Length:
    if entry == UNCALCULATED:
        raise ValueError(
            f"line {row.line}: {axis} is a formula with no stored value, as a program writes it: "
            "open the workbook in Excel or LibreOffice and save it, or write numbers"
        )
    if length := parse_length(entry) or parse_length(re.split(r"\s+[#%]", entry)[0]):
        return length
    if "°" in entry:
        raise ValueError(f"line {row.line}: {entry!r:.40} is an angle: give origin= to project it")
    raise ValueError(f"line {row.line}: {axis} is {f'{entry!r:.40}' if entry else 'empty'}: give a number")


def _units(
    table: Sheet,
    layout: TableLayout,
    rows: list[Row],
    lengths: list[list[Length]],
    stated: list[float | None],
    default: float | None,
) -> Real:
    """The metres in each entry's unit, or 0 where none is stated and metres are meant."""
    names = [words(entry) for entry in layout.header.entries] if layout.header else []
    unit_column = [index for index, name in enumerate(names) if name in (["unit"], ["units"])][:1]
    units = []
    for row, entries in zip(rows, lengths, strict=True):
        beside = METRES.get("".join(row.pick(unit_column)).casefold())
        units.append(
            [entry.unit or beside or unit or default or 0 for entry, unit in zip(entries, stated, strict=True)]
        )
    known = np.array(units, float)
    if known.all():
        return known
    lines = [rows[index].line for index in np.flatnonzero(((known != 0) & (known != 1)).any(1))[:1]]
    if lines and layout.header and any(unit not in (None, 1) for unit in stated):
        lines = [layout.header.line]
    for row in table.rows:
        if row == layout.header or row.line >= rows[0].line:
            break
        if any(METRES.get(word.casefold(), 1) != 1 for word in UNIT_IN_TITLE.findall(" ".join(row.entries))):
            lines.append(row.line)
    if lines:
        raise ValueError(f"line {lines[0]} names a unit other than metres, but some coordinates have none: give unit=")
    return known


def _own(length: Length) -> str:
    return next(iter(length.values))


def _decimal_mark(
    rows: list[Row], layout: TableLayout, lengths: list[list[Length]], separator: str, small_unit: bool
) -> str | None:
    """The mark that settles entries such as 1.234 and 1,234. None if there are no such entries."""
    doubtful = [
        (row, entry)
        for row, parsed in zip(rows, lengths, strict=True)
        for entry, length in zip(row.pick(layout.columns), parsed, strict=True)
        if len(set(length.values.values())) == 2
    ]
    if not doubtful:
        return None
    proven = {_own(length) for row in lengths for length in row if len(length.values) == 1}
    used = {"." if "." in entry else "," for _, entry in doubtful}
    if len(proven) == 1:
        return proven.pop()
    if not proven and len(used) == 1:
        point = used == {"."}
        everywhere = len(doubtful) == 3 * len(rows)  # read as thousands, every height would be 1000 or more
        usual = len(doubtful) >= 2 * len(rows) and not point if separator == ";" else point
        if (point and separator == ",") or ((usual or everywhere) and not small_unit):
            return used.pop()
    row, entry = doubtful[0]
    raise ValueError(f"line {row.line}: {entry!r} may have decimals or thousands: give decimal='.' or decimal=','")
