"""Which columns of a table hold x, y and z, and in what unit."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pyirs.io.positions.degrees import DEGREES, GEOGRAPHIC
from pyirs.io.positions.heights import HEIGHT, height_columns
from pyirs.io.tables.lengths import METRES, count_numbers, marks_missing, parse_length
from pyirs.io.tables.sheets import SAMPLE, Sheet
from pyirs.io.text import Row, counts_up, words

SYNONYMS = {
    "x": "x east easting",
    "y": "y north northing",
    "z": "z",
    "height": HEIGHT,
}
AXES = {word: axis for axis, words in SYNONYMS.items() for word in words.split()}
FILLERS = "pos position positions coord coords coordinate coordinates axis loc location local agl unit units 坐标"
NOT_LENGTHS = re.compile(r"px|pixels?|lambdas?|wavelengths?|λ|rad|radians?|[unμ]m|microns?|nmi")
POLAR = re.compile(r"[a-z]|rho|theta|phi|range|radius|dist|distance|az|azimuth|angle|bearing")
NUMBERED = re.compile(r"(?i)(v|var|col|column|field) ?\d+")
BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
OUTSIDE = re.compile(r"^[^(]*\((?=\s*[xyzXYZ]\s*$)|\).*")  # of a list that spans entries: "Users (x", "y", "z) in m"
CHOOSE = "choose them, as in columns=(0, 1, 2) counting from 0, or by name"


class TableLayout(NamedTuple):
    """The header (None if there is none), the rows below it, and the columns of x, y and perhaps z."""

    header: Row | None
    rows: list[Row]
    columns: list[int]


def find_layout(table: Sheet, chosen: Sequence[int | str] | None, has_height: bool) -> TableLayout:
    rows = table.rows
    index, columns = 0, list[int]()
    for place, row in enumerate(rows[:SAMPLE]):  # a title may mention x and y too, so the last such line counts
        if named := _named(row, rows[place + 1 : place + 2], chosen, has_height):
            index, columns = place, named
        elif columns and count_numbers(row.entries) >= 2:
            break
    if columns:
        return _below_header(table, index, columns)
    if chosen and isinstance(chosen[0], str):
        raise ValueError(f"no line names the columns {list(chosen)}: check their spelling, or {CHOOSE}")
    return _unnamed(rows, chosen, table.separator)


def _below_header(table: Sheet, index: int, columns: list[int]) -> TableLayout:
    header, rows = table.rows[index], table.rows[index + 1 :]
    if index and not (above := table.rows[index - 1]).comment and count_numbers(above.pick(columns)) == len(columns):
        raise ValueError(f"line {header.line} is a header below rows of numbers: keep one table in the file")
    widths = {len(row.entries) for row in rows if not row.comment}
    if table.separator == " " and widths == {len(columns)}:  # as below "# columns: x y z in metres"
        ordered = sorted(columns)
        return TableLayout(
            header._replace(entries=header.pick(ordered)), rows, [ordered.index(index) for index in columns]
        )
    if table.separator in (" ", "\t") and widths == {len(header.entries) + 1} and _counts(rows, 0):
        rows = [row._replace(entries=row.entries[1:]) for row in rows]  # R and pandas number the rows without a name
    return TableLayout(header, rows, columns)


def header_unit(name: str, line: int, *, strict: bool = True) -> float | None:
    """The metres in the unit that a column's name gives."""
    found = words(name)
    if "°" in name or any(GEOGRAPHIC.fullmatch(word) or DEGREES.fullmatch(word) for word in found):
        raise _geographic(line)
    bracketed = [word for part in BRACKETS.findall(name) for word in words(part)]
    units = [word for word in found if word in METRES and (word != "in" or word == found[-1])]
    unknown = [word for word in bracketed if word not in (*METRES, *AXES, *FILLERS.split())]
    if strict and (any(map(NOT_LENGTHS.fullmatch, found)) or (unknown and not units) or len(set(units)) > 1):
        raise ValueError(f"line {line}: the unit of {name!r} is unknown: use m, cm, mm, km or ft, or give unit=")
    return METRES[units[0]] if units else None


