"""A text file or a workbook as numbered rows of cells."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from pyirs.io.positions.lengths import count_numbers

MAX_BYTES = 32 * 2**20
MAX_LINES = 1_100_000
MAX_LINE_LENGTH = 20_000
MAX_COLUMNS = 1000
MAX_CELLS = 10_000_000
SAMPLE = 200  # how many lines decide the separator and hold the header
CODE_PAGES = ("cp1251", "gb18030", "cp932", "cp949", "cp950")
MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
COMMENT = re.compile(r"\s*(?!#{3,}[,;\t]|(?i:#n/a|#[a-z/0]+[!?]))(%+|//+|#+)")  # but not ####, #N/A or #REF!
RULE = re.compile(r"[\s|:;,+=_*~-]*|\s*```\w*\s*")
LITERAL = re.compile(r"(?=.*[][);])(?:\w+ ?= ?)?[\s(\[]*+([-+.\deE]*\d(?:[\s,]++[-+.\deE]++)+)\s*+[)\]]*+[;,]?\s*")
ONE_CELL = re.compile(r'"(?:[^"]|"")*"')
INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\u200b-\u200f\u202a-\u202e\ufeff]")
ROWS = "put one position in each row"
SAVE_AS = "save the table as CSV or .xlsx"


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False

    def pick(self, columns: list[int]) -> list[str]:
        return [self.cells[index] if index < len(self.cells) else "" for index in columns]


Splitter: TypeAlias = Callable[[list[str]], Iterator[Row]]


class Table(NamedTuple):
    rows: list[Row]
    separator: str


def read_tables(file: Path, encoding: str | None, sheet: str | None) -> Iterator[Table]:
    """The file's table: once, or once for each code page that an unmarked, non-UTF-8 file may be in."""
    if (size := file.stat().st_size) > MAX_BYTES:
        raise ValueError(f"its {size / 2**20:,.0f} MiB are past the limit of {MAX_BYTES >> 20} MiB: split the table")
    data = file.read_bytes()
    if data.startswith(b"PK\x03\x04"):
        yield _workbook(data, sheet)
    elif sheet is not None:
        raise ValueError(f"sheet={sheet!r} is given, but this is not an .xlsx workbook: leave it out")
    else:
        yield from map(_split, _decode(data, encoding))


def _decode(data: bytes, encoding: str | None) -> Iterable[str]:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"this is an old .xls workbook, or one with a password: {SAVE_AS}")
    if encoding is None:
        encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:1000].count(0) > len(data[:1000]) / 4:
        encoding = "utf-16-le" if data[1:1000:2].count(0) > data[:1000:2].count(0) else "utf-16-be"
    try:
        return [data.decode(encoding or "utf-8")]
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is unknown: give a name such as 'cp1252'") from None
    except UnicodeDecodeError:
        if encoding is not None:
            raise ValueError(f"this is not {encoding} text, or it is cut short: {SAVE_AS}") from None
    return _in_code_pages(data)


def _in_code_pages(data: bytes) -> Iterator[str]:
    yield data.decode("cp1252", "replace")
    for page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            yield data.decode(page)


def _split(text: str) -> Table:
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4000])) > 2 or text.startswith(("MATLAB 5.0", "MATLAB 7.3")):
        raise ValueError(f"this is not a text table: {SAVE_AS}")
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise ValueError(f"it is past the limit of {MAX_LINES:,} lines: split the table")
    # A no-break space may group digits, so it must not become a separator.
    text = unicodedata.normalize("NFKC", re.sub("(?<=\\d)[\xa0\u2009\u202f](?=\\d{3})", "’", text))
    lines = re.split("\r\n|\r|\n", INVISIBLE.sub("", text))
    if len(longest := max(lines, key=len)) > MAX_LINE_LENGTH:
        raise ValueError(f"line {lines.index(longest) + 1} is past the limit of {MAX_LINE_LENGTH:,} characters: {ROWS}")
    if re.fullmatch('"?sep=.*', lines[0]):
        lines[0] = ""
    if all(ONE_CELL.fullmatch(line) or not line.strip() or not re.search("[,;\t]", line) for line in lines):
        # A spreadsheet that expected another separator has kept each line in one cell.
        lines = [line[1:-1].replace('""', '"') if ONE_CELL.fullmatch(line) else line for line in lines]
    candidates: list[tuple[str, Splitter]] = [
        *((separator, partial(_delimited, separator)) for separator in "\t;|"),
        ("\t", partial(_aligned, r"[^\t]+")),
        (" ", partial(_aligned, r'"[^"]*"|\S+(?: \S+)*')),
        (" ", partial(_aligned, r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^\W\d]+[)\]])?(?!\S)|\S+')),
        (",", partial(_delimited, ",")),
    ]
    sample = [line[:500] for line in lines[:SAMPLE]]
    separator, split = max(candidates, key=lambda candidate: _fit(candidate[1], sample))
    return Table(list(_filled(split(lines))), separator)


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for row in rows:
        if any(row.cells[MAX_COLUMNS:]):
            raise ValueError(f"line {row.line} is past the limit of {MAX_COLUMNS:,} columns: {ROWS}")
        if any(row.cells):
            yield row._replace(cells=row.cells[:MAX_COLUMNS]) if len(row.cells) > MAX_COLUMNS else row


