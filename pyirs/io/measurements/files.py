"""What the readers of measurements share: a file's text, errors that name it, and values between its frequencies."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.io.arrays import touchstone
from pyirs.io.arrays.files import holds_arrays
from pyirs.io.arrays.text_tables import MAX_BYTES
from pyirs.io.paths import PathLike, existing_file
from pyirs.io.text import DASHES, decode, is_binary, split_lines

PASSIVE = 1 + 1e-3  # the most that rounded digits make of a lossless reflection
NEAR = 0.1


@contextmanager
def reading(path: PathLike) -> Iterator[Path]:
    file = existing_file(path)
    try:
        yield file
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def text_lines(file: Path) -> list[str]:
    """Empty for a workbook."""
    if file.stat().st_size > MAX_BYTES:
        raise ValueError(f"it is past the limit of {MAX_BYTES >> 20} MiB: save fewer frequencies")
    if holds_arrays(file):
        raise ValueError("this is a file of arrays, not text: load it with NumPy or SciPy, and pass the numbers on")
    if (data := file.read_bytes()).startswith(b"PK\x03\x04"):
        return []
    if is_binary(text := next(iter(decode(data)))):
        raise ValueError("this is not a text file: export the measurement as text")
    return split_lines(text.translate(DASHES))


def is_touchstone(file: Path, lines: list[str]) -> bool:
    return bool(touchstone.SUFFIX.fullmatch(file.suffix) or touchstone.pair_names(lines))


def hertz(value: float) -> str:
    scale, unit = next((each for each in [(1e9, "GHz"), (1e6, "MHz")] if value >= each[0]), (1, "Hz"))
    return f"{value / scale:.7g} {unit}"


def check_band(wanted_hz: Real, known_hz: Real) -> None:
    low, high = known_hz[0], known_hz[-1]
    for outside in wanted_hz[~((wanted_hz >= low * (1 - 1e-6)) & (wanted_hz <= high * (1 + 1e-6)))][:1]:
        known = hertz(low) if low == high else f"{hertz(low)} to {hertz(high)}"
        raise ValueError(f"the measurement is for {known}, not for {hertz(outside)}: give a frequency within it, in Hz")


def check_near(wanted_hz: float, low_hz: float, high_hz: float) -> None:
    """For a pattern, which changes slowly with frequency."""
    if not low_hz * (1 - NEAR) <= wanted_hz <= high_hz * (1 + NEAR):
        known = hertz(low_hz) if low_hz == high_hz else f"{hertz(low_hz)} to {hertz(high_hz)}"
        raise ValueError(f"the pattern is for {known}, more than {NEAR:.0%} from {hertz(wanted_hz)}: use another file")


def between(wanted: Real, known: Real, values: Complex) -> Complex:
    """``values`` along their first axis at the (F,) ``wanted`` places: linear in magnitude, and in phase."""
    if len(known) == 1:
        return values[np.zeros(len(wanted), np.intp)]
    below = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
    share = np.clip((wanted - known[below]) / np.diff(known)[below], 0, 1).reshape(-1, *[1] * (values.ndim - 1))
    first, second = values[below], values[below + 1]
    phases = np.angle(np.where(first == 0, second, first)) + share * np.angle(second * first.conj())
    return ((1 - share) * np.abs(first) + share * np.abs(second)) * np.exp(1j * phases)
