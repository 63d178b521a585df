"""Lets ``pyirs run`` apply its options to every campaign of a script, also those that the script runs itself."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyirs.campaign.scenario import Scenario
from pyirs.store.file import paths


@dataclass
class Shell:
    out: Path
    out_was_given: bool
    trials: int | None = None
    workers: int | None = None
    executor: Any = None
    retry_failed: bool = False
    accept_changes: bool = False
    moved: dict[Path, Path] = field(default_factory=dict)
    done: list[tuple[Scenario, Path, Any]] = field(default_factory=list)  # with each one's Results

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Within this, campaigns follow the options, and ``load`` finds the files where they were placed."""
        outer, outer_moves = current.set(self), paths.moved.set(self.moved)
        try:
            yield
        finally:
            paths.moved.reset(outer_moves)
            current.reset(outer)

    def place(self, path: Path) -> Path:
        """A relative path lies under ``--out``. Without that option, it is the file that ``python FILE`` writes."""
        stays = not self.out_was_given or path.is_relative_to(self.out)
        return self.moved.setdefault(path, path if stays else self.out / path)

    def scaled(self, scenario: Scenario) -> Scenario:
        """The largest count becomes ``trials``. The others keep their share, but stay enough for an interval."""
        if self.trials is None:
            return scenario
        most = max(scenario._counts.values())
        counts = {
            name: max(math.ceil(count * self.trials / most), min(count, self.trials, 2))
            for name, count in scenario._counts.items()
        }
        return scenario.replace(trials=counts)


current: ContextVar[Shell | None] = ContextVar("shell", default=None)
