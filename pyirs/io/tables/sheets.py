"""A text table as numbered rows of entries."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

from pyirs.io.tables.lengths import count_numbers
from pyirs.io.text import Row, is_binary, split_lines, unquoted

MAX_BYTES = 32 * 2**20
MAX_LINES = 1_100_000
MAX_LINE_LENGTH = 20_000
MAX_COLUMNS = 1000
SAMPLE = 200  # how many lines decide the separator and hold the header
COMMENT = re.compile(r"\s*(?!#{3,}[,;\t]|(?i:#n/a|#[a-z/0]+[!?]))(%+|//+|#+|!+)")  # but not ####, #N/A or #REF!
RULE = re.compile(r"[\s|:;,+=_*~-]*|\s*```\w*\s*")
LITERAL = re.compile(r"(?=.*[][);])(?:\w+ ?= ?)?[\s(\[]*+([-+.\deE]*\d(?:[\s,]++[-+.\deE]++)+)\s*+[)\]]*+[;,]?\s*")
SAVE_AS = "save the table as CSV or .xlsx"
ROWS = "put one position or reading in each row"


Splitter: TypeAlias = Callable[[list[str]], Iterator[Row]]


class Sheet(NamedTuple):
    rows: list[Row]
    separator: str


def split_table(text: str) -> Sheet:
    if is_binary(text):
        raise ValueError(f"this is not a text table: {SAVE_AS}")
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise ValueError(f"it is past the limit of {MAX_LINES:,} lines: split the table")
    # A no-break space may group digits, so it must not become a separator.
    lines = split_lines(re.sub("(?<=\\d)[\xa0\u2009\u202f](?=\\d{3})", "’", text))
    if len(longest := max(lines, key=len)) > MAX_LINE_LENGTH:
        raise ValueError(f"line {lines.index(longest) + 1} is past the limit of {MAX_LINE_LENGTH:,} characters: {ROWS}")
    if re.fullmatch('"?sep=.*', lines[0]):
        lines[0] = ""
    lines = unquoted(lines)
    candidates: list[tuple[str, Splitter]] = [
        *((separator, partial(_delimited, separator)) for separator in "\t;|"),
        ("\t", partial(_aligned, r"[^\t]+")),
        (" ", partial(_aligned, r'"[^"]*"|\S+(?: \S+)*')),
        (" ", partial(_aligned, r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^\W\d]+[)\]])?(?!\S)|\S+')),
        (",", partial(_delimited, ",")),
    ]
    sample = [line[:500] for line in lines[:SAMPLE]]
    separator, split = max(candidates, key=lambda candidate: _fit(candidate[1], sample))
    return Sheet(list(filled(split(lines))), separator)


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    for row in rows:
        if any(row.entries[MAX_COLUMNS:]):
            raise ValueError(f"line {row.line} is past the limit of {MAX_COLUMNS:,} columns: {ROWS}")
        if any(row.entries):
            yield row._replace(entries=row.entries[:MAX_COLUMNS]) if len(row.entries) > MAX_COLUMNS else row


def _fit(split: Splitter, lines: list[str]) -> tuple[int, int, bool, int]:
    """Ranks a separator: by the rows of numbers that it finds, and by how well they and a header line up."""
    try:
        rows = list(split(lines))
    except ValueError:  # an open quotation mark, which is reported once the separator is known
        rows = list(split([line.replace('"', "") for line in lines]))
    counted = [(row.entries, count_numbers(row.entries)) for row in rows if any(row.entries)]
    widths = Counter(len(entries) for entries, numbers in counted if numbers >= 2)
    width, aligned = widths.most_common(1)[0] if widths else (0, 0)
    headed = any(len(entries) == width and not numbers for entries, numbers in counted)
    return widths.total(), aligned, headed, 0 if widths else sum(len(entries) > 1 for entries, _ in counted)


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
        for entries in reader:
            if reader.line_num > line and any(_swallows_rows(entry, separator) for entry in entries):
                raise ValueError(f"line {line} opens a quotation mark that runs over further rows: close or remove it")
            yield Row(line, [entry.strip() for entry in entries], parsed[line - 1][1])
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} is not a table's row ({error}): {SAVE_AS}") from None


def _swallows_rows(entry: str, separator: str) -> bool:
    return any(count_numbers(line.split(separator)) >= 2 for line in entry.split("\n")[1:])


def _aligned(entry: str, lines: list[str]) -> Iterator[Row]:
    for number, (text, comment) in enumerate(map(_uncommented, lines), 1):
        yield Row(number, [found.strip('" ') for found in re.findall(entry, text) if found.strip()], comment)
