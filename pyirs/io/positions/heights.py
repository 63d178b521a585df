"""Which column is an antenna's height, where a table also has the ground's elevation or pointing angles."""

import re

from pyirs._arrays import Real
from pyirs.io.tables.lengths import METRES
from pyirs.io.text import words

HEIGHT = "h height altitude alt elevation elev up hohe hoehe hauteur altura altezza hoogte высота 高度 高さ"
_HEIGHT = {*HEIGHT.split(), "z", "agl", "hgt", "ht", "mast", "tower", "pole", "antennenhohe", "masthohe"}
_ELEVATION = {"elevation", "elev"}
_ALTITUDE = {"altitude", "alt"}
_AZIMUTH = {"azimuth", "azimut", "azim", "azi", "az", "bearing", "heading", "yaw", "pan"}
_NO_LENGTH = re.compile(
    r"deg|degs|degrees?|rad|radians?|angles?|ang|(down)?tilt|pitch|rot|rotation|orientation|pointing|boresight|beam"
    r"|beamwidth|hpbw|steering|dir|direction|normal|aoa|aod|vel|velocity|speed"
)
_NOT_THE_ANTENNA = re.compile(
    r"ground|gnd|terrain|dem|dtm|dsm|asl|masl|amsl|msl|sea|building|bldg|roof|rooftop|clutter|trees?|ceiling|wall"
)
_HIGHEST_M = 100, 300  # of an antenna whose height is called an elevation, and an altitude
_CHOOSE = "To choose z yourself, and silence this, name the columns in columns="


def height_columns(names: list[str], below: list[str], candidates: list[list[int]], has_height: bool) -> list[int]:
    """The first group of ``candidates`` that may be z. ``below`` is the next row, which may give the units."""
    units = dict(enumerate(below))
    groups = [[i for i in group if not _is_no_length(f"{names[i]} {units.get(i, '')}")] for group in candidates]
    surer = [[i for i in group if not _may_be_angle(names, i)] for group in groups]
    surest = [[i for i in group if _is_antennas(names[i])] for group in surer]
    first = next(filter(None, surer if has_height or any(surer) else groups), [])
    if any(set(words(names[i])) & _ELEVATION or _is_ground(names[i]) for i in first):
        return next((group for group in surest if len(group) == 1), first)
    return first


def height_doubt(names: list[str], column: int, z: Real) -> str | None:
    """Why the column that was taken as z may not be the antennas' height."""
    name, found = names[column], set(words(names[column]))
    taken = f"z is taken from the column {name!r}"
    heights = [other for other in names if other != name and set(words(other)) & _HEIGHT and not _is_no_length(other)]
    if rivals := [other for other in heights if _is_antennas(other) and not set(words(other)) & {"z", "h", "up"}]:
        return f"{taken}, and the height in {rivals[0]!r} is not added. {_CHOOSE}"
    if _may_be_angle(names, column):
        return f"{taken}, which beside an azimuth may be a pointing angle. If it is, give height=. {_CHOOSE}"
    highest = _HIGHEST_M[0] if found & _ELEVATION else _HIGHEST_M[1] if found & _ALTITUDE else None
    if _is_ground(name) or (highest and (z.min() < 0 or z.min() > highest)):
        return f"{taken}, which may be the ground's elevation or an angle, not the antenna's height. {_CHOOSE}"
    if found & (_ELEVATION | _ALTITUDE) and heights:
        return f"{taken}, and the height in {heights[0]!r} is not added. {_CHOOSE}"
    return None


def _is_no_length(name: str) -> bool:
    return "°" in name or any(map(_NO_LENGTH.fullmatch, words(name)))


def _is_ground(name: str) -> bool:
    return any(map(_NOT_THE_ANTENNA.fullmatch, re.sub(r"(above|over) ground", "", " ".join(words(name))).split()))


def _is_antennas(name: str) -> bool:
    found = set(words(name))
    return not _is_ground(name) and (not found & (_ELEVATION | _ALTITUDE) or bool(found & {"agl", "antenna", "ant"}))


def _may_be_angle(names: list[str], column: int) -> bool:
    found = set(words(names[column]))
    beside_azimuth = any(set(words(name)) & _AZIMUTH for name in names)
    return bool(found & _ELEVATION) and beside_azimuth and not found & METRES.keys() and not _is_ground(names[column])
