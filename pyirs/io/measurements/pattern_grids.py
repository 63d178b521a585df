"""An antenna's gains on a grid, from the directions that a file lists or from its two cuts. Angles are in degrees."""

from typing import NamedTuple

import numpy as np

from pyirs._arrays import Real
from pyirs._mistakes import warn_once

MAX_DIRECTIONS = 2**22
DIPOLE_DBI = 2.15


class PatternGrid(NamedTuple):
    """The arguments of ``TabulatedPattern``."""

    rows_deg: Real
    columns_deg: Real
    gain_dbi: Real
    polar: bool = False


class Cut(NamedTuple):
    """Losses in dB below the peak, by azimuth or by elevation. An elevation goes on over the zenith to the back."""

    angles_deg: Real
    losses_db: Real

    def at(self, angles_deg: Real) -> Real:
        return np.interp(angles_deg, self.angles_deg, self.losses_db, period=360)


def from_cuts(horizontal: Cut, vertical: Cut, peak_dbi: float, name: str) -> PatternGrid:
    """The two losses add, down to the deepest of either cut, as those of TR 38.901's element do."""
    azimuths, elevations = _knots(horizontal, "horizontal", 180), _knots(vertical, "vertical", 90)
    _check_size(azimuths, elevations)
    front = vertical.at(elevations)
    if front.min() > vertical.losses_db.min() + 3:
        raise ValueError("the vertical cut has its peak behind the antenna: count its angles from the horizon ahead")
    if abs(tilt := elevations[front.argmin()]) > 45 and vertical.at(np.zeros(1))[0] > front.min() + 3:
        warn_once(
            f"{name}: the beam is read as pointing {abs(tilt):g}° {'up' if tilt > 0 else 'down'} from the horizon"
        )
    deepest = max(horizontal.losses_db.max(), vertical.losses_db.max())
    return PatternGrid(elevations, azimuths, peak_dbi - np.minimum(front[:, None] + horizontal.at(azimuths), deepest))


def from_directions(rows: Real, columns: Real, gain_dbi: Real, polar: bool) -> PatternGrid:
    """``rows`` are elevations, or with ``polar`` angles off the pole. Those past a pole continue on its far side."""
    off_pole = _wrapped(rows if polar else 90 - rows)
    columns = _wrapped(np.where(off_pole < 0, columns + 180, columns))
    rows = np.abs(off_pole) if polar else 90 - np.abs(off_pole)
    at_pole = np.abs(off_pole) % 180 == 0
    row_values, column_values = np.unique(rows), np.unique(columns[~at_pole])
    _check_size(row_values, column_values)
    sums, counts = np.zeros((2, len(row_values), len(column_values)))
    row_places = np.searchsorted(row_values, rows)
    places = row_places[~at_pole], np.searchsorted(column_values, columns[~at_pole])
    np.add.at(sums, places, gain_dbi[~at_pole])
    np.add.at(counts, places, 1)
    for row in np.unique(row_places[at_pole]):
        sums[row], counts[row] = gain_dbi[row_places == row].mean(), 1
    for row, column in np.argwhere(counts == 0)[:1]:
        raise ValueError(
            f"it has no gain at the angles {row_values[row]:g}° and {column_values[column]:g}°: give a whole grid"
        )
    if min(sums.shape) < 3:
        raise ValueError("it holds only a cut: give a grid of directions, or a horizontal and a vertical cut")
    column_values, gains = _closed(column_values, sums / counts)
    if np.ptp(row_values) < (60 if polar else 120) or np.ptp(column_values) < (360 if polar else 120):
        raise ValueError("its directions do not cover 60° on every side of the normal: give more, in degrees")
    return PatternGrid(row_values, column_values, gains, polar)


def from_one_angle(angles: Real, gain_dbi: Real) -> PatternGrid:
    """A pattern that is the same all round the normal."""
    if angles.min() != 0 or not 60 <= angles.max() <= 180:
        raise ValueError(
            "one column of angles must run from 0°, on the normal, to between 60° and 180°: for a whole cut, give "
            "the other cut too, as in columns={'angle_deg': 0, 'horizontal_dbi': 1, 'vertical_dbi': 2}"
        )
    order = np.argsort(angles)
    return PatternGrid(angles[order], np.array([-180.0, 180]), np.repeat(gain_dbi[order, None], 2, 1), polar=True)


def _wrapped(angles: Real) -> Real:
    """Within [−180, 180), and rounded so that one direction has one value."""
    return ((np.round(angles, 6) + 180) % 360 - 180).round(6)


def _knots(cut: Cut, name: str, most: int) -> Real:
    known = np.unique(_wrapped(cut.angles_deg))
    gaps = np.diff(known, append=known[0] + 360)
    needed = (known < most) | (known + gaps > 360 - most)
    if (gaps[needed & (known + gaps > -most)] > 45).any():
        raise ValueError(f"the {name} cut has a gap of more than 45°: give it from -{most}° to {most}°, in degrees")
    return np.unique(np.clip(np.r_[-most, known, most], -most, most))


def _closed(columns: Real, gains: Real) -> tuple[Real, Real]:
    """Begun after the widest gap, and with the first column again at the end if they go all the way round."""
    gaps = np.diff(columns, append=columns[0] + 360)
    first = (int(gaps.argmax()) + 1) % len(columns)
    columns, gains = np.r_[columns[first:], columns[:first] + 360], np.roll(gains, -first, 1)
    if gaps.max() > 1.5 * np.sort(gaps)[-2]:
        return columns, gains
    return np.r_[columns, columns[0] + 360], np.column_stack([gains, gains[:, 0]])


def _check_size(rows: Real, columns: Real) -> None:
    if len(rows) * len(columns) > MAX_DIRECTIONS:
        raise ValueError(f"its angles span a grid past the limit of {MAX_DIRECTIONS:,} directions: use coarser steps")
