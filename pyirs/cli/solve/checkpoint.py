"""The folder beside an output. It holds the finished draws as a campaign's file, until the output has them all."""

import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from pyirs.cli.solve.job import NAME
from pyirs.io.arrays.files import file_stamp
from pyirs.store.file.journal import Journal
from pyirs.store.file.paths import journal_folder
from pyirs.store.file.reading import read
from pyirs.store.sweep import Grid
from pyirs.store.table import Table


class Checkpoint:
    def __init__(self, target: Path) -> None:
        self.folder, self._target = target.with_name(target.name + ".journal"), target
        self._file, self._stamp = self.folder / "campaign" / "draws.h5", self.folder / "unfinished.json"

    def wrote_target(self) -> bool:
        """Whether the output is the unfinished one of an earlier run, which may be replaced."""
        with suppress(OSError):
            return self._stamp.read_bytes() == json.dumps(file_stamp(self._target)).encode()
        return False

    def open(self, draws: int, study: dict[str, Any], *, anew: bool, accept_changes: bool) -> Journal:
        """With earlier runs' draws. ``study`` is all that the designs depend on; ``anew`` drops those of another."""
        table, study = Table.blank(0, Grid({}), {NAME: draws}, None), json.loads(json.dumps(study, default=repr))
        with suppress(*[ValueError] * anew):
            if self._file.exists() and (old := read(self._file)).solved(NAME).any():
                changed = [name for name, value in study.items() if old.runs[-1].get(name) != value]
                if changed and not accept_changes:
                    raise ValueError(
                        f"{self.folder} holds draws from before {' and '.join(changed[:3])} changed: undo that, "
                        "give --accept-changes to go on with them, --force to start anew, or another --out"
                    )
                table = old.reshaped(old.grid, {NAME: max(draws, old.trials[NAME])})
        table.runs = [study]
        table.arrays["status"][NAME] *= table.solved(NAME)  # failed draws are pending again
        table.errors.clear()
        journal_folder(self._file).mkdir(parents=True, exist_ok=True)
        return Journal(self._file, table)

    def keep(self, unfinished: Path) -> None:
        self._stamp.write_text(json.dumps(file_stamp(unfinished)))

    def clear(self) -> None:
        shutil.rmtree(self._file.parent, ignore_errors=True)
        self._stamp.unlink(missing_ok=True)
