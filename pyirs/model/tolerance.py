"""How closely a design must keep its limits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

ROUNDING = 1e-9  # the share by which a design may pass a limit, or a rate may miss its demand
SINGLE = 2e-6  # the relative error of a few operations in single precision
MOST_PRINTED = 0.005  # the largest relative error that rounding to decimals is taken to explain


def input_error(values: NDArray[Any]) -> float:
    """How far each entry may lie from what was meant: by single precision, or by rounding to four decimals or more.

    Input that passes a limit by no more than this is moved onto the limit, and input that is further off is refused.
    """
    parts = np.concatenate([np.real(values).ravel(), np.imag(values).ravel()])
    largest = float(np.abs(values).max(initial=0))
    printed = (count for count in range(3, 10) if (np.abs(parts.round(count) - parts) <= 1e-7 * np.abs(parts)).all())
    decimals = next(printed, None)
    if decimals is None or (decimals == 3 and np.count_nonzero(parts) > 3):  # so many round numbers were meant as such
        return SINGLE * largest
    return SINGLE * largest + min(0.75 * 10.0 ** -max(decimals, 4), MOST_PRINTED * largest)


def power_error(values: NDArray[Any]) -> float:
    """The share by which ``input_error`` may raise a weighted sum of the entries' squares."""
    return 2 * input_error(values) * float(np.abs(values).sum() / (np.abs(values) ** 2).sum())
