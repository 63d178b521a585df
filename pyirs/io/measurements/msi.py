"""MSI Planet files: an antenna's peak gain, and its losses along a horizontal and a vertical cut."""

import re

import numpy as np

from pyirs._mistakes import warn_once
from pyirs.io.measurements.files import check_near
from pyirs.io.measurements.pattern_grids import DIPOLE_DBI, Cut, PatternGrid, from_cuts
from pyirs.io.tables.named_columns import HERTZ
from pyirs.io.text import unquoted

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?"
_SECTION = re.compile(r"(horizontal|vertical)[\s,:]*(\d*)(?:[.,]0+)?")
_PAIR = re.compile(rf"({_NUMBER})\s*[\s,]\s*({_NUMBER})")
_GAIN = re.compile(rf"gain[\s,:=]*(?:\((db[id])\))?[\s,:=]*({_NUMBER})[\s,]*\(?(db[id]|db)?\)?")
_FREQUENCY = re.compile(rf"frequency[\s,:=]*({_NUMBER})(?:\s*(?:-|to)\s*({_NUMBER}))?[\s,]*([kmg]?hz)?")


def is_msi(lines: list[str]) -> bool:
    return any(_SECTION.fullmatch(_bare(line)) for line in unquoted(lines[:1000]))


def msi_grid(lines: list[str], name: str, frequency_hz: float | None, has_peak: bool) -> PatternGrid:
    """Its azimuths count clockwise and its vertical angles downwards, which is the reverse of ours."""
    bare = [(number, text) for number, text in enumerate(map(_bare, unquoted(lines)), 1) if text]
    if frequency_hz is not None:
        check_near(frequency_hz, *_band(bare))
    return from_cuts(_cut(bare, "horizontal"), _cut(bare, "vertical"), 0 if has_peak else _peak_dbi(bare, name), name)


def _bare(line: str) -> str:
    return re.sub(r'[";]', " ", re.split(r"[#!]|//", line)[0]).strip(" \t,").lower()


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _peak_dbi(lines: list[tuple[int, str]], name: str) -> float:
    found = [gain for _, text in lines if (gain := _GAIN.fullmatch(text))]
    if len(found) != 1:
        raise ValueError("it has no one line such as 'GAIN 15.5 dBi': correct that, or give peak_dbi=")
    if (unit := found[0][1] or found[0][3]) not in ("dbi", "dbd"):
        warn_once(f"{name}: GAIN has no unit, and is taken as dBd, as is usual: write dBi or dBd, or give peak_dbi=")
    return _number(found[0][2]) + DIPOLE_DBI * (unit != "dbi")


def _band(lines: list[tuple[int, str]]) -> tuple[float, float]:
    for found in filter(None, (_FREQUENCY.fullmatch(text) for _, text in lines)):
        scale = HERTZ[found[3] or "mhz"]
        return _number(found[1]) * scale, _number(found[2] or found[1]) * scale
    raise ValueError("it has no line such as 'FREQUENCY 1800', in MHz: add one, or leave frequency_hz out")


def _cut(lines: list[tuple[int, str]], name: str) -> Cut:
    starts = [
        place for place, (_, text) in enumerate(lines) if (found := _SECTION.fullmatch(text)) and found[1] == name
    ]
    if len(starts) != 1:
        raise ValueError(f"it has {len(starts)} {name.upper()} sections: give one")
    (first, heading), pairs = lines[starts[0]], list[tuple[float, float]]()
    for number, text in lines[starts[0] + 1 :]:
        if text[0].isalpha() and (pairs or _SECTION.fullmatch(text)):
            break
        if not text[0].isalpha():
            if not (pair := _PAIR.fullmatch(text)) or (" " not in " ".join(text.split()) and text.count(",") > 1):
                raise ValueError(f"line {number}: {text!r:.40} is not an angle and a loss: correct it")
            pairs.append((_number(pair[1]), _number(pair[2])))
    stated = re.search(r"\d+", heading)
    if not pairs or (stated and len(pairs) not in (int(stated[0]), int(stated[0]) + 1)):
        raise ValueError(f"line {first} begins {heading.upper()}, but {len(pairs)} rows follow: the file is not whole")
    angles, losses = np.array(pairs).T
    if len(np.unique(angles)) < len(angles) or not np.isfinite(pairs).all() or np.abs(angles).max() > 360:
        raise ValueError(f"the section on line {first} has an angle twice, or a number out of range: correct it")
    if losses.max() > 0 and losses.min() < -0.5:
        raise ValueError(f"the section on line {first} has values of both signs: give losses in dB below the peak")
    return Cut(-angles, np.abs(losses) if losses.max() <= 0 else losses)
