"""MATLAB's level 5 files, which ``save -v6`` and ``save -v7`` write.

``scipy.io.loadmat`` would do, but that one wrong bit in a file can crash the interpreter inside it, and that it cannot
tell the sizes within a struct or cell array without allocating them.
"""

import math
import mmap
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyirs.io.arrays.variables import (
    MAX_DEPTH,
    TOO_DEEP,
    LimitError,
    Selection,
    Variable,
    Variables,
    check_count,
    dense,
    gather,
    join_complex,
    prefixed,
)

MAX_UNPACKED = 2**32  # bytes in all compressed structs and cell arrays, which must be unpacked to be listed
MATRIX, COMPRESSED = 14, 15
CELL, STRUCT, TEXT, SPARSE, OPAQUE = 1, 2, 4, 5, 17
NUMERIC = range(6, 16)
COMPLEX_FLAG, LOGICAL_FLAG = 0x800, 0x200
UINT8, INT32, DOUBLE = 2, 5, 9
DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8", 16: "u1"}


class _Element(NamedTuple):
    """A tagged span of the file, or of what the ``packed`` element unpacks to."""

    kind: int
    start: int
    stop: int
    packed: "_Element | None" = None


class Mat5:
    def __init__(self, data: mmap.mmap) -> None:
        self._data = data
        self._order = "<" if data[126:128] == b"IM" else ">"
        self._unpacked: tuple[_Element | None, bytes] = None, b""
        self._visited = 0

    def index(self) -> Variables:
        variables: Variables = {}
        budget = MAX_UNPACKED
        for element in self._children(_Element(0, 128, len(self._data))):
            if element.kind == COMPRESSED:
                element = self._peek(element)
                if self._header(element)[0] & 0xFF in (CELL, STRUCT):
                    if (budget := budget - element.stop) < 0:
                        raise LimitError(f"{MAX_UNPACKED >> 30} GiB in structs and cells")
                    self._unpacked = None, b""
            if name := self._header(element)[2]:  # MATLAB keeps its objects' data in a variable without a name
                variables |= prefixed(name, self._describe(element, 0))
        return variables

    def _children(self, parent: _Element) -> Iterator[_Element]:
        position = parent.start
        while position < parent.stop:
            if position + 8 > parent.stop:
                raise EOFError
            kind, size = struct.unpack_from(f"{self._order}II", self._buffer(parent), position)
            if kind >> 16:  # up to four bytes share the tag's space
                yield _Element(kind & 0xFFFF, position + 4, position + 4 + min(kind >> 16, 4), parent.packed)
                position += 8
                continue
            if position + 8 + size > parent.stop:
                raise EOFError
            yield _Element(kind, position + 8, position + 8 + size, parent.packed)
            position += 8 + size + (0 if kind == COMPRESSED else -size % 8)

    def _peek(self, packed: _Element) -> _Element:
        """The matrix within a compressed element. Only its header is unpacked."""
        head = zlib.decompressobj().decompress(self._data[packed.start : min(packed.stop, packed.start + 8192)], 4096)
        kind, size = struct.unpack_from(f"{self._order}II", head)
        self._unpacked = packed, head
        return _Element(kind, 8, 8 + size, packed)

    def _buffer(self, element: _Element) -> bytes | mmap.mmap:
        if element.packed is None:
            return self._data
        if self._unpacked[0] != element.packed:
            size = self._peek(element.packed).stop
            source = zlib.decompressobj()
            self._unpacked = element.packed, source.decompress(self._data[slice(*element.packed[1:3])], size + 8)
            # MATLAB has written streams that hold all their bytes, but no end mark and so no checksum.
            if not source.eof and len(self._unpacked[1]) != size:
                raise ValueError("a compressed variable is not as long as it says")
        return self._unpacked[1]

    def _numbers(self, element: _Element, shape: tuple[int, ...] = (-1,), selection: Selection = ()) -> NDArray[Any]:
        with memoryview(self._buffer(element)) as buffer:
            dtype = np.dtype(self._order + DTYPES[element.kind])
            return (
                np.frombuffer(buffer[element.start : element.stop], dtype).reshape(shape, order="F")[selection].copy()
            )

    def _header(self, matrix: _Element) -> tuple[int, tuple[int, ...], str, Iterator[_Element]]:
        """A matrix's flags, shape and name, and the elements that follow them."""
        if matrix.kind != MATRIX:
            raise ValueError("a variable's tag is unknown")
        parts = self._children(matrix)
        flags = int(self._numbers(next(parts))[0])
        lengths = [] if flags & 0xFF == OPAQUE else self._numbers(next(parts))[:33].tolist()
        if len(lengths) > 32 or not all(isinstance(length, int) and length >= 0 for length in lengths):
            raise ValueError("a variable's shape is impossible")
        name = _name(self._numbers(next(parts)).tobytes())
        if flags & LOGICAL_FLAG:
            first = next(parts)
            parts = chain([first], parts)
            if first.kind == INT32:  # row indices: Octave gives a logical sparse matrix the class of a full one
                flags = flags & ~0xFF | SPARSE
        return flags, tuple(lengths), name, parts

    def _describe(self, matrix: _Element, depth: int) -> Variables:
        self._visited = check_count(self._visited + 1)
        if matrix.start == matrix.stop:
            return {"": Variable((0, 0), note="empty")}
        flags, shape, _, parts = self._header(matrix)
        kind, count = flags & 0xFF, math.prod(shape)
        if kind in NUMERIC and count * (2 if flags & COMPLEX_FLAG else 1) > matrix.stop - matrix.start:
            raise ValueError(f"a variable declares the shape {shape} but holds less")
        if kind in NUMERIC or kind == SPARSE:
            sliceable = matrix.packed is None and kind != SPARSE
            return {"": Variable(shape, lambda opened, part: opened._read(matrix, part), sliceable=sliceable)}
        if kind not in (CELL, STRUCT):
            return {"": Variable(shape, note="text" if kind == TEXT else "a MATLAB object")}
        if depth == MAX_DEPTH:
            return {"": Variable(shape, note=TOO_DEEP)}
        check_count(count)
        if kind == CELL:
            return gather([self._describe(next(parts), depth + 1) for _ in range(count)], shape, "{}")
        width, names = int(self._numbers(next(parts))[0]), self._numbers(next(parts)).tobytes()
        entries: list[Variables] = [{} for _ in range(count if names else 0)]
        for entry in entries:
            for start in range(0, len(names), width):
                entry |= prefixed(f".{_name(names[start : start + width])}", self._describe(next(parts), depth + 1))
        return gather(entries, shape, "()")

    def _read(self, matrix: _Element, selection: Selection) -> NDArray[Any]:
        flags, shape, _, parts = self._header(matrix)
        pattern = [self._numbers(next(parts)) for _ in range(2)] if flags & 0xFF == SPARSE else []
        layout = ((-1,), ()) if pattern else (shape, selection)
        data = next(parts)
        if (
            pattern
            and flags & LOGICAL_FLAG
            and data.stop - data.start < 8 * int(pattern[1][-1])
            and data.kind == DOUBLE
        ):
            data = data._replace(kind=UINT8)  # MATLAB writes bytes here, but tags them as doubles
        values = self._numbers(data, *layout)
        if flags & COMPLEX_FLAG:
            values = join_complex(values, self._numbers(next(parts), *layout))
        return dense(shape, pattern[0], pattern[1], values)[selection] if pattern else values


def _name(raw: bytes) -> str:
    return raw[:256].split(b"\0")[0].decode(errors="replace")


@contextmanager
def opened(path: Path) -> Iterator[Mat5]:
    with path.open("rb") as source:
        yield Mat5(mmap.mmap(source.fileno(), 0, access=mmap.ACCESS_READ))


def index(file: Mat5) -> Variables:
    return file.index()
