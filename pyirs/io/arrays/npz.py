"""NumPy's ``.npz`` and ``.npy`` files. Arrays of objects are listed but never unpickled."""

import math
import struct
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from pyirs.io.arrays.variables import MAX_VARIABLES, BadFileError, LimitError, Selection, Variable, Variables

MAX_CHECKED = 2**26  # bytes up to which a stored array is read whole, so that its checksum is verified


def index_npy(path: Path) -> Variables:
    with path.open("rb") as handle:
        return {path.stem: _array(handle, path.stat().st_size, start=0)}


def index(path: Path) -> Variables:
    variables = {}
    with zipfile.ZipFile(path) as archive, path.open("rb") as raw:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if "xl/workbook.xml" in archive.namelist():
            raise BadFileError(f"{path} is an .xlsx workbook: save the sheet as CSV")
        if len(members) > MAX_VARIABLES:
            raise LimitError(f"{MAX_VARIABLES:,} variables")
        for member in members:
            mapped = member.compress_type == zipfile.ZIP_STORED and member.file_size > MAX_CHECKED
            with archive.open(member) as handle:
                start = _start(raw, member) if mapped else None
                variables[member.filename.removesuffix(".npy")] = _array(handle, member.file_size, start, member)
    return variables


def _start(raw: IO[bytes], member: zipfile.ZipInfo) -> int:
    """Where a member's bytes begin: after a header of 30 bytes that ends with the lengths of two more fields."""
    raw.seek(member.header_offset + 26)
    return member.header_offset + 30 + sum(struct.unpack("<HH", raw.read(4)))


def _array(handle: IO[bytes], size: int, start: int | None, member: zipfile.ZipInfo | None = None) -> Variable:
    read_header = npy.read_array_header_1_0 if npy.read_magic(handle) == (1, 0) else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(handle)
    offset = handle.tell()
    if dtype.kind not in "biufc":
        return Variable(shape, note="pickled objects, which are never loaded" if dtype.hasobject else "not numbers")
    if min(shape, default=0) < 0 or offset + math.prod(shape) * dtype.itemsize > size:
        raise EOFError

    def read(path: Path, selection: Selection) -> NDArray[Any]:
        if start is not None:
            return np.array(np.memmap(path, dtype, "r", start + offset, shape, "F" if fortran else "C")[selection])
        assert member is not None
        with zipfile.ZipFile(path) as archive, archive.open(member) as source:
            return np.asarray(npy.read_array(source, allow_pickle=False)[selection])

    return Variable(shape, read, sliceable=start is not None)
