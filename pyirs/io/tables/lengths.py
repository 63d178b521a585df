"""Numbers and units of length, as people type them."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from pyirs.io.text import DASHES

_SPELLINGS = {
    1.0: "m meter meters metre metres metro metros metri м 米",
    1e-3: "mm millimeter millimeters millimetre millimetres мм 毫米",
    1e-2: "cm centimeter centimeters centimetre centimetres см 厘米",
    1e-1: "dm",
    1e3: "km kilometer kilometers kilometre kilometres км 千米 公里",
    0.0254: "in inch inches",
    0.3048: "ft foot feet",
    0.9144: "yd yard yards",
    1609.344: "mi mile miles",
}
METRES = {spelling: metres for metres, spellings in _SPELLINGS.items() for spelling in spellings.split()}
UNCALCULATED = "=\0"  # stands for a formula with no stored result. It counts as a number, so that no row is lost.

_PLAIN = re.compile(r"-?[0-9]+\.([0-9]{1,2}|[0-9]{4,20})")
_ENTRY = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,'’ ]{0,60}\d)?\.?)(?:[ed](?P<exponent>[-+]?\d{1,4}))?"
    r"(?(open)\)|(?P<minus>-)?) ?(?P<unit>[^\W\d]*)"
)
_DIGITS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(?P<group>[{other}'’ ])\d{{3}}((?P=group)\d{{3}})*)([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_MISSING = re.compile(r"(?i)[-+]?(nan|inf|infinity|na|n/a|none|null|tbd|\?*|-+|#\S*)")


class Length(NamedTuple):
    """An entry's value under each decimal mark that it allows, and the metres in its own unit if it has one."""

    values: dict[str, float]
    unit: float | None


def parse_length(entry: str) -> Length | None:
    if _PLAIN.fullmatch(entry):  # most entries, and several times quicker
        return Length({".": float(entry)}, None)
    if entry == UNCALCULATED:
        return Length({".": math.nan}, None)
    found = _ENTRY.fullmatch(entry.strip().lstrip("'").translate(DASHES).casefold()) if len(entry) < 100 else None
    if not found or (found["unit"] and found["unit"] not in METRES):
        return None
    signs = [sign for sign in found.group("open", "sign", "minus") if sign]
    values = {}
    for mark, pattern in _DIGITS.items():
        if len(signs) < 2 and pattern.fullmatch(found["digits"]):
            whole, _, fraction = found["digits"].partition(mark)
            size = float(f"{''.join(filter(str.isdecimal, whole))}.{fraction}e{found['exponent'] or 0}")
            values[mark] = size if signs in ([], ["+"]) else -size
    if found["exponent"] and len(set(values.values())) == 2:  # 1.234e5 never groups digits
        del values["," if "." in found["digits"] else "."]
    return Length(values, METRES.get(found["unit"])) if values else None


def count_numbers(entries: Iterable[str]) -> int:
    return sum(parse_length(entry) is not None for entry in entries)


def marks_missing(entry: str) -> bool:
    """Whether the entry is one of the usual stand-ins for a number, such as NaN."""
    return bool(entry and _MISSING.fullmatch(entry))
