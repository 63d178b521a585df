"""What can be swept, and when two swept values are the same."""

import math
from collections.abc import Hashable, Mapping, Sequence, Set
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

Value: TypeAlias = "float | str | tuple[Value, ...] | None"
MAX_VALUES = 100_000
_DOUBLE_ROUNDING = 1e-9
_SINGLE_ROUNDING = 5e-7


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def value_text(value: Value) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(value_text, value))})"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def checked_text(role: str, text: str) -> str:
    if "\0" in text or text.encode(errors="replace").decode() != text:
        raise ValueError(f"{role} {text!r} cannot be stored as text: leave out NUL characters and surrogates")
    return str(text)


def checked_values(name: str, given: Any) -> tuple[Value, ...]:
    if isinstance(given, str | bytes | Mapping | Set) or not np.iterable(given):
        raise TypeError(f"sweep[{name!r}]={given!r} is not a list: give its values in order, such as [0, 10, 20]")
    if isinstance(given, np.ndarray) and given.ndim == 2 and len(given) == 1:  # a row, as loadmat gives it
        given = np.asarray(given)[0]
    values: dict[Hashable, Value] = {}
    for item in given:
        value = checked_value(name, item)
        if _key(value) in values:
            raise ValueError(f"sweep[{name!r}] has {value!r} twice: list each value once")
        if len(values) == MAX_VALUES:
            raise ValueError(f"sweep[{name!r}] has more than the limit of {MAX_VALUES} values: sweep fewer")
        values[_key(value)] = value
    if not values:
        raise ValueError(f"sweep[{name!r}] is empty: give at least one value")
    return tuple(values.values())


def checked_value(name: str, value: Any) -> Value:
    if isinstance(value, np.ndarray):
        value = value.squeeze().tolist()
    if value is None:
        return None
    if isinstance(value, str):
        return checked_text(f"the value of {name}", value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and not math.isnan(value):
        return float(value)
    if isinstance(value, tuple | list):
        return tuple(checked_value(name, item) for item in value)
    raise TypeError(
        f"{name}={value!r} cannot be swept: give numbers, strings, None or tuples of them, "
        "and look other things up by such a key"
    )


def places(wanted: Sequence[Value], values: Sequence[Value]) -> list[int]:
    """Where each of ``wanted`` stands in ``values``, or -1. No place is given twice.

    Equal values are matched first, then those that differ by rounding: 0.3 and 0.30000000000000004, 0.1 and its
    single-precision twin, 0 and the 5.6e-17 that ``np.arange(-0.3, 0.4, 0.1)`` has in its place.
    """
    exact = {_key(value): place for place, value in enumerate(values)}
    found = [exact.pop(_key(value), -1) for value in wanted]
    if not exact or min(found) >= 0:
        return found
    ours, theirs = _without_residues(wanted), _without_residues(values)
    free = list(exact.values())
    sums = np.array([_sum(theirs[place]) for place in free])
    ranks = np.argsort(sums)
    sums, taken = sums[ranks], set[int]()
    for index in (index for index, place in enumerate(found) if place < 0):
        centre, reach = _sum(ours[index]), _SINGLE_ROUNDING * sum(map(abs, _finite(ours[index]))) * 2
        near = ranks[np.searchsorted(sums, centre - reach) : np.searchsorted(sums, centre + reach, "right")]
        for rank in sorted(set(near.tolist()) - taken, key=lambda rank: abs(_sum(theirs[free[rank]]) - centre)):
            if _alike(ours[index], theirs[free[rank]]):
                found[index] = free[rank]
                taken.add(rank)
                break
    return found


def _key(value: Value) -> Hashable:
    return tuple(map(_key, value)) if isinstance(value, tuple) else (isinstance(value, bool), value)


def _finite(value: Any) -> list[float]:
    if isinstance(value, tuple):
        return [number for item in value for number in _finite(item)]
    return [value] if is_number(value) and abs(value) < 1e300 else []


def _sum(value: Value) -> float:
    return math.fsum(_finite(value))


def _fits_single(number: float) -> bool:
    return (math.frexp(number)[0] * 2**24).is_integer()


def _without_residues(values: Sequence[Value]) -> Sequence[Value]:
    """With 0 for what a cancellation left: a number with few bits, far below all the others."""
    sizes = sorted({abs(number) for value in values for number in _finite(value) if number})
    if len(sizes) < 2 or not _fits_single(sizes[0]) or float(sizes[0]).is_integer():
        return values
    if sizes[0] > sizes[1] * (100 * _SINGLE_ROUNDING if all(map(_fits_single, sizes)) else _DOUBLE_ROUNDING):
        return values

    def cleared(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(cleared, value))
        return 0.0 if is_number(value) and abs(value) == sizes[0] else value

    return list(map(cleared, values))


def _alike(one: Any, other: Any) -> bool:
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_alike, one, other))
    pair = one, other
    if not all(is_number(x) and _finite(x) for x in pair) or all(float(x).is_integer() for x in pair):
        return _key(one) == _key(other)
    was_single = any(_fits_single(x) and float(f"{x:.7g}") != x for x in pair)
    return math.isclose(one, other, rel_tol=_SINGLE_ROUNDING if was_single else _DOUBLE_ROUNDING)
