"""The folder beside an output in which ``pyirs solve`` keeps finished draws, until the output has them all."""

import io
import json
import time
import uuid
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from pyirs._hdf5 import raise_system_error
from pyirs.io.arrays.files import file_stamp
from pyirs.io.designs.variables import Designs
from pyirs.store.disk import write_whole

LEAST_SECONDS, MOST_SECONDS = 1.0, 60.0  # between entries: a fiftieth of the run so far, within these


class Journal:
    """``study`` names all that the designs depend on, with values that can be compared as JSON."""

    def __init__(self, target: Path, designs: Designs, study: dict[str, Any]) -> None:
        self.folder = target.with_name(target.name + ".journal")
        self._target, self._designs = target, designs
        self._study = json.loads(json.dumps(study, default=repr))
        self._unsaved: list[int] = []
        self._holds_more = False
        self._started = self._saved = time.monotonic()

    def wrote_target(self) -> bool:
        """Whether the output is the unfinished one of an earlier run, which may be replaced."""
        return self._target.is_file() and self._note("unfinished") == list(file_stamp(self._target))

    def resume(self, *, anew: bool, accept_changes: bool) -> list[int]:
        """Puts earlier runs' draws into the designs, and returns them. ``anew`` drops those of another study."""
        earlier = self._note("study") or {}
        changed = [name for name, value in self._study.items() if earlier.get(name) != value]
        entries = list(self.folder.glob("draws-*.npz"))
        if changed and entries and not accept_changes:
            if not anew:
                raise ValueError(
                    f"{self.folder} holds draws from before {' and '.join(changed[:3])} changed: undo that, "
                    "give --accept-changes to go on with them, --force to start anew, or another --out"
                )
            self._clear()
            return []
        for entry in entries:
            try:
                with np.load(entry, allow_pickle=False) as stored:
                    part = dict(stored)
            except (zipfile.BadZipFile, ValueError, EOFError) as error:  # its draws are solved again
                raise_system_error(error, entry)
            else:
                self._holds_more |= not self._designs.restore(part)
        return self._designs.solved()

    def note(self, draw: int) -> None:
        self._unsaved.append(draw)
        now = time.monotonic()
        if now - self._saved > min(max((now - self._started) / 50, LEAST_SECONDS), MOST_SECONDS):
            self.save()

    def save(self) -> None:
        if self._unsaved:
            if self._note("study") != self._study:
                self._write("study.json", json.dumps(self._study).encode())
            stream = io.BytesIO()
            np.savez(stream, **dict[str, Any](self._designs.part(self._unsaved)))
            self._write(f"draws-{uuid.uuid4().hex}.npz", stream.getvalue())
        self._unsaved, self._saved = [], time.monotonic()

    def close(self, unfinished: Path | None) -> None:
        """After the output is written. The journal stays if that is ``unfinished``, or has fewer draws."""
        if unfinished or self._holds_more:
            self._write("unfinished.json", json.dumps(file_stamp(unfinished or self._target)).encode())
        else:
            self._clear()

    def _note(self, name: str) -> Any:
        try:
            return json.loads((self.folder / f"{name}.json").read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None

    def _write(self, name: str, data: bytes) -> None:
        write_whole(self.folder / name, data, self.folder / "writing.tmp")

    def _clear(self) -> None:
        notes = [self.folder / name for name in ("study.json", "unfinished.json", "writing.tmp")]
        for file in [*self.folder.glob("draws-*.npz"), *notes]:
            file.unlink(missing_ok=True)
