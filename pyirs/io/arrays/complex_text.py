"""Complex numbers, as programs and people write them."""

import re

_SPELLINGS = str.maketrans("iIJ", "jjj", "*' ")
_UNIT_FIRST = re.compile(r"j([\d.]+(?:[eE][-+]?\d+)?)")
_NO_NUMBER = re.compile(r"[\d.]\s+[\d.]|^[iIJ]\d+$|^\D*$")  # two numbers, a name, or no digit
_ACCOUNTING = re.compile(r"\([\d.,]+\)")  # may be negative


def parse_number(entry: str) -> complex | None:
    """``1+2i``, ``(1+2j)``, ``1 - j2``, ``1+2*I`` and the like. A comma is a decimal mark."""
    if "_" in entry or entry in ("j", "J") or _ACCOUNTING.fullmatch(entry):
        return None
    try:
        return complex(entry)
    except ValueError:
        if _NO_NUMBER.search(entry):
            return None
    text = entry.replace("*^", "e").replace("im", "j").translate(_SPELLINGS).replace("+-", "-").replace(",", ".")
    try:
        return complex(_UNIT_FIRST.sub(r"\1j", re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text)))
    except ValueError:
        return None
