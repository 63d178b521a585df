"""A text table of real or complex numbers, such as a CSV with ``1+2i``: one matrix, which has the file's name."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs.io.arrays import touchstone
from pyirs.io.arrays.complex_text import parse_number
from pyirs.io.arrays.variables import BadFileError, Variable, Variables, held
from pyirs.io.text import DASHES, SUMMARY, Row, counts_up, decode, is_binary, split_lines, unquoted

MAX_BYTES = 2**28
SAMPLE = 50  # lines that decide the separator
FORMATS = "give MATLAB (saved with -v6, -v7 or -v7.3), .npz, .npy, HDF5, or a text table of numbers"

_COMMENT = re.compile(r"\s*(#(?![#A-Z/0]+[!?]?\s*([,;\t]|$))|%|//|!)")  # but not ####, #N/A or #REF!
_BARE_SIGN = re.compile(r"(?<=\S)\s+([-+])\s+(?=\S+[ijIJ]\b|[ijIJ])")  # of "1 + 2i" in a table aligned by spaces
_PARTS_APART = re.compile(r"(?:\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s+[-+][\d.]+(?:[eE][-+]?\d+)?[ij]\b)+\s*")  # "1 -2i"
_WHOLE = re.compile(r"-?\d+")
_NUMBER_LIKE = re.compile(r"[-+(]*[.,]?\d(\S*|[^a-hk-z]*)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = re.compile(r"(?i)|n/?a|none|null|tbd|\?+|-+|#\S*")
_LABEL = re.compile(r"(?i)|#|k|m|t|n[or]\.?|id|index|row|(user|ue|element|antenna|draw|trial)[ _]?(id|index|no\.?)?")


def index(path: Path) -> Variables:
    with path.open("rb") as handle:
        if is_binary(handle.read(4000).decode("ascii", "ignore")) and not _is_wide(path):
            raise BadFileError(f"{path} is a foreign file: {FORMATS}")
    if path.stat().st_size > MAX_BYTES:
        raise BadFileError(f"{path} is past the limit of {MAX_BYTES >> 20} MiB for a text table: save it as .npy")
    try:
        text = next(iter(decode(path.read_bytes())))  # numbers are the same in all code pages
        lines = split_lines(text.translate(DASHES))
        if pair := touchstone.pair_names(lines):
            return _touchstone(path, lines, pair)
        return {path.stem: _table(path, lines, None)}
    except BadFileError:
        raise
    except (ValueError, csv.Error) as error:
        raise BadFileError(f"{path}: {error}") from None


def _table(path: Path, lines: list[str], pair: tuple[str, str] | None) -> Variable:
    rows, separator = _split(lines)
    if not any(map(_is_data, rows)):
        raise BadFileError(f"{path} is a foreign file, with no row of numbers: {FORMATS}")
    if pair and len({len(row.entries) for row in rows}) > 1:
        raise ValueError("its lines differ in length")
    matrix, kept, start = _matrix(rows)
    whole = {row.line: row.entries for row in rows}
    if pair:
        columns = ["frequency", *pair * matrix.shape[1]]
    else:
        columns = _column_names(lines[: kept[0].line - 1], separator, start, len(whole[kept[0].line]))
    labels = [" ".join(whole[row.line][:start]) for row in kept], columns[: matrix.shape[1]]
    return replace(held(matrix, "a text table: rows, then columns"), labels=labels)


def _touchstone(path: Path, lines: list[str], pair: tuple[str, str]) -> Variables:
    """Its numbers as they stand, if each frequency has one line, and its complex S-parameters as ``NAME.S``."""
    variables = {}
    with suppress(ValueError):
        variables[path.stem] = _table(path, touchstone.data_lines(lines), pair)
    with suppress(*[ValueError] * len(variables)):
        s = touchstone.s_parameters(lines, path.suffix).s
        variables[f"{path.stem}.S"] = held(s, "S-parameters: frequencies, the ports that receive, those that send")
    return variables


def _is_wide(path: Path) -> bool:
    """In UTF-16 and UTF-32, a letter may hold any byte."""
    with path.open("rb") as handle:
        return handle.read(2) in (b"\xff\xfe", b"\xfe\xff")


def _split(lines: list[str]) -> tuple[list[Row], str]:
    numbered = [
        (number, re.sub(r"\s+(?:[#%] |!).*|[\[\]]", " ", line).strip(" "))
        for number, line in enumerate(lines, 1)
        if re.search(r"[^\s,;|\"\[\]]", line) and not _COMMENT.match(line) and not re.match('"?sep=', line)
    ]
    for number in (number for number, line in numbered if re.fullmatch(r"[\d.eE+-]+\s*\*", line)):
        raise ValueError(f"line {number} is a factor, as MATLAB displays it beside rounded numbers: use writematrix")
    numbered = list(zip(dict(numbered), unquoted([line for _, line in numbered]), strict=True))

    def fit(separator: str) -> tuple[int, int, bool]:
        rows = [_between_texts(row) for row in _rows(numbered[:SAMPLE], separator) if _is_data(row)]
        numbers = [[parse_number(entry) is not None for entry in entries] for entries in rows]
        return sum(map(all, numbers)), len(rows), any(len(entries) > 1 for entries in rows)

    separator = max("\t;|, ", key=fit) if numbered else ","
    return list(_rows(numbered, separator)), separator


def _column_names(above: list[str], separator: str, start: int, width: int) -> list[str]:
    """From the lines above the numbers that have an entry for each column: a header, also as a comment, and units."""
    names = [""] * width
    for line in unquoted([line for line in above if line.strip()][-3:]):
        line = re.sub(r"\s*[(\[](\w+)[)\]]", r"_\1", line.lstrip("#%!/ "))
        for each in dict.fromkeys(separator + ", "):
            entries = next(_rows([(0, line)], each)).entries
            if len(entries) == width - 1 and start:  # R gives the rows' names no header
                entries.insert(0, "")
            if len(entries) == width or (len(entries) > width > 1 and each != " "):  # the last columns may be empty
                names = [f"{name} {entry}".strip() for name, entry in zip(names, entries, strict=False)]
                break
    return names[start:]


def _rows(numbered: list[tuple[int, str]], separator: str) -> Iterator[Row]:
    for number, line in numbered:
        if separator == " ":
            entries = _BARE_SIGN.sub(r"\1", line.replace('"', " ").rstrip(";,")).split()
            if _PARTS_APART.fullmatch(line):
                entries = [real + imaginary for real, imaginary in zip(entries[::2], entries[1::2], strict=True)]
        else:
            entries = next(csv.reader([line.rstrip(";,")], delimiter=separator, skipinitialspace=True))
        entries = [entry.strip() for entry in entries]
        while entries and not entries[-1]:
            entries.pop()
        yield Row(number, entries)


def _is_text(entry: str) -> bool:
    """Whether the entry is a name or a remark, and not a number, a faulty one or a stand-in for one."""
    return parse_number(entry) is None and not _NUMBER_LIKE.fullmatch(entry) and not _MISSING.fullmatch(entry)


def _between_texts(row: Row) -> list[str]:
    """The first entries, without the names before them and the remarks after them."""
    places = [place for place, entry in enumerate(row.entries[:40]) if entry and not _is_text(entry)]
    return row.entries[places[0] : places[-1] + 1] if places else []


def _is_data(row: Row) -> bool:
    """Mistakes in such a row are reported later."""
    entries = _between_texts(row)
    return any(re.search(r"\d|(?i:nan|inf)", entry) for entry in entries) and 2 * sum(map(_is_text, entries)) < len(
        entries
    )


def _matrix(rows: list[Row]) -> tuple[NDArray[Any], list[Row], int]:
    """The numbers, the rows that hold them, and the column in which they start."""
    header, rows = _body(rows)
    header, rows, start = _without_text_columns(header, rows)
    if len(rows) > 1 and _numbers_the_columns(rows):
        header = rows.pop(0).entries
    for row in rows:
        if len(row.entries) != len(rows[0].entries):
            raise ValueError(
                f"line {row.line} has {len(row.entries)} cells, but line {rows[0].line} has {len(rows[0].entries)}: "
                "keep one matrix in the file, with every cell filled"
            )
    if _numbers_the_rows(rows, header):
        rows, start = [Row(row.line, row.entries[1:]) for row in rows], start + 1
    _check_marks(rows)
    matrix = np.array([_numbers(row) for row in rows])
    return matrix if matrix.imag.any() else matrix.real, rows, start


def _body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The header's entries, and the rows without titles, totals and closing notes."""
    widths = {row.line: len(_between_texts(row)) for row in rows if _is_data(row)}
    usual = Counter(widths.values()).most_common(1)[0][0]

    def is_prose(row: Row) -> bool:
        if row.line not in widths or SUMMARY.fullmatch(row.entries[0]):
            return True
        return widths[row.line] == 1 < usual and _is_text(row.entries[0])  # such as "Floor 2"

    body = [place for place, row in enumerate(rows) if not is_prose(row)] or [0]
    return rows[body[0] - 1].entries if body[0] else [], rows[body[0] : body[-1] + 1]


