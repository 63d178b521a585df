"""TrialKey arrays of labels for a .mat file, in UTF-16 as MATLAB writes them.

``scipy.io.savemat`` writes text as UTF-8 but declares its length in characters, so Octave cuts ``6×10`` to ``6×1``.
"""

import struct
from typing import TypeAlias

import numpy as np

from pyirs._arrays import Real

Label: TypeAlias = "str | Real | list[Label]"

_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _UTF16, _UTF32 = 1, 5, 6, 9, 14, 17, 18
_CELL_CLASS, _CHAR_CLASS, _DOUBLE_CLASS = 1, 4, 6


def encoded(name: str, value: Label) -> bytes:
    """One variable, in this machine's byte order, to append to what ``savemat`` wrote. A list is a row of cells."""
    if isinstance(value, list):
        kind, data = _CELL_CLASS, b"".join(encoded("", item) for item in value)
    elif isinstance(value, str):
        points = [ord(letter) for letter in value]
        narrow = max(points, default=0) <= 0xFFFF  # readers count a pair of UTF-16 units in different ways
        units = np.array(points, np.uint16 if narrow else np.uint32)
        kind, data = _CHAR_CLASS, _element(_UTF16 if narrow else _UTF32, units.tobytes())
    else:
        kind, data = _DOUBLE_CLASS, _element(_DOUBLE, value.tobytes())
    flags = _element(_UINT32, struct.pack("II", kind, 0))
    shape = _element(_INT32, struct.pack("ii", min(len(value), 1), len(value)))
    return _element(_MATRIX, flags + shape + _element(_INT8, name.encode()) + data)


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("II", kind, len(data)) + data + bytes(-len(data) % 8)
