"""One element's measured reflections, by state or setting and by frequency."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs._mistakes import warn_once
from pyirs.io.arrays.touchstone import s_parameters
from pyirs.io.measurements.element_tables import KEYS, Reflections, named_ports, table_reflections
from pyirs.io.measurements.files import PASSIVE, between, check_band, hertz, is_touchstone, reading, text_lines
from pyirs.io.paths import PathLike
from pyirs.io.tables.named_columns import Chosen, checked_choice
from pyirs.model.surfaces.element import MAX_STATES

LARGE_STEP_DEG = 120  # between neighbouring settings, past which the phase may as well have turned the other way


@dataclass(frozen=True, eq=False, repr=False)
class MeasuredElement:
    """What :func:`read_element` found. Its attributes are the arguments of :class:`ElementIRS` of the same names.

    Attributes:
        states: (L,) complex reflections, or (F, L) with ``frequencies_hz``, in the order of the files and their rows.
        frequencies_hz: (F,), or None for one frequency.
        settings: (L,) the bias or other setting of each state, or None.
    """

    states: Complex
    frequencies_hz: Real | None
    settings: Real | None

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest setting."""
        known = self._curve()[0]
        return float(known[0]), float(known[-1])

    def response(self, settings: ArrayLike, frequency_hz: float | None = None) -> Complex:
        """The reflections at settings within ``bounds``: linear in magnitude and in phase between those measured."""
        (known, order), wanted = self._curve(), np.asarray(settings, float)
        if not (np.abs(wanted - np.clip(wanted, known[0], known[-1])) <= 1e-6 * np.ptp(known)).all():
            raise ValueError(f"settings lie outside those that were measured: keep them within bounds={self.bounds}")
        states = self._at(frequency_hz)[order]
        if np.abs(np.angle(states[1:] * states[:-1].conj(), deg=True)).max() > LARGE_STEP_DEG:
            warn_once(
                f"the measured phase turns by more than {LARGE_STEP_DEG}° between two settings, and is taken to go the "
                "shorter way round: measure more settings there, or use the states alone",
                self,
            )
        return between(wanted.ravel(), known, states).reshape(wanted.shape)

    def _curve(self) -> tuple[Real, np.ndarray]:
        if self.settings is None or len(self.settings) < 2:
            raise ValueError("a curve needs two settings or more: give read_element settings=, one for each state")
        order = np.argsort(self.settings)
        return self.settings[order], order

    def _at(self, frequency_hz: float | None) -> Complex:
        if self.frequencies_hz is None:
            if frequency_hz is not None:
                raise ValueError("this element is known at one frequency: leave frequencies_hz out")
            return self.states
        if frequency_hz is None:
            raise ValueError(
                "this element is known over a band: pass its frequencies_hz on too, or give read_element frequency_hz="
            )
        wanted, order = np.array([frequency_hz], float), np.argsort(self.frequencies_hz)
        check_band(wanted, self.frequencies_hz[order])
        at: Complex = between(wanted, self.frequencies_hz[order], self.states[order])[0]
        return at

    def __repr__(self) -> str:
        band, settings = self.frequencies_hz, self.settings
        return (
            f"<MeasuredElement: {self.states.shape[-1]} states"
            + ("" if settings is None else f", settings {settings.min():g} to {settings.max():g}")
            + ("" if band is None else f", {len(band)} frequencies from {hertz(band.min())} to {hertz(band.max())}")
            + ">"
        )