def _without_text_columns(header: list[str], rows: list[Row]) -> tuple[list[str], list[Row], int]:
    def has_no_number(column: int) -> bool:
        entries = [entry for row in rows for entry in row.entries[column : column + 1] if entry]
        return not entries or (any(map(_is_text, entries)) and all(parse_number(entry) is None for entry in entries))

    width = max(len(row.entries) for row in rows)
    start = next((column for column in range(width) if not has_no_number(column)), 0)
    stop = next((column for column in range(width, start, -1) if not has_no_number(column - 1)), width)
    return header[start:stop], [Row(row.line, row.entries[start:stop]) for row in rows], start


def _numbers(row: Row) -> list[complex]:
    numbers = [parse_number(entry) for entry in row.entries]
    for entry, number in zip(row.entries, numbers, strict=True):
        if number is None:
            shown = f"{entry!r:.40} is not a number" if entry else "a cell is empty"
            raise ValueError(f"line {row.line}: {shown}: write one such as 0.5 or 1e-3+2e-4i")
    return [number for number in numbers if number is not None]


def _numbers_the_columns(rows: list[Row]) -> bool:
    """Whether the first row is a header such as pandas writes, ``,0,1,2``."""
    first = rows[0]
    if len(first.entries) > 1 and _LABEL.fullmatch(first.entries[0]) and counts_up(first.entries[1:]):
        return True
    rest = [entry for row in rows[1:SAMPLE] for entry in row.entries]
    if not counts_up(first.entries) or any(map(_WHOLE.fullmatch, rest)):
        return False
    if first.entries[0] == "0" and all(entry.startswith("(") or entry.endswith("j") for entry in rest):
        return True
    raise ValueError(f"line {first.line} may be data or the columns' numbers: remove it, or write 0.0 for 0 and so on")


def _numbers_the_rows(rows: list[Row], header: list[str]) -> bool:
    first, width = [row.entries[0] for row in rows], len(rows[0].entries)
    if width == 1:
        return False
    if all(map(_WHOLE.fullmatch, first)) and len(header) == width and _LABEL.fullmatch(header[0]):
        return True
    if len(rows) == 1 or not counts_up(first):
        return False
    if len(header) == width - 1:  # as R writes it
        return True
    if any(_WHOLE.fullmatch(entry) for row in rows for entry in row.entries[1:]):
        return False
    raise ValueError(
        f"line {rows[0].line}: the first column may be data or the rows' numbers: "
        "remove it, name it 'index' in a header, or write 1.0 for 1 and so on"
    )


def _check_marks(rows: list[Row]) -> None:
    """Refuses a table that has both decimal marks, where one of them may group thousands."""
    marks = {mark for row in rows for mark in ".," if mark in "".join(row.entries)}
    for row in rows if len(marks) == 2 else ():
        for entry in filter(_GROUPED.fullmatch, row.entries):
            raise ValueError(f"line {row.line}: {entry!r} may have decimals or thousands: use one decimal mark alone")
