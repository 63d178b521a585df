"""The driver: hands out batches, and alone writes what comes back."""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from pyirs.campaign import pools, worker
from pyirs.campaign.batch_plan import BatchPlan
from pyirs.campaign.scenario import Scenario
from pyirs.campaign.signals import interruptible
from pyirs.campaign.worker import Batch, Outcome
from pyirs.store.cells import FAILED, PENDING, Table
from pyirs.store.journal import Journal
from pyirs.store.provenance import this_run
from pyirs.store.reading import read
from pyirs.store.resume.joining import grow
from pyirs.store.sweep import describe


def complete(
    scenario: Scenario, path: Path, workers: int | None, executor: Any, retry_failed: bool, progress: bool
) -> Table:
    """Brings the file up to the scenario. The caller holds its lock."""
    table = grow(read(path) if path.exists() else None, scenario, path)
    schedule, store = BatchPlan(scenario, table, retry_failed), Journal(path, table)
    if not schedule.left and table.finished:
        store.clear_journal()
        return table
    if schedule.left:
        table.runs, table.finished = [*table.runs, this_run(scenario._source)], False
        with interruptible() as check_signals, closing(pools.open_pool(scenario, workers, executor)) as pool:
            store.merge()
            try:
                with _bar(path, schedule.left, progress) as bar:
                    _drive(schedule, pool, store, bar, check_signals)
            except BaseException:
                with suppress(OSError):
                    store.save()
                    store.merge()
                raise
        store.save()  # the merge needs far more room, and may not find it
    table.finished = True
    store.merge()
    return table


def _drive(schedule: BatchPlan, pool: pools.Pool, store: Journal, bar: tqdm, check_signals: Callable[[], None]) -> None:
    running: dict[Future[Outcome | None], Batch] = {}
    start = _FirstTrials(schedule)
    while schedule.left:
        check_signals()
        while len(running) < (slots := pool.slots()) and (batch := schedule.take(slots)):
            running[pool.submit(batch)] = batch
        wait(running, timeout=0.25, return_when=FIRST_COMPLETED)
        for future in [future for future in running if future.done()]:  # wait() overlooks cancelled ones
            batch = running.pop(future)
            try:
                outcome = pool.result(future)
            except pools.WorkerDied as death:
                if schedule.lose(batch):
                    continue
                outcome = worker.failure(schedule.scenario, batch, f"This trial killed its worker each time.\n{death}")
            if outcome is None:
                running[pool.submit(batch, introduce=True)] = batch
                continue
            store.add(outcome.rows, outcome.errors)
            done = schedule.finish(batch, outcome)
            bar.total = bar.n + done + schedule.left
            if outcome.errors:
                bar.set_postfix_str(f"{len(store.table.errors)} failed", refresh=False)
            bar.update(done)
            start.check(outcome)
        store.save_if_due()


class _FirstTrials:
    """Stops a run whose first trials all fail. If only some optimizers are broken, it warns and lets the rest work."""

    def __init__(self, schedule: BatchPlan) -> None:
        self.table = table = schedule.table
        names, status = list(schedule.scenario.optimizers), table.arrays["status"]
        cells = {name: schedule.first_cells(number) for number, name in enumerate(names)}
        self.waiting = {name: cells[name] for name in names if cells[name] and not table.solved(name).any()}
        self.first = {name: min(cells) for name, cells in self.waiting.items()}
        new = [name for name in names if any(status[name][cell[1:]] == PENDING for cell in cells[name])]
        self.unbroken = set(new or names)

    def check(self, outcome: Outcome) -> None:
        for name in [name for name in self.waiting if name in outcome.rows]:
            self.waiting[name] -= outcome.errors.keys()
            if (outcome.rows[name]["status"] != FAILED).any():
                del self.waiting[name]
        broken = [name for name, cells in self.waiting.items() if not cells]
        self.unbroken.difference_update(broken)
        for name in broken:
            _, point, trial = self.first[name]
            message = (
                f"the first trials of {name!r} all failed. Trial {trial}{describe(self.table.grid.point(point))} "
                f"raised:\n\n{self.table.errors[self.first[name]]}"
            )
            if not self.unbroken:
                raise RuntimeError(message)
            warnings.warn(message, stacklevel=5)
            del self.waiting[name]


def _bar(path: Path, total: int, shown: bool) -> tqdm:
    live = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    interval = 0.2 if live else 60  # keeps a batch job's log short
    options = {"mininterval": interval, "maxinterval": 2 * interval + 10, "miniters": 1, "smoothing": 0}
    return tqdm(desc=path.name, total=total, unit=" trials", disable=not shown, **options)
