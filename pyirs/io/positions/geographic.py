"""A table of latitudes and longitudes, rewritten as one of x and y in metres, which is then read like any other."""

import re
from collections.abc import Sequence

from numpy.typing import ArrayLike

from pyirs._geodesy import local_positions
from pyirs.io.positions.columns import AXES
from pyirs.io.positions.degrees import DEGREES, LATITUDE, LONGITUDE
from pyirs.io.tables.lengths import parse_length
from pyirs.io.tables.sheets import SAMPLE, Sheet
from pyirs.io.text import DASHES, SUMMARY, Row, words

CHOOSE = "choose the latitude, the longitude and perhaps the height, as in columns=(0, 1, 2) or by name"

_PART = r"\d+(?:[.,]\d*)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[-+])?\s*(?P<degrees>{_PART}(?:[eE][-+]?\d\d?)?)\s*(?:°|o|deg)?"
    rf"(?:(?:(?<=[°og\s])|:)\s*(?P<minutes>{_PART})\s*['′’]?"
    rf"(?:(?:(?<=['′’\s])|:)\s*(?P<seconds>{_PART})\s*(?:\"|”|['′’]{{2}})?)?)?\s*(?P<after>[NSEW])?"
)
_HEMISPHERES = "NS", "EW"


def projected(
    table: Sheet, chosen: Sequence[int | str] | None, origin: ArrayLike
) -> tuple[Sheet, Sequence[int | str] | None]:
    """The table, and its columns of x, y and z in place of the ``chosen`` latitude, longitude and height."""
    header, columns = _header(table.rows, chosen)
    rows = [row._replace(entries=list(row.entries)) for row in table.rows]
    places: list[tuple[Row, float, float]] = []
    for row in (row for row in rows if not header or row.line >= header.line):
        entries = row.pick(columns)
        if (header and row.entries == header.entries) or (not places and all(map(_names_degrees, entries))):
            _rename(row, columns, is_header=bool(header) and not chosen and entries == header.pick(columns))  # type: ignore[union-attr]
        elif not row.comment and not any(map(SUMMARY.fullmatch, row.entries[:2])):
            north, east = (_degrees(row, column, sides) for column, sides in zip(columns, _HEMISPHERES, strict=True))
            if north is not None and east is not None:
                places.append((row, north, east))
            elif (header or places) and any(map(parse_length, entries)) and len(row.entries) > max(columns):
                name, entry = ("latitude", entries[0]) if north is None else ("longitude", entries[1])
                raise ValueError(f"line {row.line}: the {name} is {entry!r:.40}: give degrees, such as 48.137")
    if not places:
        raise ValueError(f"no row has degrees in the columns {columns}: {CHOOSE}")
    _, latitude, longitude = zip(*places, strict=True)
    points = local_positions(latitude=latitude, longitude=longitude, height=0, origin=origin)
    for (row, _, _), (x, y, _) in zip(places, points.tolist(), strict=True):
        for column, metres in zip(columns, (y, x), strict=True):
            row.entries[column] = f"{round(metres * 1e9)}e-9 m"  # which says nothing of the file's decimal mark
    if chosen:
        chosen = ["x", "y", *chosen[2:]] if isinstance(chosen[0], str) else [chosen[1], chosen[0], *chosen[2:]]
    return table._replace(rows=rows), chosen


def _header(rows: list[Row], chosen: Sequence[int | str] | None) -> tuple[Row | None, list[int]]:
    """The last line of names above the numbers, and the columns of the latitude and the longitude."""
    if chosen and not isinstance(chosen[0], str):
        return None, [int(column) for column in chosen[:2]]
    found = None
    for row in rows[:SAMPLE]:
        columns = [
            [place for place, name in enumerate(row.entries) if _is_named(name, wanted)]
            for wanted in (chosen[:2] if chosen else (LATITUDE, LONGITUDE))
        ]
        if all(columns) and not set(columns[0]) & set(columns[1]):
            found = row, columns
        elif found and sum(bool(_ANGLE.fullmatch(entry)) for entry in row.entries) >= 2:
            break
    if found is None:
        raise ValueError(f"origin is given, but no line names {list(chosen or ['latitude', 'longitude'])}: {CHOOSE}")
    row, columns = found
    if len(columns[0]) > 1 or len(columns[1]) > 1:
        raise ValueError(f"line {row.line} names several places, {row.pick(columns[0] + columns[1])}: {CHOOSE}")
    return row, [columns[0][0], columns[1][0]]


def _is_named(name: str, wanted: int | str | re.Pattern[str]) -> bool:
    if isinstance(wanted, re.Pattern):
        return "=" not in name and any(map(wanted.fullmatch, words(name)))
    return name.casefold() == str(wanted).strip().casefold()


def _names_degrees(entry: str) -> bool:
    named = any(pattern.fullmatch(word) for word in words(entry) for pattern in (DEGREES, LATITUDE, LONGITUDE))
    return (named or "°" in entry) and not re.search(r"\d°|^[-+]?\d", entry)


def _rename(row: Row, columns: list[int], is_header: bool) -> None:
    """A header then names x and y, and no other coordinates. A row of units names metres."""
    names = row.pick(columns)
    for name in (name for name in names if set(words(name)) & {"s", "south", "w", "west", "rad", "radians"}):
        if not set(words(name)) & {"n", "north", "e", "east"}:
            raise ValueError(f"line {row.line}: {name!r} is not in degrees north or east: convert the column")
    if is_header:
        row.entries[:] = ["other" if {AXES.get(word) for word in words(e)} & {"x", "y"} else e for e in row.entries]
    only_units = all(DEGREES.fullmatch(word) or word in "ne" for name in names for word in words(name))
    for column, axis in zip(columns, "yx", strict=True):
        row.entries[column] = "m" if only_units else axis


def _degrees(row: Row, column: int, sides: str) -> float | None:
    """From decimal degrees, or degrees, minutes and seconds. The hemisphere may stand in the next cell."""
    entry, following = row.pick([column, column + 1])
    if len(entry) > 60 or not (found := _ANGLE.fullmatch(entry.translate(DASHES).lstrip("'"))):
        return None
    letters = [each for each in (found["before"], found["after"]) if each]
    letters = letters or [following.upper()] * (following.upper() in tuple(sides))
    degrees, minutes, seconds = (
        float((found[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    if found["minutes"] and (degrees % 1 or max(minutes, seconds) >= 60 or (found["seconds"] and minutes % 1)):
        return None
    if len(letters) > 1 or (letters and (letters[0] not in sides or (found["sign"] == "-" and letters[0] == sides[0]))):
        return None
    size = degrees + minutes / 60 + seconds / 3600
    if size > (90 if sides == "NS" else 360):
        return None
    return -size if found["sign"] == "-" or letters == [sides[1]] else size
