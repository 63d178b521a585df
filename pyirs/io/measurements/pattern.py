"""An antenna's pattern, from an MSI file or a table."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real
from pyirs._mistakes import warn_once
from pyirs.io.measurements import pattern_grids
from pyirs.io.measurements.files import check_near, reading, text_lines
from pyirs.io.measurements.msi import is_msi, msi_grid
from pyirs.io.measurements.pattern_grids import DIPOLE_DBI, Cut, PatternGrid
from pyirs.io.paths import PathLike
from pyirs.io.tables.named_columns import (
    FREQUENCY_KEYS,
    Chosen,
    NamedColumns,
    NoHeaderError,
    checked_choice,
    is_frequency,
    name_words,
    read_columns,
)
from pyirs.scene.parts.tabulated_pattern import TabulatedPattern

FORMS = (  # the angles of a table, and its gains
    (("elevation", "azimuth"), ("gain",)),
    (("theta", "phi"), ("gain",)),
    (("angle",), ("horizontal", "vertical")),
    (("angle",), ("gain",)),
)
KEYS = (
    *(f"{angle}_deg" for angle in ("azimuth", "elevation", "theta", "phi", "angle")),
    *("gain_dbi", "gain_linear", "horizontal_dbi", "vertical_dbi", *FREQUENCY_KEYS),
)
CHOOSE = "name the columns, as in columns={'azimuth_deg': 0, 'elevation_deg': 1, 'gain_dbi': 2}"

_WORDS = {  # a column holds the first of these that its name has
    "other": r"phase|ratio|loss|attenuation|dbm",
    "horizontal": r"horizontal",
    "vertical": r"vertical",
    "gain": r"gain|gewinn|directivity|db[id]?|增益",
    "azimuth": r"az|azim|azimuth?|方位角",
    "elevation": r"el|elev|elevation|俯仰角",
    "theta": r"theta|θ|zenith",
    "phi": r"phi|φ",
    "angle": r"angle|winkel",
}


def read_pattern(
    path: PathLike,
    *,
    frequency_hz: float | None = None,
    peak_dbi: float | None = None,
    boresight: str | None = None,
    columns: dict[str, str | int] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> TabulatedPattern:
    """An antenna's pattern for an array's ``element_pattern``, from an MSI Planet file or a table.

    A table has gains by azimuth and elevation, by θ and φ, by the angle off the normal, or along a horizontal and a
    vertical cut. The result's ``gains(azimuth, elevation)`` gives power gains, for radians off the array's normal
    that count to the left and upwards.

    Args:
        path: The file.
        frequency_hz: The carrier. A file for another is refused, and of a table's several the nearest is taken.
        peak_dbi: The greatest gain, in place of the file's.
        boresight: For θ and φ: the file's axis that lies along the array's normal, ``"z"`` or ``"x"``.
        columns: What a table's columns hold, where their names do not tell: their names or their numbers from 0, by
            keys such as ``azimuth_deg``, ``elevation_deg``, ``theta_deg``, ``phi_deg`` and ``gain_dbi``.
        decimal: A table's decimal mark, ``"."`` or ``","``.
        sheet: The name of a workbook's sheet.
    """
    frequency_hz = None if frequency_hz is None else _checks.positive("frequency_hz", frequency_hz)
    peak_dbi = None if peak_dbi is None else _checks.within("peak_dbi", peak_dbi, -100, 100)
    if boresight is not None:
        _checks.one_of("boresight", boresight, ("z", "x"))
    chosen = checked_choice(columns, KEYS)
    with reading(path) as file:
        if is_msi(lines := text_lines(file)):
            if chosen or boresight:
                raise ValueError("columns and boresight are for tables, but this is an MSI file: leave them out")
            grid = msi_grid(lines, str(file), frequency_hz, has_peak=peak_dbi is not None)
        else:
            try:
                table = read_columns(file, _is_header, chosen, decimal, sheet)
            except NoHeaderError:
                raise ValueError(f"this is no MSI file, and no line names angles and a gain: {CHOOSE}") from None
            grid = _table_grid(file, table, chosen, frequency_hz, boresight)
            if peak_dbi is None and abs(grid.gain_dbi.max()) < 1e-3 < 3 < np.ptp(grid.gain_dbi):
                warn_once(f"{file}: its peak is 0 dBi, as that of a normalized pattern is: give the true peak_dbi=")
        gain_dbi = grid.gain_dbi if peak_dbi is None else grid.gain_dbi - grid.gain_dbi.max() + peak_dbi
        if gain_dbi.max() > 100:
            raise ValueError(f"it has a gain of {gain_dbi.max():g} dBi: check the column and its unit")
    pattern = TabulatedPattern(grid.rows_deg, grid.columns_deg, gain_dbi, polar=grid.polar)
    if (mean := _mean_gain(pattern)) > 4:
        warn_once(f"{file}: this antenna radiates {mean:.3g} times the power that it gets: check that these are dBi")
    return pattern


def _role(name: str) -> str | None:
    found = name_words(name)
    if {"horizontal", "vertical"} & set(found) and any(word.startswith("pol") for word in found):
        return "gain"  # of one polarization, and no cut
    role = next((role for role, pattern in _WORDS.items() if any(re.fullmatch(pattern, word) for word in found)), None)
    return role or ("frequency" if is_frequency(name) else None)


def _is_header(names: list[str]) -> bool:
    found = set(map(_role, names))
    return any(found.issuperset(angles + gains) for angles, gains in FORMS)


def _table_grid(
    file: Path, table: NamedColumns, chosen: Chosen | None, frequency_hz: float | None, boresight: str | None
) -> PatternGrid:
    roles, keys = defaultdict(list), {key.partition("_")[0]: key for key in chosen or ()}
    for key, choice in (chosen or {}).items():
        roles[key.partition("_")[0]].append(table.column(choice))
    for column, name in enumerate([] if chosen else table.names):
        roles[_role(name) or "other"].append(column)
    form = next((form for form in FORMS if roles.keys() >= {*form[0], *form[1]}), None)
    if form is None:
        raise ValueError(f"columns={chosen} gives no pattern: {CHOOSE}")
    for role in (role for role in (*form[0], *form[1], "frequency") if len(roles[role]) > 1):
        raise ValueError(f"{[table.names[column] for column in roles[role]]!r:.200} may each be the {role}: {CHOOSE}")
    if (boresight is None) == ("theta" in form[0]):
        raise ValueError(
            "boresight is for tables of θ and φ: leave it out"
            if boresight
            else "θ and φ do not tell where the antenna faces: give boresight='z' for θ = 0, or 'x' for θ = 90°, φ = 0"
        )
    rows = _rows_at(table, roles["frequency"], keys.get("frequency"), frequency_hz)
    angles = [_degrees(table, roles[role][0], role in keys)[rows] for role in form[0]]
    gains = [_gains_dbi(table, roles[role][0], keys.get(role))[rows] for role in form[1]]
    _, firsts = np.unique(np.column_stack(angles), axis=0, return_index=True)
    for line in np.delete(table.lines[rows], firsts)[:1]:
        raise ValueError(f"line {line} repeats a direction: keep one pattern in the file")
    if len(gains) == 2:
        horizontal, vertical = (Cut(angles[0], each.max() - each) for each in gains)
        return pattern_grids.from_cuts(horizontal, vertical, max(each.max() for each in gains), str(file))
    if len(angles) == 1:
        return pattern_grids.from_one_angle(angles[0], gains[0])
    if "elevation" in form[0] and angles[0].max() > 90 and angles[0].min() >= 0:
        raise ValueError("its elevations pass 90°: count them from the horizon, or call the columns theta and phi")
    first = 90 - angles[0] if boresight == "x" else angles[0]
    return pattern_grids.from_directions(first, angles[1], gains[0], polar=boresight == "z")


def _rows_at(table: NamedColumns, columns: list[int], key: str | None, frequency_hz: float | None) -> np.ndarray:
    if not columns:
        return np.arange(len(table.lines))
    known = table.frequencies_hz(columns[0], key)
    if frequency_hz is None and np.ptp(known):
        raise ValueError("it has several frequencies: choose one with frequency_hz=")
    nearest = known[np.abs(known - (frequency_hz or 0)).argmin()]
    check_near(frequency_hz or nearest, nearest, nearest)
    return np.flatnonzero(known == nearest)


def _degrees(table: NamedColumns, column: int, is_chosen: bool) -> Real:
    in_radians = not is_chosen and {"rad", "radian", "radians"} & set(name_words(table.names[column]))
    return np.degrees(table.numbers(column)).round(2) if in_radians else table.numbers(column)


def _gains_dbi(table: NamedColumns, column: int, key: str | None) -> Real:
    values, found = table.numbers(column), set(name_words(key or table.names[column]))
    if found & {"db", "dbi", "dbd"} or (values.min() < 0 and not found & {"lin", "linear"}):
        return values + DIPOLE_DBI * ("dbd" in found)
    if not found & {"lin", "linear"} or values.min() < 0:
        raise ValueError(f"{table.names[column]!r} may be in dBi or linear: write (dBi) or (linear), or {CHOOSE}")
    return 10 * np.log10(np.maximum(values, 1e-30))


def _mean_gain(pattern: TabulatedPattern) -> float:
    """Over the sphere. It is 1 for an antenna with no loss."""
    azimuths, sines = np.radians(np.arange(-179.5, 180)), np.linspace(-1, 1, 361)
    return float(pattern.gains(azimuths, np.arcsin(sines)[:, None]).mean())
