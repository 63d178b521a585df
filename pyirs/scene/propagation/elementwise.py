"""Lets one formula serve a lone link, in floats, and a table of many, in arrays. NumPy is slow on floats."""

import math
from typing import Any, TypeAlias

import numpy as np

Numbers: TypeAlias = Any  # one float, or an array with one for each link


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
