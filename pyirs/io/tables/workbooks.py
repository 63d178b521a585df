"""An .xlsx workbook, or else a text file, as numbered rows of entries."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from pyirs.io.tables.lengths import UNCALCULATED, count_numbers
from pyirs.io.tables.sheets import MAX_BYTES, MAX_LINES, SAMPLE, SAVE_AS, Sheet, filled, split_table
from pyirs.io.text import Row, decode, plain

MAX_ENTRIES = 10_000_000


def sheets_of(file: Path, encoding: str | None, sheet: str | None) -> Iterator[Sheet]:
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


def read_workbook(data: bytes, sheet: str | None) -> Sheet:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not need
            sheets = _sheets(data)
    except _TooLarge as error:
        raise ValueError(f"it is past the limit of {error}: split the table") from None
    except Exception:  # openpyxl passes on whatever its ZIP and XML parsers raise
        raise ValueError(f"this is not an .xlsx workbook, or it is damaged: {SAVE_AS}") from None
    if sheet is not None and sheet not in sheets:
        raise ValueError(f"sheet={sheet!r} is not in the workbook: choose from {list(sheets)}")
    numeric = [
        name for name, rows in sheets.items() if any(count_numbers(row.entries[:99]) >= 2 for row in rows[:SAMPLE])
    ]
    if sheet is None and len(numeric) > 1:
        raise ValueError(f"the sheets {numeric} all hold numbers: choose one, as in sheet={numeric[0]!r}")
    return Sheet(list(filled(sheets[sheet or numeric[0]])) if sheet or numeric else [], "")


class _TooLarge(Exception):
    pass


def _sheets(data: bytes) -> dict[str, list[Row]]:
    if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 4 * MAX_BYTES:
        raise _TooLarge(f"{4 * MAX_BYTES >> 20} MiB unpacked")
    rows: dict[tuple[str, int], list[str]] = {}
    sheets: dict[str, list[Row]] = {}
    formulas = set()
    for title, number, entries in _rows(data, results=False):
        sheets.setdefault(title, [])
        rows[title, number] = [_text(entry.value) for entry in entries]
        formulas |= {(title, number, index) for index, entry in enumerate(entries) if entry.data_type == "f"}
    for title, number, entries in _rows(data, results=True) if formulas else ():
        for index, entry in enumerate(entries):
            if (title, number, index) in formulas:
                stored = entry.value is not None or entry.data_type == "str"  # the latter for the result ""
                rows[title, number][index] = _text(entry.value) if stored else UNCALCULATED
    for (title, number), texts in rows.items():
        sheets[title].append(Row(number, texts))
    return {title: [row for row in found if any(row.entries)] for title, found in sheets.items()}


def _rows(data: bytes, results: bool) -> Iterator[tuple[str, int, tuple[Any, ...]]]:
    """Each sheet's rows that have entries, with either the formulas or their stored results."""
    import openpyxl

    count, workbook = 0, openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # the declared ones are often wrong
        yield sheet.title, 0, ()  # so that an empty sheet is known too
        for number, entries in enumerate(islice(sheet.iter_rows(), MAX_LINES + 1), 1):
            count += len(entries)
            if count > MAX_ENTRIES or number > MAX_LINES:
                raise _TooLarge(f"{MAX_ENTRIES:,} cells or {MAX_LINES:,} rows")
            if entries:
                yield sheet.title, number, entries


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # exact, and its point cannot be taken to group digits
    return "" if value is None else plain(str(value)).strip()
