"""The driver: hands out batches, and alone writes what comes back."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from pyirs import _checks
from pyirs.campaign import pools, shell, worker
from pyirs.campaign.disk import locked
from pyirs.campaign.grid import describe
from pyirs.campaign.growth import grow
from pyirs.campaign.provenance import this_run
from pyirs.campaign.reading import journal_folder, read
from pyirs.campaign.results import Results, checked_path
from pyirs.campaign.scenario import Scenario
from pyirs.campaign.schedule import Schedule
from pyirs.campaign.store import Store
from pyirs.campaign.table import FAILED, PENDING, Table
from pyirs.campaign.worker import Batch, Outcome

MAX_WORKERS = 10_000


class Campaign:
    """A scenario and the HDF5 file that keeps its results.

    Args:
        scenario: What to simulate.
        path: The file. If it exists, it is resumed or grown, and never overwritten.
    """

    def __init__(self, scenario: Scenario, path: str | os.PathLike[str]) -> None:
        if not isinstance(scenario, Scenario):
            raise TypeError(f"scenario={scenario!r} is not a Scenario: build one with pyirs.Scenario(...)")
        self.scenario = scenario
        self.path = checked_path(path)

    def run(
        self, workers: int | None = None, executor: Any = None, *, retry_failed: bool = False, progress: bool = True
    ) -> Results:
        """Computes the cells that the file lacks. After any interruption, the same call resumes.

        Args:
            workers: The number of processes; by default one per allotted CPU. With 1, trials run in this process.
                Beside ``executor``, the number of batches to keep under way.
            executor: A Dask ``Client`` or a ``concurrent.futures.Executor`` to run on. It is left open.
            retry_failed: Run the failed trials again.
            progress: Show a progress bar.

        Returns:
            This scenario's results. :func:`load` also gives whatever else the file holds.

        Raises:
            ValueError: The file holds results of another seed, scene or setting, or is no campaign. It is unchanged.
            RuntimeError: Another run is writing the file, or the first trials all failed.
            OSError: The file cannot be written. What was saved is safe.
        """
        scenario, path = self.scenario, self.path
        if options := shell.current.get():
            scenario, path = options.scaled(scenario), options.place(path)
            workers, retry_failed = options.workers or workers, options.retry_failed or retry_failed
            executor = executor if options.executor is None else options.executor
        workers = None if workers is None else _checks.count("workers", workers, most=MAX_WORKERS)
        pools.check_executor(executor)
        retry_failed, progress = _checks.flag("retry_failed", retry_failed), _checks.flag("progress", progress)
        with _sigterm_unwinds(), locked(journal_folder(path), path), worker.one_blas_thread():
            table = _complete(scenario, path, workers, executor, retry_failed, progress)
        results = Results(table.reshaped(scenario._grid, scenario._counts))
        if options:
            options.done.append((self.scenario, path, results))
        return results

    def __repr__(self) -> str:
        return f"Campaign({self.scenario!r}, {str(self.path)!r})"


def _complete(
    scenario: Scenario, path: Path, workers: int | None, executor: Any, retry_failed: bool, progress: bool
) -> Table:
    table = grow(read(path) if path.exists() else None, scenario, path)
    schedule, store = Schedule(scenario, table, retry_failed), Store(path, table)
    if not schedule.left and table.finished:
        store.clear_journal()
        return table
    if schedule.left:
        table.runs, table.finished = [*table.runs, this_run(scenario._source)], False
        with closing(pools.open_pool(scenario, workers, executor)) as pool:
            store.merge()
            try:
                with _bar(path, schedule.left, progress) as bar:
                    _drive(schedule, pool, store, bar)
            except BaseException:
                with suppress(OSError):
                    store.save()
                raise
        store.save()  # the merge needs far more room, and may not find it
    table.finished = True
    store.merge()
    return table


def _drive(schedule: Schedule, pool: pools.Pool, store: Store, bar: tqdm) -> None:
    running: dict[Future[Outcome | None], Batch] = {}
    start = _FirstTrials(schedule)
    while schedule.left:
        while len(running) < (slots := pool.slots()) and (batch := schedule.take(slots)):
            running[pool.submit(batch)] = batch
        for future in wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done:
            batch = running.pop(future)
            try:
                outcome = pool.result(future)
            except pools.WorkerDied as death:
                if schedule.lose(batch):
                    continue
                outcome = worker.failure(schedule.scenario, batch, f"This trial killed its worker 3 times.\n{death}")
            if outcome is None:
                running[pool.submit(batch, introduce=True)] = batch
                continue
            store.add(outcome.rows, outcome.errors)
            done = schedule.finish(batch, outcome)
            bar.total = bar.n + done + schedule.left if not bar.disable else None
            if outcome.errors:
                bar.set_postfix_str(f"{len(store.table.errors)} failed", refresh=False)
            bar.update(done)
            start.check(outcome)
        store.save_if_due()


class _FirstTrials:
    """Stops a run whose first trials all fail. If only some optimizers are broken, it warns and lets the rest work."""

    def __init__(self, schedule: Schedule) -> None:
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


class _Terminated(BaseException):
    """Unlike SystemExit, a trial does not catch it."""


@contextmanager
def _sigterm_unwinds() -> Iterator[None]:
    """SIGTERM saves and cleans up as Ctrl-C does, unless the program has a handler of its own."""

    def terminate(*_: object) -> None:
        if os.getpid() != driver:  # a forked worker inherits the handler
            os._exit(128 + signal.SIGTERM)
        raise _Terminated

    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    driver = os.getpid()
    signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    except _Terminated:
        raise SystemExit(128 + signal.SIGTERM) from None
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
