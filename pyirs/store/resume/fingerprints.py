"""A few numbers that stand for a large array, and that rounding hardly changes."""

import numpy as np
from numpy.typing import ArrayLike

from pyirs.store.table import Array

TOLERANCE = 1e-6
MAX_ROWS = 256
_WIDTH = 16


def fold(values: ArrayLike) -> list[float]:
    """At most 16 numbers that depend on every entry: ``out[j] = Σ_i (1 + i / n) values[16 i + j]`` over n lines.

    A complex entry counts as two, its real and imaginary part.
    """
    return [float(f"{number:.9g}") for number in folded_rows(np.reshape(values, (1, -1)))[0].tolist()]


def folded_rows(rows: Array) -> Array:
    """:func:`fold` of each row, unrounded."""
    flat = np.ascontiguousarray(rows, complex).view(float) if rows.dtype.kind == "c" else rows.astype(float)
    if flat.shape[1] <= _WIDTH:
        return flat
    lines = np.pad(flat, [(0, 0), (0, -flat.shape[1] % _WIDTH)]).reshape(len(flat), -1, _WIDTH)
    return (lines * (1 + np.arange(lines.shape[1]) / lines.shape[1])[:, None]).sum(1)


def fewer_rows(rows: list[list[float]]) -> list[list[float]]:
    """At most ``MAX_ROWS``. Rows that share one are brought to length 1, with the logarithm of their own beside."""
    if len(rows) <= MAX_ROWS:
        return list(map(fold, rows))
    padded = np.array([[*row, *[0.0] * (_WIDTH - len(row))] for row in rows])
    lengths = np.linalg.norm(padded, axis=1, keepdims=True)
    lengths[lengths == 0] = 1
    scaled = np.hstack([padded / lengths, np.log(lengths) / 10])
    return [fold(part) for part in np.array_split(scaled, MAX_ROWS)]


def same_rows(old: list[list[float]], new: list[list[float]], tolerance: float = TOLERANCE) -> bool:
    """Row by row, so that a weak user's channel counts as much as a strong one's."""
    old = fewer_rows(old) if len(old) > MAX_ROWS else old  # version 1 kept them all
    return list(map(len, old)) == list(map(len, new)) and all(
        np.linalg.norm(np.subtract(was, now)) <= tolerance * np.linalg.norm(was)
        for was, now in zip(old, new, strict=True)
    )
