"""Touchstone files (``.s1p``, ``.s2p``), as text tables: a frequency in each row, and then pairs of numbers."""

import re

_OPTION = r"(?:[kmg]?hz|[syzgh]|ri|ma|db|r\s+[\d.]+)"
_OPTIONS = re.compile(rf"(?i)\s*#\s*{_OPTION}(?:\s+{_OPTION})+\s*(?:!.*)?")
_PAIRS = {"ri": ("real", "imaginary"), "db": ("dB", "phase in degrees"), "ma": ("magnitude", "phase in degrees")}


def pair_names(lines: list[str]) -> tuple[str, str] | None:
    """What the option line, such as ``# GHz S RI R 50``, says of each pair. None for any other table."""
    for line in filter(_OPTIONS.fullmatch, lines[:1000]):
        options = line.partition("!")[0].lstrip(" \t#").lower().split()
        if any(option.endswith("hz") or option == "r" for option in options):
            return next((_PAIRS[option] for option in options if option in _PAIRS), _PAIRS["ma"])
    return None


def data_lines(lines: list[str]) -> list[str]:
    """With the comments and the keywords of version 2 blanked, and spaces between the numbers."""
    return ["" if line.lstrip().startswith(("[", "#")) else " ".join(line.partition("!")[0].split()) for line in lines]
