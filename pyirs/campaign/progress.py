"""What a run shows while it works: a bar, and each distinct cause of failure once."""

import sys
import threading
import warnings
from pathlib import Path

from tqdm import tqdm

from pyirs.campaign.batch_plan import BatchPlan
from pyirs.campaign.trials.worker import BatchResult
from pyirs.results.failures import MAX_CAUSES, causes
from pyirs.store.sweep import describe
from pyirs.store.table import FAILED, PENDING, TrialKey


class Bar:
    """Counts trials, or their slots where they have some."""

    def __init__(self, path: Path, trials: int, slots: int | None, shown: bool) -> None:
        live = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        interval = 0.2 if live else 60  # keeps a batch job's log short
        options = {"mininterval": interval, "maxinterval": 2 * interval + 10, "miniters": 0, "smoothing": 0}
        self._each, self._done, self._under_way = slots or 1, 0, 0
        unit = " slots" if slots else " trials"
        self._bar = tqdm(desc=path.name, total=trials * self._each, unit=unit, disable=not shown, **options)
        self._guard = threading.Lock()

    def add_slots(self, count: int) -> None:
        """Of drops that are not finished yet."""
        with self._guard:
            self._under_way += count
            self._bar.update(max(min(self._done + self._under_way, self._bar.total) - self._bar.n, 0))

    def add_trials(self, count: int, left: int, failed: int) -> None:
        with self._guard:
            self._done += count * self._each
            self._under_way = max(self._under_way - count * self._each, 0)
            self._bar.total = self._done + left * self._each
            if failed:
                self._bar.set_postfix_str(f"{failed} failed", refresh=False)
        self.add_slots(0)

    def close(self) -> None:
        self._bar.close()


class FailureWatch:
    """Stops a run whose first trials all fail. If only some optimizers are broken, it warns and lets the rest work."""

    def __init__(self, plan: BatchPlan) -> None:
        self._table = table = plan.table
        names, status = list(plan.scenario.optimizers), table.arrays["status"]
        keys = {name: plan.first_trials(number) for number, name in enumerate(names)}
        self._waiting = {name: keys[name] for name in names if keys[name] and not table.solved(name).any()}
        self._first = {name: min(keys) for name, keys in self._waiting.items()}
        new = [name for name in names if any(status[name][key[1:]] == PENDING for key in keys[name])]
        self._unbroken = set(new or names)
        self._held_back: dict[TrialKey, str] = {}
        self._shown: set[str] = set()
        self._seen: set[tuple[int, str]] = set()

    def check(self, outcome: BatchResult) -> None:
        for name in [name for name in self._waiting if name in outcome.rows]:
            self._waiting[name] -= outcome.errors.keys()
            if (outcome.rows[name]["status"] != FAILED).any():
                del self._waiting[name]
        broken = [name for name, keys in self._waiting.items() if not keys]
        self._unbroken.difference_update(broken)
        for name in broken:
            self._give_up(name)
        self._held_back |= outcome.errors
        ready = [key for key in self._held_back if key[0] not in self._waiting]
        for cause in causes({key: self._held_back.pop(key) for key in ready}, self._seen):
            if cause.text not in self._shown and len(self._shown) < MAX_CAUSES and sys.stderr is not None:
                self._shown.add(cause.text)
                tqdm.write(f"pyirs: {cause.first(self._table.grid)} failed: {cause.text}", file=sys.stderr)

    def _give_up(self, name: str) -> None:
        key = _, point, trial = self._first[name]
        message = (
            f"the first trials of {name!r} all failed. Trial {trial}{describe(self._table.grid.point(point))} "
            f"raised:\n\n{self._table.errors[key]}"
        )
        if not self._unbroken:
            raise RuntimeError(message)
        warnings.warn(message, stacklevel=5)
        self._shown.update(cause.text for cause in causes({key: self._table.errors[key]}, self._seen))
        del self._waiting[name]
