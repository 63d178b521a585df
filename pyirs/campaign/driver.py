"""The driver: hands out batches, and alone writes what comes back."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyirs.campaign.added_metrics import add_metrics
from pyirs.campaign.batch_plan import BatchPlan
from pyirs.campaign.parallel import pools, relayed_warnings
from pyirs.campaign.parallel.signals import interruptible
from pyirs.campaign.preflight import Preflight
from pyirs.campaign.progress import Bar, FailureWatch
from pyirs.campaign.scenario import Scenario
from pyirs.campaign.trials import worker
from pyirs.campaign.trials.point_builder import detached
from pyirs.campaign.trials.worker import Batch, BatchResult
from pyirs.store.file.journal import Journal
from pyirs.store.file.reading import read
from pyirs.store.provenance import this_run
from pyirs.store.resume.joining import grow
from pyirs.store.table import Table


@dataclass(frozen=True)
class Options:
    """The arguments of ``Campaign.run``."""

    workers: int | None
    executor: Any
    retry_failed: bool
    accept_changes: bool
    progress: bool


def complete(scenario: Scenario, path: Path, options: Options) -> Table:
    """Brings the file up to the scenario. The caller holds its lock."""
    scenario, relay = detached(scenario), relayed_warnings.Relay()
    preflight = Preflight(scenario)
    with relay.showing():
        old = read(path) if path.exists() else None
        table, accepted = grow(old, preflight.study, path, accept_changes=options.accept_changes)
        preflight.check_repeatable()
        has_new_metrics, edited = add_metrics(scenario, table, path, accept_changes=options.accept_changes)
    del old
    plan = BatchPlan(scenario, table, options.retry_failed, preflight.block, preflight.build_seconds)
    journal = Journal(path, table)
    if plan.left or accepted or has_new_metrics:
        table.runs, table.finished = [*table.runs, this_run(scenario._source, accepted + edited)], False
    if table.finished:
        journal.clear()
        return table
    if plan.left:
        with (
            interruptible() as check_signals,
            closing(pools.open_pool(scenario, options.workers, options.executor)) as pool,
        ):
            journal.merge()
            try:
                with closing(Bar(path, plan.left, scenario.slots, options.progress)) as bar:
                    pool.on_slots, failures = bar.add_slots, FailureWatch(plan)
                    for outcome, done in run_batches(plan, pool, journal, check_signals):
                        bar.add_trials(done, plan.left, len(plan.table.errors))
                        relay.show(outcome.warnings)
                        failures.check(outcome)
            except BaseException:
                with suppress(OSError):
                    journal.save()
                    journal.merge()
                raise
        journal.save()  # the merge needs far more room, and may not find it
    table.finished = True
    journal.merge()
    return table


def run_batches(
    plan: BatchPlan, pool: pools.Pool, journal: Journal, check_signals: Callable[[], None]
) -> Iterator[tuple[BatchResult, int]]:
    """Runs the plan into the journal. Yields each batch's outcome, and how many trials it finished."""
    running: dict[Future[BatchResult | None], Batch] = {}
    while plan.left:
        check_signals()
        while len(running) < (width := pool.width()) and (batch := plan.take(width, pool.has_threads)):
            running[pool.submit(batch)] = batch
        wait(running, timeout=0.25, return_when=FIRST_COMPLETED)
        pool.on_slots(pool.slots_done())
        for future in [future for future in running if future.done()]:  # wait() overlooks cancelled ones
            batch = running.pop(future)
            try:
                outcome = pool.result(future)
            except pools.WorkerDied as death:
                if plan.lose(batch):
                    continue
                outcome = worker.failure(plan.scenario, batch, f"This trial killed its worker each time.\n{death}")
            if outcome is None:
                running[pool.submit(batch, introduce=True)] = batch
                continue
            plan.table.declared.update(outcome.declared)
            journal.add(outcome.rows, outcome.errors)
            yield outcome, plan.finish(batch, outcome)
        journal.save_if_due()
