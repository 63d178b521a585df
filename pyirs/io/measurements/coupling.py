"""The coupling among a surface's elements, from its S-parameters."""

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex
from pyirs._mistakes import warn_once
from pyirs.io.arrays.touchstone import s_parameters
from pyirs.io.measurements.files import PASSIVE, check_band, hertz, reading, text_lines
from pyirs.io.paths import PathLike

LARGE_STEP = 0.2  # of S between two frequencies, relative to its size


def read_coupling(path: PathLike, *, frequency_hz: float, elements: int | None = None) -> Complex:
    """The (M, M) scattering matrix S among a surface's elements, from a Touchstone file with one port for each.

    Port m + 1 is element m, and ``S[i, j]`` is the wave that element i gets from element j. Between the file's
    frequencies S follows straight lines, which keeps it passive. Give the result as ``coupling=``.

    Args:
        path: A Touchstone file of version 1 or 2, with S, Y or Z parameters.
        frequency_hz: The carrier, which must lie within the file's frequencies.
        elements: If given, the number of ports that the file must have.
    """
    frequency_hz = _checks.positive("frequency_hz", frequency_hz)
    elements = None if elements is None else _checks.count("elements", elements)
    with reading(path) as file:
        known, s = s_parameters(text_lines(file), file.suffix)
        if elements not in (None, s.shape[1]):
            raise ValueError(f"it has {s.shape[1]} ports, but there are {elements} elements: give one port for each")
        check_band(np.array([frequency_hz]), known)
        place = np.interp(frequency_hz, known, np.arange(len(known)))
        first, second, share = s[int(place)], s[min(int(place) + 1, len(s) - 1)], place % 1
        matrix: Complex = (1 - share) * first + share * second
        if (norm := float(np.linalg.norm(matrix, 2))) > PASSIVE:
            raise ValueError(
                f"at {hertz(frequency_hz)} S has a singular value of {norm:.4g}, so it is not passive: "
                "check the calibration, and the format in the option line"
            )
    if 0.01 < share < 0.99 and np.linalg.norm(second - first) > LARGE_STEP * np.linalg.norm(first):
        warn_once(f"{file}: S changes much between the frequencies next to {hertz(frequency_hz)}: sample it finer")
    return matrix / max(norm, 1)
