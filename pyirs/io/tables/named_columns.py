"""A table of measurements: columns of numbers below names that tell their quantities and units."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real
from pyirs.io.tables.lengths import Length, count_numbers, parse_length
from pyirs.io.tables.sheets import SAMPLE, Sheet
from pyirs.io.tables.workbooks import sheets_of
from pyirs.io.text import SUMMARY, Row, words

Chosen: TypeAlias = Mapping[str, str | int]  # the user's own word for what a column holds

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
FREQUENCY_KEYS = tuple(f"frequency_{unit}" for unit in HERTZ)

_UNIT = r"°|º|(?i:deg(?:rees?)?|rad|db[id]?|[kmgt]?hz|[mk]?v|[fpn]f|[pn]h|[muμ]?[am]|ohms?|ω)"
_WITH_UNIT = re.compile(rf"(.*\d\.?)\s*({_UNIT})")
_UNIT_ALONE = re.compile(rf"[(\[]?({_UNIT}|(?i:lin(ear)?|volts?|%|-*))[)\]]?")
_FREQUENCY = re.compile(r"freq\w*|fre[ck]\w*|частота|频率|[kmgt]?hz")


class NamedColumns:
    """The rows below the last line of names that ``is_header`` accepts. ``chosen`` columns need only be there."""

    def __init__(
        self, sheet: Sheet, is_header: Callable[[list[str]], bool], chosen: Chosen | None, decimal: str | None
    ) -> None:
        self._decimal = decimal
        if chosen:
            wanted = {name.strip().casefold() for name in chosen.values() if isinstance(name, str)}
            is_header = lambda names: bool(wanted) and wanted <= {name.casefold() for name in names}  # noqa: E731
        header, units, rows = _split(sheet.rows, is_header)
        if header is None and not (chosen and not wanted):
            raise NoHeaderError
        self._rows = _without_notes(rows, [row.entries for row in (header, units) if row])
        self._header = header.entries if header else []
        self._check_widths(len(self._header) or len(self._rows[0].entries), sheet.separator)
        self.lines = np.array([row.line for row in self._rows])
        width = max(len(self._header), len(self._rows[0].entries))
        self.names = [self._name(column, header, units) for column in range(width)]

    def column(self, choice: str | int) -> int:
        if isinstance(choice, int):
            if choice >= len(self.names):
                raise ValueError(f"it has {len(self.names)} columns, so there is no column {choice}: count from 0")
            return choice
        found = [place for place, name in enumerate(self._header) if name.casefold() == choice.strip().casefold()]
        if len(found) > 1:
            raise ValueError(f"the columns {found} are all named {choice!r}: give the number of one, from 0")
        return found[0]

    def texts(self, column: int) -> list[str]:
        return [row.pick([column])[0] for row in self._rows]

    def numbers(self, column: int) -> Real:
        entries = self.texts(column)
        cells = [_parsed(entry)[0] for entry in entries]
        for line, entry, cell in zip(self.lines, entries, cells, strict=True):
            if cell is None or not np.isfinite(list(cell.values.values())).all():
                shown = f"{entry!r:.40}" if entry else "empty"
                raise ValueError(f"line {line}: {self.names[column] or f'column {column}'} is {shown}: give a number")
        values = [cell.values for cell in cells if cell]
        doubtful = [place for place, each in enumerate(values) if len(set(each.values())) == 2]
        mark = self._decimal or (self._mark(entries[doubtful[0]], self.lines[doubtful[0]]) if doubtful else None)
        for line, entry, each in zip(self.lines, entries, values, strict=True):
            if mark and mark not in each:
                raise ValueError(f"line {line}: {entry!r} does not fit the decimal mark {mark!r}: use one mark alone")
        return np.array([each[mark] if mark else next(iter(each.values())) for each in values])

    def frequencies_hz(self, column: int, key: str | None = None) -> Real:
        values = self.numbers(column)
        units = {word for word in words(key or self.names[column].lower()) if word in HERTZ}
        if len(units) != 1 and not (not units and values.min() >= 1e8):
            raise ValueError(
                f"the unit of {self.names[column]!r} is unknown: write it in the header, as in 'Frequency (GHz)', "
                "or name the columns, as in columns={'frequency_ghz': 0, ...}"
            )
        return values * HERTZ[units.pop() if units else "hz"]

    def _name(self, column: int, header: Row | None, units: Row | None) -> str:
        """With the unit that a row below it gives, or that its cells share."""
        found = {_parsed(entry)[1] for entry in self.texts(column) if not entry[-1:].isdigit()} - {""}
        if len(found) > 1:
            raise ValueError(f"column {column} mixes the units {sorted(found)}: use one")
        parts = [row.pick([column])[0] for row in (header, units) if row]
        return " ".join(filter(None, [*parts, *found]))

    def _mark(self, entry: str, line: int) -> str:
        """The decimal mark that settles an entry such as 1,234, by the entries that allow only one."""
        cells = (_parsed(each)[0] for row in self._rows[:10_000] for each in row.entries)
        proven = {next(iter(cell.values)) for cell in cells if cell and len(cell.values) == 1}
        if len(proven) == 1 or (not proven and "." in entry):
            return proven.pop() if proven else "."
        raise ValueError(f"line {line}: {entry!r} may have decimals or thousands: give decimal='.' or decimal=','")

    def _check_widths(self, width: int, separator: str) -> None:
        for row in self._rows if separator else []:
            extra = row.entries[width:]
            if (any(extra) and not extra[0].startswith(("#", "%", "!"))) or (
                separator == " " and len(row.entries) < width
            ):
                raise ValueError(
                    f"line {row.line} has {len(row.entries)} cells, but the table has {width} columns: put quotation "
                    "marks round any cell that holds the separator, and fill empty ones"
                )


class NoHeaderError(ValueError):
    """No line names the columns that are needed."""


def read_columns(
    file: Path, is_header: Callable[[list[str]], bool], chosen: Chosen | None, decimal: str | None, sheet: str | None
) -> NamedColumns:
    if decimal is not None:
        _checks.one_of("decimal", decimal, (".", ","))
    for each in sheets_of(file, None, sheet):  # one for each code page that the text may be in
        try:
            return NamedColumns(each, is_header, chosen, decimal)
        except NoHeaderError:
            continue
    if chosen:
        raise ValueError(f"no line names the columns {list(chosen.values())}: check them, or give numbers from 0")
    raise NoHeaderError


def checked_choice(columns: Any, keys: Collection[str]) -> Chosen | None:
    if columns is None:
        return None
    if not isinstance(columns, Mapping) or not columns:
        raise TypeError(f"columns={columns!r:.80} is not a dict: give each column's name or number, by {list(keys)}")
    for key in columns:
        _checks.one_of("a key of columns", key, keys)
    return {key: each if isinstance(each, str) else _checks.count(key, each, least=0) for key, each in columns.items()}


def name_words(name: str) -> list[str]:
    """Without what a field solver adds to tell its variants apart, as in ``dB(S11) [] - Freq='3GHz'``."""
    name = re.sub(r"\w+\s*=\s*\S+", " ", name).replace("°", " deg ").replace("º", " deg ")
    return words(re.sub("(?i)db([id]?)|([kmgt]?)hz", lambda unit: f" {unit[0].lower()} ", name))


def is_frequency(name: str) -> bool:
    found = name_words(name)
    return bool(found) and (found == ["f"] or (not re.search(r"\d", "".join(found)) and _has_frequency(found)))


def _has_frequency(found: list[str]) -> bool:
    return any(map(_FREQUENCY.fullmatch, found))


@lru_cache(maxsize=4096)  # a grid repeats its angles
def _parsed(entry: str) -> tuple[Length | None, str]:
    """A cell's number and its unit."""
    unit = _WITH_UNIT.fullmatch(entry) if len(entry) < 100 else None
    number = parse_length(unit[1] if unit else entry)
    return (number, unit[2].casefold() if unit else "") if number and not number.unit else (None, "")


