"""An element's reflections in a table: which columns hold them, in what units, and for which states."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.io.tables.named_columns import (
    FREQUENCY_KEYS,
    Chosen,
    NamedColumns,
    NoHeaderError,
    is_frequency,
    name_words,
    read_columns,
)
from pyirs.io.text import words

KEYS = ("magnitude", "magnitude_db", "phase_deg", "phase_rad", "real", "imaginary", "setting", "state", *FREQUENCY_KEYS)
CHOOSE = "name the columns, as in columns={'setting': 0, 'magnitude_db': 1, 'phase_deg': 2}"

_WORDS = {  # a column holds the first of these that its name has
    "power": r"power|pwr|efficiency|reflectance|reflectivity|dbm|std|stdev|error|err|uncertainty|incidence|incident",
    "phase": r"phases?|phs|pha|fase|arg|cang|фаза|相位",
    "real": r"re|real",
    "imaginary": r"im|imag|imaginary",
    "setting": r"bias|voltage|volts?|capacitance|setting|spannung|tension|电压",
    "magnitude": r"mag|magn|magnitude|amp|ampl|amplitude|abs|modulus|betrag|db|lin|linear|loss|幅度",
    "angle": r"ang|angle|deg|degrees?|rad|radians?|winkel",
    "state": r"states?|code|bits?|level|zustand|状态",
    "unit of a setting": r"v|mv|vdc|vb|vr|c|pf|ff|ma|mm|um|length|size",
}
_PORTS = re.compile(r"(?i)(?<![a-z])s_?(?:(\d)(\d)(?!\d)|\(?(\d+)\s*[,_]\s*(\d+)\)?)")


class Reflections(NamedTuple):
    """One state: a value for each of its rising frequencies, or one value."""

    frequencies_hz: Real | None
    values: Complex
    setting: float | None


def named_ports(name: str) -> tuple[int, int] | None:
    found = _PORTS.search(name)
    return (int(found[1] or found[3]), int(found[2] or found[4])) if found else None


def table_reflections(
    file: Path, ports: tuple[int, int] | None, chosen: Chosen | None, decimal: str | None, sheet: str | None
) -> list[Reflections]:
    try:
        table = read_columns(file, _is_header, chosen, decimal, sheet)
    except NoHeaderError:
        raise ValueError(f"no line names a magnitude and a phase, nor a real and an imaginary part: {CHOOSE}") from None
    keys = {key.partition("_")[0]: key for key in chosen or ()}
    if chosen and (len(keys) < len(chosen) or len(keys.keys() & {"magnitude", "phase", "real", "imaginary"}) != 2):
        raise ValueError(f"columns={chosen} does not give one reflection: {CHOOSE}")
    roles = {role: [table.column(chosen[key])] for role, key in keys.items()} if chosen else _roles(table.names, ports)
    for role in (role for role in ("frequency", "setting", "state") if len(roles.get(role, ())) > 1):
        raise ValueError(f"{[table.names[column] for column in roles[role]]} may each be the {role}: {CHOOSE}")
    if "magnitude" in roles and "phase" in roles:
        series = [
            _magnitudes(table, size, keys.get("magnitude")) * np.exp(1j * _phases(table, phase, keys.get("phase")))
            for size, phase in _pairs(table.names, roles["magnitude"], roles["phase"])
        ]
    else:
        pairs = _pairs(table.names, roles.get("real", []), roles.get("imaginary", []))
        series = [table.numbers(real) + 1j * table.numbers(imaginary) for real, imaginary in pairs]
    if len(series) > 1 and ("setting" in roles or "state" in roles or "frequency" not in roles):
        raise ValueError(f"it has {len(series)} reflections for each state: {CHOOSE}")
    band = table.frequencies_hz(roles["frequency"][0], keys.get("frequency")) if "frequency" in roles else None
    return [state for values in series for state in _states(table, roles, band, values)]


def _role(name: str) -> str | None:
    found = name_words(re.sub(r"\|[^|]+\|(?!\s*\^?2)", " abs ", name))
    if "%" in name or "^2" in name:
        return None
    role = next((role for role, pattern in _WORDS.items() if any(re.fullmatch(pattern, word) for word in found)), None)
    if role == "magnitude" and "loss" in found and "db" not in found:
        return None
    return "frequency" if role in (None, "unit of a setting") and is_frequency(name) else role


def _is_header(names: list[str]) -> bool:
    found = set(map(_role, names))
    return {"real", "imaginary"} <= found or ("magnitude" in found and bool(found & {"phase", "angle"}))


def _roles(names: list[str], ports: tuple[int, int] | None) -> dict[str, list[int]]:
    parameters = set(filter(None, map(named_ports, names)))
    if (ports is None and len(parameters) > 1) or (ports and parameters and ports not in parameters):
        listed = ", ".join(f"S{row}{column}" for row, column in sorted(parameters))
        raise ValueError(f"it has {listed}: say which is the reflection, as in parameter='{listed.split(',')[0]}'")
    roles: dict[str, list[int]] = defaultdict(list)
    for column, name in enumerate(names):
        if (role := _role(name)) and (ports is None or named_ports(name) in (None, ports)):
            roles[role].append(column)
    for role, weaker in ("phase", "angle"), ("setting", "unit of a setting"):
        if role not in roles and weaker in roles and (role == "phase" or len(roles[weaker]) == 1):
            roles[role] = roles[weaker]
    return dict(roles)


def _pairs(names: list[str], firsts: list[int], seconds: list[int]) -> list[tuple[int, int]]:
    """Several pairs of columns are states only if their names tell them apart, by a number or as on and off."""

    def label(column: int) -> tuple[str, ...]:
        return tuple(word for word in words(_PORTS.sub(" ", names[column])) if word.isdigit() or word in ("on", "off"))

    by_label = {label(column): column for column in seconds}
    if len(firsts) == len(seconds) == 1:
        return [(firsts[0], seconds[0])]
    if not firsts or sorted(map(label, firsts)) != sorted(by_label) or len(by_label) < len(seconds) or () in by_label:
        shown = [names[column] for column in sorted(firsts + seconds)]
        raise ValueError(f"the columns {shown!r:.200} do not pair up into reflections: {CHOOSE}")
    return [(column, by_label[label(column)]) for column in firsts]


def _magnitudes(table: NamedColumns, column: int, key: str | None) -> Real:
    values, found = table.numbers(column), name_words(key or table.names[column])
    if "loss" in found and values.min() >= 0:
        values = -values
    if "db" in found or (not key and values.min() < 0 and values.max() <= 0 and not {"lin", "linear"} & set(found)):
        return 10 ** (np.minimum(values, 300) / 20)
    if values.min() < 0:
        raise ValueError(f"line {table.lines[values.argmin()]} has a negative magnitude: if it is in dB, {CHOOSE}")
    return values


def _phases(table: NamedColumns, column: int, key: str | None) -> Real:
    values, found = table.numbers(column), name_words(key or table.names[column])
    if any(re.fullmatch("rad|radians?", word) for word in found):
        return values
    stated = any(re.fullmatch("deg|degs|degrees?|grad|град|度", word) for word in found)
    if not stated and 0 < np.abs(values).max() < 20:
        raise ValueError(
            f"{table.names[column]!r} may be in degrees or radians: write (deg) or (rad) after it, or {CHOOSE}"
        )
    return np.radians(values)


def _states(table: NamedColumns, roles: dict[str, list[int]], band: Real | None, values: Complex) -> list[Reflections]:
    """In the order in which they first appear. With no column to name them, each row is one, or each frequency's."""
    settings = table.numbers(roles["setting"][0]).tolist() if "setting" in roles else None
    labels = table.texts(roles["state"][0]) if "state" in roles else None
    if labels and "" in labels:
        raise ValueError(f"line {table.lines[labels.index('')]} names no state: fill the cell")
    by_row = band is None or not np.ptp(band)
    rows_of = defaultdict(list)
    for row, label in enumerate(settings or labels or (range(len(values)) if by_row else [0] * len(values))):
        rows_of[label].append(row)
    states = []
    for rows in rows_of.values():
        places = np.zeros(len(rows)) if band is None else band[rows]
        order = np.array(rows)[np.argsort(places, kind="stable")]
        for place in np.flatnonzero(np.diff(np.sort(places)) == 0)[:1]:
            raise ValueError(
                f"lines {table.lines[order[place]]} and {table.lines[order[place + 1]]} have one state and frequency: "
                f"keep one, or if another column tells them apart, {CHOOSE}"
            )
        states.append(Reflections(None if band is None else band[order], values[order], settings and settings[rows[0]]))
    return states