def _named(row: Row, below: list[Row], chosen: Sequence[int | str] | None, has_height: bool) -> list[int]:
    """The coordinates' columns if this row is the header."""
    if chosen:
        names = [entry.casefold() for entry in row.entries]
        wanted = [name.strip().casefold() for name in chosen if isinstance(name, str)]
        if not wanted or not set(wanted) <= set(names):
            return []
        return [_only([index for index, name in enumerate(names) if name == want], row) for want in wanted]
    families: dict[tuple[str, ...], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, entry in enumerate(row.entries):
        found = words(OUTSIDE.sub(" ", BRACKETS.sub(" ", entry))) if "=" not in entry else []
        named = [AXES[word] for word in found if word in AXES]
        if len({axis.replace("height", "z") for axis in named}) == 1:
            known = (*AXES, *METRES, *FILLERS.split())
            units = NOT_LENGTHS, GEOGRAPHIC, DEGREES
            rest = (word for word in found if word not in known and not any(unit.fullmatch(word) for unit in units))
            families[tuple(rest)][named[0]].append(index)
    complete = {rest: axes for rest, axes in families.items() if "x" in axes and "y" in axes}
    if not complete or count_numbers(row.entries) >= 2:
        return []
    if len(complete) > 1 and () not in complete:
        raise ValueError(f"line {row.line} names several sets of coordinates, {_shown(row)}: {CHOOSE}")
    axes = complete.get(()) or next(iter(complete.values()))
    others = [family for family in families.values() if "x" not in family and "y" not in family]
    candidates = [
        axes["z"],
        axes["height"],
        [index for family in others for index in family["height"]],
        [index for family in others for index in family["z"] if words(row.entries[index])[0] == "z"],
    ]
    units_below = below[0].entries if below and len(below[0].entries) == len(row.entries) else []
    vertical = height_columns(row.entries, units_below, candidates, has_height)
    return [_only(indices, row) for indices in (axes["x"], axes["y"], vertical) if indices]


def _only(indices: list[int], row: Row) -> int:
    if len(indices) > 1:
        raise ValueError(f"line {row.line} names one coordinate twice, {row.pick(indices)}: {CHOOSE}")
    return indices[0]


def _unnamed(rows: list[Row], chosen: Sequence[int | str] | None, separator: str) -> TableLayout:
    numeric = [row for row in rows[:SAMPLE] if count_numbers(row.entries) >= 2]
    numeric = [row for row in numeric if not row.comment] or numeric
    if not numeric:
        raise ValueError("it has no row of numbers: give a table with one position in each row")
    width = Counter(len(row.entries) for row in numeric).most_common(1)[0][0]
    # Lines of another width above the table are titles, unless they are mostly numbers themselves.
    first = next(
        row for row in numeric if len(row.entries) == width or count_numbers(row.entries) > len(row.entries) / 2
    )
    if first.entries in (["", "0", "1"], ["", "0", "1", "2"]):  # pandas' names for unnamed columns
        return _unnamed(rows[rows.index(first) + 1 :], chosen, separator)
    start = rows.index(first)
    numeric = numeric[numeric.index(first) :]
    filled = Counter(index for row in numeric for index, entry in enumerate(row.entries) if parse_length(entry))
    columns = [int(index) for index in chosen or sorted(i for i, count in filled.items() if 2 * count >= len(numeric))]
    for row in rows[:start]:
        if not chosen and sum(any(map(GEOGRAPHIC.fullmatch, words(entry))) for entry in row.entries) >= 2:
            raise _geographic(row.line)
    header = None
    if start and (above := rows[start - 1]).line == first.line - 1 and len(above.entries) == width:
        entries, prose = above.pick(columns), above.comment or separator == " "
        if not above.comment and (any(map(marks_missing, entries)) or (count_numbers(entries) and not prose)):
            return TableLayout(
                None, rows[start - 1 :], columns
            )  # a first row with faulty entries, which the caller reports
        # A title may happen to have as many words as the table has columns.
        if all(entries) and (not prose or any(POLAR.fullmatch(word) for entry in entries for word in words(entry))):
            header = above
    if header and not chosen and not all(NUMBERED.fullmatch(name) for name in header.pick(columns)):
        raise ValueError(f"line {header.line} does not name the columns x and y, {_shown(header)}: {CHOOSE}")
    return TableLayout(header, rows[start:], columns if chosen else _by_position(numeric, columns))


def _by_position(rows: list[Row], columns: list[int]) -> list[int]:
    first = rows[0]
    if (
        first.entries in (["0", "1"], ["0", "1", "2"])
        and len(rows) > 1
        and all("." in "".join(r.entries) for r in rows[1:])
    ):
        raise ValueError(f"line {first.line} may be a position or the columns' numbers: add or write a header x, y, z")
    if len(rows) > 1 and len(columns) == 4 and _counts(rows, columns[0], as_floats=True):
        return columns[1:]
    if len(rows) > 1 and len(columns) == 3 and _counts(rows, columns[0]):
        raise ValueError(
            f"line {first.line}: there is no header, and the first column counts the rows, so it may be x or an ID: "
            f"give columns={tuple(columns)}, or columns={tuple(columns[1:])} with height="
        )
    if len(columns) not in (2, 3):
        raise ValueError(
            f"line {first.line} has {len(columns)} columns of numbers and no header with x and y: {CHOOSE}"
        )
    return columns


def _counts(rows: list[Row], column: int, *, as_floats: bool = False) -> bool:
    entries = [row.pick([column])[0] for row in rows]
    if as_floats:  # as np.savetxt and MATLAB's save -ascii write a row's number
        entries = [f"{max(length.values.values()):.9g}" if (length := parse_length(entry)) else "" for entry in entries]
    return counts_up(entries)


def _shown(row: Row) -> str:
    return f"{[entry for entry in row.entries if entry]!r:.150}"


def _geographic(line: int) -> ValueError:
    return ValueError(f"line {line} names latitude and longitude, which are angles: give origin= to project them")