def _numbers_in(row: Row) -> int:
    return sum(_parsed(entry)[0] is not None for entry in row.entries)


def _split(rows: list[Row], is_header: Callable[[list[str]], bool]) -> tuple[Row | None, Row | None, list[Row]]:
    """The header, a row of units, and the rows below."""
    found: tuple[Row | None, Row | None, int] | None = None
    for place, row in enumerate(rows[:SAMPLE]):
        if _numbers_in(row) >= 2:
            if found:
                break
            continue
        below = rows[place + 1 : place + 2]
        units = next((each for each in below if all(map(_UNIT_ALONE.fullmatch, each.entries))), None)
        extras = units.pick(list(range(len(row.entries)))) if units else [""] * len(row.entries)
        merged = [f"{name} {unit}".strip() for name, unit in zip(row.entries, extras, strict=True)]
        if (is_header(merged) or is_header(row.entries)) and not (found and row is found[1]):
            found = row, units, place + 1 + bool(units)
    if found is None:
        first = (place for place, row in enumerate(rows) if not row.comment and _numbers_in(row) >= 2)
        return None, None, rows[next(first, len(rows)) :]
    for row in rows[: rows.index(found[0])][-1:] if found[0] else []:
        if not row.comment and len(row.entries) == len(rows[found[2] - 1].entries) == count_numbers(row.entries):
            raise ValueError(f"line {row.line} has numbers above the header: keep one table in the file")
    return found[0], found[1], rows[found[2] :]


def _without_notes(rows: list[Row], headers: list[list[str]]) -> list[Row]:
    """Without comments, repeated headers, totals and closing notes."""
    rows = [row for row in rows if not row.comment and row.entries not in headers]
    while len(rows) > 1 and (any(map(SUMMARY.fullmatch, rows[-1].entries[:2])) or _is_note(rows[-1], rows[-2])):
        rows.pop()
    if not rows:
        raise ValueError("it has no rows of numbers: save it again")
    return rows


def _is_note(row: Row, previous: Row) -> bool:
    filled = [entry for entry in row.entries if entry]
    prose = ":" in filled[0] or len(" ".join(filled).split()) > len(previous.entries) or row.line > previous.line + 1
    return _numbers_in(row) < 2 and not _parsed(filled[0])[0] and (prose or _numbers_in(previous) < 2)
