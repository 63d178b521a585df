"""Opens HDF5 files that came from anywhere, without reaching for any other file."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import h5py

MAX_LINKS = 200_000
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}  # any other makes HDF5 search for a plug-in to load


@contextmanager
def open_checked(path: str | os.PathLike[str]) -> Iterator[h5py.File]:
    """The file, read-only, once every object in it is known to keep its data inside the file.

    Raises:
        ValueError: It is not HDF5, is truncated or damaged, or refers to other files.
    """
    name = os.fspath(path)
    with _open(name) as file:
        try:
            problem = _outside_reference(file)
        except (OSError, RuntimeError, KeyError, ValueError) as error:
            raise ValueError(f"{name} is damaged ({error}): copy or save it again") from None
        if problem:
            raise ValueError(f"{name} {problem}: save the data itself in one plain file")
        yield file


def check_size(dataset: h5py.Dataset, limit_bytes: int) -> None:
    """Refuses a dataset that declares more than ``limit_bytes``, which a tiny file can do."""
    size = math.prod(dataset.shape or ()) * dataset.dtype.itemsize
    chunk = math.prod(dataset.chunks or ()) * dataset.dtype.itemsize
    if max(size, chunk) > limit_bytes:
        raise ValueError(
            f"{dataset.file.filename} declares {dataset.name!r} with shape {dataset.shape}, which takes "
            f"{max(size, chunk) / 2**30:.3g} GiB, past the limit of {limit_bytes / 2**30:.3g} GiB: split the data"
        )


def _open(name: str) -> h5py.File:
    if os.path.exists(name) and not os.path.isfile(name):
        raise ValueError(f"{name} is not a regular file: give the path of an HDF5 file")
    with open(name, "rb") as stream:  # Python's errors for a missing or forbidden file are clearer than HDF5's
        start = stream.read(8)
    try:
        return h5py.File(name, "r", locking=False)
    except FileNotFoundError:  # removed just now
        raise
    except OSError as error:
        if "locking" in str(error):  # this process has it open already, and HDF5 wants the same flags
            return h5py.File(name, "r")
        if not start:
            raise ValueError(f"{name} is empty, so it was truncated or never written: copy it again") from None
        if "truncated" in str(error) or (b"\x89HDF\r\n\x1a\n".startswith(start) and os.path.getsize(name) < 96):
            raise ValueError(f"{name} is truncated: copy or save it again") from None
        if not h5py.is_hdf5(name):
            raise ValueError(f"{name} is a foreign file, not HDF5: check the path") from None
        raise ValueError(f"{name} is damaged ({error}): copy or save it again") from None


def _outside_reference(file: h5py.File) -> str | None:
    links: list[tuple[bytes, int]] = []

    def note(name: bytes, info: Any) -> bool | None:
        links.append((name, info.type))
        return len(links) > MAX_LINKS or None

    file.id.links.visit(note, info=True)  # descends through hard links only
    if len(links) > MAX_LINKS:
        return f"holds more than the limit of {MAX_LINKS} objects"
    for name, kind in links:
        shown = repr(name.decode(errors="replace"))
        if kind == h5py.h5l.TYPE_SOFT:
            continue
        if kind != h5py.h5l.TYPE_HARD:
            return f"holds the external link {shown}, which pyirs does not follow"
        item = h5py.h5o.open(file.id, name)
        if isinstance(item, h5py.h5d.DatasetID):
            layout = item.get_create_plist()
            if layout.get_layout() == h5py.h5d.VIRTUAL:
                return f"holds the virtual dataset {shown}, which pyirs does not follow"
            if layout.get_external_count():
                return f"keeps {shown} in external storage, which pyirs does not follow"
            if any(layout.get_filter(index)[0] not in _BUILT_IN_FILTERS for index in range(layout.get_nfilters())):
                return f"compresses {shown} with a plug-in filter, which pyirs does not load"
    return None