def _fit(split: Splitter, lines: list[str]) -> tuple[int, int, bool, int]:
    """Ranks a separator: by the rows of numbers that it finds, and by how well they and a header line up."""
    try:
        rows = list(split(lines))
    except ValueError:  # an open quotation mark, which is reported once the separator is known
        rows = list(split([line.replace('"', "") for line in lines]))
    counted = [(row.cells, count_numbers(row.cells)) for row in rows if any(row.cells)]
    widths = Counter(len(cells) for cells, numbers in counted if numbers >= 2)
    width, aligned = widths.most_common(1)[0] if widths else (0, 0)
    headed = any(len(cells) == width and not numbers for cells, numbers in counted)
    return widths.total(), aligned, headed, 0 if widths else sum(len(cells) > 1 for cells, _ in counted)


def _uncommented(line: str) -> tuple[str, bool]:
    mark = COMMENT.match(line)
    text = line[mark.end() :] if mark else line
    if literal := LITERAL.fullmatch(text):  # a row of a MATLAB or Python array: "[1 2 3;" or "(1, 2, 3),"
        return literal[1], bool(mark)
    return "" if RULE.fullmatch(text) else text, bool(mark)


def _delimited(separator: str, lines: list[str]) -> Iterator[Row]:
    parsed = [_uncommented(line) for line in lines]
    texts = ((text.replace('"', "") if comment and text.count('"') % 2 else text) + "\n" for text, comment in parsed)
    reader, line = csv.reader(texts, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallows_rows(cell, separator) for cell in cells):
                raise ValueError(f"line {line} opens a quotation mark that runs over further rows: close or remove it")
            yield Row(line, [cell.strip() for cell in cells], parsed[line - 1][1])
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} is not a table's row ({error}): {SAVE_AS}") from None


def _swallows_rows(cell: str, separator: str) -> bool:
    return any(count_numbers(line.split(separator)) >= 2 for line in cell.split("\n")[1:])


def _aligned(cell: str, lines: list[str]) -> Iterator[Row]:
    for number, (text, comment) in enumerate(map(_uncommented, lines), 1):
        yield Row(number, [found.strip('" ') for found in re.findall(cell, text) if found.strip()], comment)


def _workbook(data: bytes, sheet: str | None) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not need
            sheets = _sheets(data)
    except _TooLarge as error:
        raise ValueError(f"it is past the limit of {error}: split the table") from None
    except Exception:  # openpyxl passes on whatever its ZIP and XML parsers raise
        raise ValueError(f"this is not an .xlsx workbook, or it is damaged: {SAVE_AS}") from None
    if sheet is not None and sheet not in sheets:
        raise ValueError(f"sheet={sheet!r} is not in the workbook: choose from {list(sheets)}")
    filled = [name for name, rows in sheets.items() if any(count_numbers(row.cells[:99]) >= 2 for row in rows[:SAMPLE])]
    if sheet is None and len(filled) > 1:
        raise ValueError(f"the sheets {filled} all hold numbers: choose one, as in sheet={filled[0]!r}")
    return Table(list(_filled(sheets[sheet or filled[0]])) if sheet or filled else [], "")


class _TooLarge(Exception):
    pass


def _sheets(data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 4 * MAX_BYTES:
        raise _TooLarge(f"{4 * MAX_BYTES >> 20} MiB unpacked")
    sheets, cells = {}, 0
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False).worksheets:
        sheet.reset_dimensions()  # the declared ones are often wrong
        rows = []
        for number, values in enumerate(islice(sheet.iter_rows(values_only=True), MAX_LINES + 1), 1):
            cells += len(values)
            if cells > MAX_CELLS or number > MAX_LINES:
                raise _TooLarge(f"{MAX_CELLS:,} cells or {MAX_LINES:,} rows")
            if any(texts := [_text(value) for value in values]):
                rows.append(Row(number, texts))
        sheets[sheet.title] = rows
    return sheets


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # exact, and its point cannot be taken to group digits
    return "" if value is None else INVISIBLE.sub("", unicodedata.normalize("NFKC", str(value))).strip()
