"""Writing that a kill cannot tear, and a lock that dies with its owner."""

import errno
import os
import shutil
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

REPLACE_SECONDS = 5.0
_held: set[Path] = set()  # the system's lock tells processes apart, not threads
_held_guard = threading.Lock()


class FileInUseError(PermissionError):
    """The file could not be replaced, and is as it was."""


def replace_file(temporary: Path, path: Path) -> None:
    """``os.replace``, which on Windows fails while any program has either file open. So it tries for a while."""
    deadline, pause = time.monotonic() + REPLACE_SECONDS, 0.005
    while True:
        try:
            os.replace(temporary, path)
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EBUSY) and not isinstance(error, PermissionError):
                raise
            if time.monotonic() >= deadline:
                reason = "another program has the file open, or it is write-protected"
                raise FileInUseError(error.errno, reason, os.fspath(path)) from error
            time.sleep(pause := min(2 * pause, 0.25))
        else:
            return


def write_whole(path: Path, data: bytes | memoryview, temporary: Path) -> None:
    """Afterwards ``path`` holds all of ``data``, or is as it was."""
    try:
        with open(temporary, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, temporary)
        replace_file(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()
    with suppress(OSError):  # not every system can sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def locked(folder: Path, path: Path) -> Iterator[None]:
    """Makes and locks ``folder`` for the run that writes ``path``, and removes it afterwards if it is empty."""
    refusal = RuntimeError(f"{path} is being written by another run: wait for it, stop it, or use another file")
    with _held_guard:
        if folder in _held:
            raise refusal
        _held.add(folder)
    try:
        file = _acquire(folder / "lock")
        if file is None:
            raise refusal
        try:
            yield
        finally:
            if sys.platform == "win32":  # which cannot remove an open file
                file.close()
            with file, suppress(OSError):
                (folder / "lock").unlink()
            with suppress(OSError):
                folder.rmdir()
    finally:
        _held.discard(folder)


def _acquire(lock: Path) -> BinaryIO | None:
    stale_tries = iter(range(1, 4))
    while True:
        lock.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):  # a run that is ending removes the lock and its folder: try again
            file = lock.open("ab")
            try:
                if not _try_lock(file):
                    file.close()
                    return None
                if os.path.samestat(os.fstat(file.fileno()), lock.stat()):
                    return file
            except OSError as error:
                file.close()
                if error.errno != errno.ESTALE or not next(stale_tries, 0):  # how NFS says that it was removed
                    raise
            file.close()


def _try_lock(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Unlike flock, this is not inherited by forked workers, which may outlive a killed run.
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            return False
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            raise
        warnings.warn(f"{file.name} is on a file system without locks: start only one run at a time", stacklevel=1)
    return True
