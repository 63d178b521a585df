"""Lets one formula serve a lone link, in floats, and a table of many, in arrays. NumPy is slow on floats."""

import math
from typing import Any, Protocol, TypeAlias

import numpy as np

from pyirs.scene.propagation.dice import Dice

Numbers: TypeAlias = Any  # one float, or an array with one for each link


class Links(Protocol):
    """A ``LinkGeometry`` or a ``LinkTable``, as the built-in models see it. Lengths are in metres."""

    frequency_hz: float
    distance: Numbers
    has_line_of_sight: Any
    _dice: Dice

    @property
    def wavelength(self) -> float: ...

    @property
    def _ends(self) -> tuple[Any, Any]:
        """(x, y, z) of the transmitter, then of the receiver."""

    @property
    def _ground(self) -> Numbers:
        """The distance along the ground."""

    @property
    def _depth(self) -> Numbers:
        """How much of that lies in the receiver's building. Above 0 for every indoor user."""

    @property
    def _high_loss(self) -> Any:
        """Whether that building is a high-loss one."""

    def _culprit(self, wrong: Any, value: Numbers) -> tuple[object, float] | None:
        """The first link for which ``wrong`` holds, and its value, to name in an error."""


def log10(value: Numbers) -> Numbers:
    return np.log10(value) if type(value) is np.ndarray else math.log10(value)


def exp(value: Numbers) -> Numbers:
    return np.exp(value) if type(value) is np.ndarray else math.exp(value)


def maximum(first: Numbers, second: Numbers) -> Numbers:
    return np.maximum(first, second) if np.ndarray in (type(first), type(second)) else max(first, second)


def where(condition: Any, then: Numbers, otherwise: Numbers) -> Numbers:
    if type(condition) is np.ndarray:
        return np.where(condition, then, otherwise)
    return then if condition else otherwise
