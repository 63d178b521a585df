"""Keeps a running campaign safe on disk.

HDF5 cannot be appended to safely. So new results go into small files in a journal beside the results file, and
now and then the whole file is written anew. Either way the bytes are built in memory and renamed into place.
"""

import errno
import time
import uuid
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from pyirs.store.file import writing
from pyirs.store.file.disk import FileInUseError, write_whole
from pyirs.store.file.paths import journal_folder
from pyirs.store.table import Rows, Table, TrialKey, join

SAVE_SECONDS = 1.0
MERGE_ENTRIES = 120
_MERGE_SHARE = 0.02  # of the running time, at most


class Journal:
    """The caller holds the journal's lock."""

    def __init__(self, path: Path, table: Table) -> None:
        self.path, self.folder, self.table = path.resolve(), journal_folder(path), table
        self._rows: dict[str, list[Rows]] = defaultdict(list)
        self._errors: dict[TrialKey, str] = {}
        self._generation = ""
        self._entries = 0
        self._next_save = self._next_merge = 0.0

    def add(self, rows: dict[str, Rows], errors: dict[TrialKey, str]) -> None:
        self._errors.update(errors)
        for owner, fields in rows.items():
            self.table.put(owner, fields, errors)
            self._rows[owner].append(fields)

    def save_if_due(self) -> None:
        if time.monotonic() >= self._next_save:
            self.save()
        if self._entries >= MERGE_ENTRIES and time.monotonic() >= self._next_merge:
            with suppress(FileInUseError):  # the journal keeps all until the reader has gone
                self.merge()

    def save(self) -> None:
        """Puts what is new into the journal."""
        if self._rows:
            rows = {owner: join(parts) for owner, parts in self._rows.items() if parts}
            entry = self.folder / f"{self._generation}-{self._entries:09}.h5"
            self._write(entry, writing.journal_entry(self.table, rows, self._errors))
            self._entries += 1
            self._saved()

    def merge(self) -> None:
        """Writes the whole table as the results file, which makes the journal obsolete."""
        start, generation = time.monotonic(), uuid.uuid4().hex
        try:
            self._write(self.path, writing.results_file(self.table, generation))
            self._generation, self._entries = generation, 0
            self._saved()
            self.clear()
        finally:
            self._next_merge = start + (time.monotonic() - start) / _MERGE_SHARE

    def clear(self) -> None:
        for entry in [*self.folder.glob("*-" + "[0-9]" * 9 + ".h5"), self.folder / "writing"]:
            with suppress(FileNotFoundError, PermissionError):  # on Windows a reader may hold it; it is never applied
                entry.unlink()

    def _saved(self) -> None:
        self._rows.clear()
        self._errors.clear()
        self._next_save = time.monotonic() + SAVE_SECONDS

    def _write(self, path: Path, data: memoryview) -> None:
        try:
            write_whole(path, data, self.folder / "writing")
        except OSError as error:
            if isinstance(error, FileInUseError):
                remedy = "close it there"
            else:
                remedy = "make room" if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else "mend that"
            message = f"cannot write {self.path} ({error.strerror}). What was saved is safe: {remedy}, and run again"
            raise type(error)(error.errno, message) from None