def read_element(
    *paths: PathLike,
    frequency_hz: ArrayLike | None = None,
    settings: Sequence[float] | None = None,
    parameter: str | None = None,
    columns: dict[str, str | int] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> MeasuredElement:
    """A unit cell's reflections, from one Touchstone file for each state or bias, or from tables.

    A table has magnitudes (linear or in dB) and phases, or real and imaginary parts, and may have columns for the
    frequency and for the state or bias. Between frequencies, magnitude and phase follow straight lines.

    Args:
        *paths: The files, whose states follow each other in this order.
        frequency_hz: The carrier, or the (F,) subcarriers. By default all frequencies that the files share.
        settings: The bias, capacitance or length of each state, which makes them a curve. By default a table's own.
        parameter: Where a file has several, the one to take, such as ``"S11"``.
        columns: What a table's columns hold, where their names do not tell: their names or their numbers from 0, by
            the keys ``magnitude`` or ``magnitude_db`` and ``phase_deg`` or ``phase_rad`` (or ``real`` and
            ``imaginary``), and perhaps ``setting`` or ``state``, and ``frequency_hz``, ``frequency_ghz`` or the like.
        decimal: A table's decimal mark, ``"."`` or ``","``.
        sheet: The name of a workbook's sheet.
    """
    if len(paths) == 1 and isinstance(paths[0], list | tuple):
        paths = tuple(paths[0])
    _checks.count("the number of files", len(paths), most=MAX_STATES)
    ports = None if parameter is None else named_ports(str(parameter))
    if parameter is not None and ports is None:
        raise ValueError(f"parameter={parameter!r:.40} names no S-parameter: give one such as 'S11' or 'S(2,1)'")
    wanted = None if frequency_hz is None else _checks.vector("frequency_hz", frequency_hz)
    _checks.count("the number of frequency_hz", 1 if wanted is None else len(wanted))
    chosen = checked_choice(columns, KEYS)
    found = [(path, each) for path in paths for each in _reflections(path, ports, chosen, decimal, sheet)]
    _checks.count("the number of states", len(found), most=MAX_STATES)
    band = _shared_band(found) if wanted is None else wanted
    states = np.stack([_on_band(path, each, band) for path, each in found], -1)
    if band is None or (frequency_hz is not None and not np.ndim(frequency_hz)):
        states, band = states[0], None
    states = _checks.frozen_array("states", states, complex)
    return MeasuredElement(states, band, _settings(settings, found))


def _reflections(
    path: PathLike, ports: tuple[int, int] | None, chosen: Chosen | None, decimal: str | None, sheet: str | None
) -> list[Reflections]:
    with reading(path) as file:
        if not is_touchstone(file, lines := text_lines(file)):
            return table_reflections(file, ports, chosen, decimal, sheet)
        if chosen:
            raise ValueError("columns is given, but this is a Touchstone file: choose with parameter= instead")
        known, s = s_parameters(lines, file.suffix)
        if (ports is None and s.shape[1] > 1) or not all(1 <= port <= s.shape[1] for port in ports or ()):
            raise ValueError(f"it has {s.shape[1]} port(s): say which is the reflection, as in parameter='S11'")
        row, column = ports or (1, 1)
        return [Reflections(known, s[:, row - 1, column - 1], None)]


def _shared_band(found: list[tuple[PathLike, Reflections]]) -> Real | None:
    """Every frequency of any state that lies within the band of all."""
    grids = [each.frequencies_hz for _, each in found if each.frequencies_hz is not None]
    if not grids:
        return None
    low, high = max(grid[0] for grid in grids), min(grid[-1] for grid in grids)
    every = np.unique(np.concatenate(grids))
    every = every[np.r_[True, np.diff(every) > 1e-9 * every[1:]] & (every > 0)]
    shared = every[(every >= low * (1 - 1e-9)) & (every <= high * (1 + 1e-9))]
    if not len(shared):
        raise ValueError(f"the states share no frequency: one ends at {hertz(high)}, and one begins at {hertz(low)}")
    return _checks.vector("frequencies_hz", shared)


def _on_band(path: PathLike, found: Reflections, band: Real | None) -> Complex:
    with reading(path):
        values = found.values
        if band is not None and found.frequencies_hz is None:
            raise ValueError("it states no frequency: leave frequency_hz out and read it alone, or add such a column")
        if band is not None and found.frequencies_hz is not None:
            check_band(band, found.frequencies_hz)
            values = between(band, found.frequencies_hz, values)
        if (sizes := np.abs(values)).max() > PASSIVE:
            where = "" if band is None else f" at {hertz(band[sizes.argmax()])}"
            raise ValueError(
                f"the reflection{where} has the magnitude {sizes.max():.4g}, so it is not passive: "
                "check the calibration and the unit" + ", or read only your own frequency_hz" * (len(values) > 1)
            )
        passive: Complex = values / np.maximum(sizes, 1)
        return passive


def _settings(given: Sequence[float] | None, found: list[tuple[PathLike, Reflections]]) -> Real | None:
    if given is None:
        own = [each.setting for _, each in found]
        return _checks.vector("settings", own) if None not in own and len(set(own)) == len(own) else None
    settings = _checks.vector("settings", given)
    if len(settings) != len(found) or len(set(settings.tolist())) < len(found) or not np.isfinite(settings).all():
        raise ValueError(f"settings={given!r:.80} does not fit the {len(found)} states: give each another number")
    named = [re.findall(r"\d+(?:\.\d+)?", Path(path).stem) for path, _ in found]
    for numbers in ([float(number) for number in column] for column in zip(*named, strict=False)):
        if sorted(numbers) == sorted(sizes := np.abs(settings).tolist()) and numbers != sizes:
            warn_once(f"the files' names hold the settings in another order, {numbers!r:.80}: check the files' order")
    return settings
