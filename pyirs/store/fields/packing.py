"""Keeps a nested value, such as a design's array for each surface, as two flat arrays.

``NAME.layout`` is the value as JSON, with each array replaced by its type and shape. ``NAME.numbers`` has the
arrays' entries, one array after another.
"""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyirs.store.table import Array, Table

LAYOUT, NUMBERS = ".layout", ".numbers"
_TYPES: dict[str, type] = {"b": bool, "i": np.intp, "u": np.intp, "f": float, "c": complex}


def packed(name: str, value: Any) -> dict[str, Array]:
    """``value`` is made of tuples, lists, dicts by name, arrays, numbers, text and None."""
    arrays: list[Array] = [np.empty(0, complex)]

    def layout(item: Any) -> Any:
        item = item.item() if isinstance(item, np.generic) else item
        if item is None or isinstance(item, int | float | str):
            return item
        if isinstance(item, tuple | list):
            return list(map(layout, item)) if isinstance(item, tuple) else {"list": list(map(layout, item))}
        if isinstance(item, Mapping):
            return {"fields": {key: layout(part) for key, part in item.items()}}
        array = np.asarray(item)
        if array.dtype.kind not in _TYPES:
            raise TypeError(f"{name} holds a {type(item).__name__}, which cannot be stored: give arrays of numbers")
        arrays.append(array.ravel())
        return {"type": array.dtype.kind, "shape": array.shape}

    text = json.dumps(layout(value), separators=(",", ":"))
    return {name + LAYOUT: np.frombuffer(text.encode(), np.int8), name + NUMBERS: np.concatenate(arrays, dtype=complex)}


def unpacked(layout: Array, numbers: Array) -> Any:
    """The inverse of :func:`packed`. Both may be padded; padding alone gives None."""
    used = 0

    def value(item: Any) -> Any:
        nonlocal used
        if isinstance(item, list):
            return tuple(map(value, item))
        if not isinstance(item, dict):
            return item
        if "list" in item:
            return list(map(value, item["list"]))
        if "fields" in item:
            return {key: value(part) for key, part in item["fields"].items()}
        start, used = used, used + math.prod(item["shape"])
        entries = numbers[start:used] if item["type"] == "c" else numbers[start:used].real
        return entries.astype(_TYPES[item["type"]]).reshape(item["shape"])[()]

    try:
        return value(json.loads(layout[layout >= 0].astype(np.uint8).tobytes() or b"null"))
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise ValueError(f"a stored design or surface is damaged ({error}): restore the file from a copy") from None


def unpacked_arrays(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """With one array of objects in place of each packed pair. It has the axes that come before the pair's last."""
    result = {}
    for name, array in arrays.items():
        if name.endswith(LAYOUT):
            stem = name.removesuffix(LAYOUT)
            result[stem] = np.empty(array.shape[:-1], object)
            for index in np.ndindex(array.shape[:-1]):
                result[stem][index] = unpacked(array[index], arrays[stem + NUMBERS][index])
        elif not name.endswith(NUMBERS):
            result[name] = array
    return result


def unpacked_fields(table: Table) -> dict[str, dict[str, Array]]:
    """``table.arrays``, after :func:`unpacked_arrays`."""
    fields: dict[str, dict[str, Array]] = {}
    for owner in dict.fromkeys(owner for arrays in table.arrays.values() for owner in arrays):
        own = {name: arrays[owner] for name, arrays in table.arrays.items() if owner in arrays}
        for name, array in unpacked_arrays(own).items():
            fields.setdefault(name, {})[owner] = array
    return fields
