"""An antenna's gain on a grid of directions."""

import numpy as np

from pyirs._arrays import Real
from pyirs.scene.parts.arrays import DirectionalPattern


class TabulatedPattern(DirectionalPattern):
    """Straight lines in dB between the points of a grid, and no gain outside it.

    Args:
        rows_deg: Rising elevations, or with ``polar`` angles off the normal.
        columns_deg: Rising azimuths, or with ``polar`` angles round the normal from the level left towards up. They
            span at most one turn.
        gain_dbi: (rows, columns).
    """

    def __init__(self, rows_deg: Real, columns_deg: Real, gain_dbi: Real, *, polar: bool = False) -> None:
        self._rows, self._columns, self._gain_dbi, self._polar = rows_deg, columns_deg, gain_dbi, polar

    @property
    def peak_dbi(self) -> float:
        return float(self._gain_dbi.max())

    def gains(self, azimuth: Real, elevation: Real) -> Real:
        from scipy.interpolate import interpn

        rows, columns = np.broadcast_arrays(elevation, azimuth)
        shape = rows.shape
        if self._polar:
            ahead, left, up = np.cos(rows) * np.cos(columns), np.cos(rows) * np.sin(columns), np.sin(rows)
            rows, columns = np.arctan2(np.hypot(left, up), ahead), np.arctan2(up, left)
        rows, columns = (np.degrees(angles).ravel().round(9) for angles in (rows, columns))
        columns = self._columns[0] + (columns - self._columns[0]) % 360
        grid, points = (self._rows, self._columns), np.column_stack([rows, columns])
        gains: Real = 10 ** (interpn(grid, self._gain_dbi, points, bounds_error=False, fill_value=-np.inf) / 10)
        return gains.reshape(shape)

    def __repr__(self) -> str:
        return f"<TabulatedPattern: {len(self._rows)} x {len(self._columns)} directions, peak {self.peak_dbi:.4g} dBi>"
