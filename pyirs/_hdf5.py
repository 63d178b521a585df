"""Opens HDF5 files that came from anywhere, without reaching for any other file."""

import errno
import math
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import h5py

MAX_LINKS = 200_000
_STALE_PAUSES = (0.01, 0.1, 0.5)  # seconds before each new try
_NOT_DAMAGE = {errno.ESTALE, errno.EIO, errno.ETIMEDOUT, errno.ENOTCONN, errno.EMFILE, errno.ENFILE}
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}  # any other makes HDF5 search for a plug-in to load


@contextmanager
def open_checked(path: str | os.PathLike[str]) -> Iterator[h5py.File]:
    """The file, read-only, once every object in it is known to keep its data inside the file.

    Raises:
        ValueError: It is not HDF5, is truncated or damaged, or refers to other files.
        OSError: The file system failed, which says nothing about the file.
    """
    name = os.fspath(path)
    with _open_afresh(name) as file:
        try:
            problem = _outside_reference(file)
        except (OSError, RuntimeError, KeyError, ValueError) as error:
            raise_system_error(error, name)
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


def raise_system_error(error: BaseException, path: str | os.PathLike[str]) -> None:
    """Raises an OSError that names the cause, if the file system is behind ``error`` and not the file's content."""
    cause: BaseException | None = error
    while cause is not None:
        told = re.search(r"errno = (\d+)", str(cause))  # all that HDF5 passes on
        number = getattr(cause, "errno", None) or (told and int(told[1]))
        if number in _NOT_DAMAGE:
            reason = os.strerror(number)
            if number == errno.ESTALE:
                reason = "Stale NFS file handle, as when another machine has just replaced the file"
            raise OSError(number, f"{reason}. The file itself may be whole: try again", os.fspath(path)) from None
        cause = cause.__context__


def _open_afresh(name: str) -> h5py.File:
    """A stale handle goes away once the name is looked up again."""
    pauses = list(_STALE_PAUSES)
    while True:
        try:
            return _open(name)
        except OSError as error:
            if error.errno != errno.ESTALE or not pauses:
                raise_system_error(error, name)
                raise
        time.sleep(pauses.pop(0))


def _open(name: str) -> h5py.File:
    if os.path.exists(name) and not os.path.isfile(name):
        raise ValueError(f"{name} is not a regular file: give the path of an HDF5 file")
    with open(name, "rb") as raw:  # Python's errors for a missing or forbidden file are clearer than HDF5's
        start = raw.read(8)
    try:
        return h5py.File(name, "r", locking=False)
    except FileNotFoundError:  # removed just now
        raise
    except OSError as error:
        raise_system_error(error, name)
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
