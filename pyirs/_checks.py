"""Checks of users' arguments. Each error names the argument, its value and the remedy."""

import inspect
import math
from collections.abc import Collection
from dataclasses import fields, is_dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Index, Seed
from pyirs._ext.freeze import frozen_copy, sum_of_squares

_NATIVE = {float: np.float64, complex: np.complex128}


def finite(name: str, value: Any) -> float:
    if type(value) is not float:
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"{name}={value!r} is not a real number: give one number")
        value = math.inf if isinstance(value, int) and abs(value) > 1e308 else float(value)
    if not math.isfinite(value):
        raise ValueError(f"{name}={value!r} is not finite: give a finite number")
    return value


def positive(name: str, value: Any) -> float:
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name}={value!r} is not positive: give a number above 0")
    return number


def within(name: str, value: Any, low: float, high: float) -> float:
    number = finite(name, value)
    if not low <= number <= high:
        raise ValueError(f"{name}={value!r} is out of range: give a number from {low:g} to {high:g}")
    return number


def count(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """An int, from an int, a whole float or an array of one such entry."""
    if type(value) is not int:
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, Real) or not _is_whole(value):
            raise TypeError(f"{name}={value!r} is not a whole number: give an int")
        value = int(value) if isinstance(value, Integral) else round(float(value))
    if not least <= value <= most:
        allowed = f"at least {least}" if most == math.inf else f"{least} to {most}"
        raise ValueError(f"{name}={value!r} is out of range: give {allowed}")
    return value


def _is_whole(value: Real) -> bool:
    if isinstance(value, Integral):
        return True
    number = float(value)
    # The tolerance is for rounding alone, as in 0.1 * 3 * 100 or 64 ** (1 / 3).
    return math.isfinite(number) and math.isclose(number, round(number), rel_tol=1e-14)


def flag(name: str, value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name}={value!r} is not a truth value: give True or False")
    return bool(value)


def one_of(name: str, value: Any, options: Collection[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name}={value!r} is unknown: choose from {', '.join(map(repr, options))}")


def function(name: str, value: Any) -> Any:
    not_a_class(name, value)
    if not callable(value):
        raise TypeError(f"{name}={value!r} is not callable: give a function, or None")
    return value


def not_a_class(name: str, value: Any) -> None:
    if isinstance(value, type):
        raise TypeError(f"{name} is the class {value.__name__}: give an instance, {value.__name__}(...)")


def nothing_hidden(cls: type, but: Collection[str] = ()) -> None:
    """Refuses a new subclass whose body sets a name that the inherited constructor would silently overwrite."""
    inherited: set[str] = {field.name for field in fields(cls)} if is_dataclass(cls) else set()
    inherited -= {"station", "doppler", *but}  # older subclasses may use these names
    for name in inherited & vars(cls).keys() - inspect.get_annotations(cls).keys():
        if not isinstance(vars(cls)[name], property):
            raise TypeError(
                f"{cls.__name__}.{name} would be hidden by the constructor's argument of that name: "
                f"pass it on with super().__init__(..., {name}=...)"
            )


def generator(rng: Seed) -> "np.random.Generator":
    if type(rng) is np.random.Generator:
        return rng
    try:
        if isinstance(rng, float | np.floating) or (isinstance(rng, np.ndarray) and rng.dtype.kind == "f"):
            rng = count("rng", rng, least=0)
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng={rng!r} is not a seed: give an int of at least 0, a Generator or None") from None


def frozen_array(name: str, value: Any, dtype: type) -> NDArray[Any]:
    """A read-only, C-ordered copy. Refuses text, objects and a cast that would drop an imaginary part."""
    if type(value) is np.ndarray and value.dtype.type is _NATIVE[dtype]:
        return frozen_copy(value, dtype is complex)
    if type(value) is not np.ndarray and isinstance(value, np.ndarray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: fill them in first")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths: give a rectangular array") from None
    if array.dtype.kind not in ("biufc" if dtype is complex else "biuf"):
        wanted = "numbers" if dtype is complex else "real numbers"
        raise TypeError(f"{name} holds {'None' if value is None else array.dtype}: give an array of {wanted}")
    return frozen_copy(array, dtype is complex)


def vector(name: str, value: Any, dtype: type = float) -> NDArray[Any]:
    """A read-only (n,) copy of a list, a 1×n row or an n×1 column. A lone number gives (1,)."""
    array = frozen_array(name, value, dtype)
    if sum(length != 1 for length in array.shape) > 1:
        raise ValueError(f"{name} has shape {array.shape}: give a list, one row or one column")
    return array.reshape(-1)


def indices(name: str, value: Any, size: int) -> Index:
    """A read-only (n,) array of whole numbers from 0 to ``size - 1``, from whatever ``vector`` takes."""
    numbers = vector(name, value)
    if (bad := (numbers != np.rint(numbers)) | (numbers < 0) | (numbers >= size)).any():
        raise ValueError(f"{name} holds {numbers[bad][0]:g}: give whole numbers from 0 to {size - 1}")
    whole = numbers.astype(np.intp)
    whole.setflags(write=False)
    return whole


def shaped(name: str, array: NDArray[Any], shape: tuple[int, ...], axes: str) -> None:
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}: give {axes} = {shape}")


def energy(name: str, array: NDArray[Any]) -> float:
    """The sum of squared magnitudes. Refuses NaN and infinite entries."""
    total = sum_of_squares(array)
    if not math.isfinite(total):
        bad = np.argwhere(~np.isfinite(array))
        if not len(bad):
            raise ValueError(f"{name} is too large to square: check its units")
        index = ", ".join(map(str, bad[0]))
        raise ValueError(f"{name}[{index}] is {array[tuple(bad[0])]}: replace NaN and infinite entries")
    return total
