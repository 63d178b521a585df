"""Runs one batch of trials, in whatever process it is given to. Workers write nothing."""

import pickle
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain, compress
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np

from pyirs.campaign.parallel import relayed_warnings
from pyirs.campaign.parallel.cpus import one_blas_thread
from pyirs.campaign.parallel.processes import report_progress
from pyirs.campaign.scenario import Scenario, run_slots
from pyirs.campaign.trials import effort_check
from pyirs.campaign.trials.generators import Generators, optimizer_rng
from pyirs.campaign.trials.metrics import measured
from pyirs.campaign.trials.point_builder import BuiltPoint, PointBuilder
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.climbing import draws_nothing
from pyirs.optimizers.scoring import scored_solve
from pyirs.store.fields.channels import channel_fields
from pyirs.store.fields.solutions import Collector, one_row
from pyirs.store.table import SHARED, Array, Declared, Rows, TrialKey, join

_MAX_TRACEBACK = 20_000
_KEPT_JOBS = 4
_BLOCK_PATIENCE = 10  # times the drawing of a block: so long may a batch go on, rather than have it drawn again
_REPORT_SECONDS = 0.2


@dataclass
class Batch:
    """Trials at one point: ``wanted[i, j]`` asks the scenario's optimizer i for trial ``start + j``."""

    point: int  # in the scenario's grid
    row: int  # the same point in the file's grid
    start: int
    wanted: Array
    seconds: float  # after this long, the worker returns what it has
    deaths: int = 0


@dataclass
class BatchResult:
    rows: dict[str, Rows] = field(default_factory=dict)
    errors: dict[TrialKey, str] = field(default_factory=dict)
    seconds: float = 0.0
    declared: Declared = field(default_factory=dict)
    warnings: dict[str, relayed_warnings.WarningRecord] = field(default_factory=dict)


class Job:
    """A scenario in one process. ``report`` is told of the slots that are done, while a drop is still under way."""

    def __init__(self, scenario: Scenario, report: Callable[[int], None] = report_progress) -> None:
        self.scenario, self._report, self._builder = scenario, report, PointBuilder(scenario)

    def run(self, batch: Batch) -> BatchResult:
        with ExitStack() as stack:
            try:
                built = stack.enter_context(self._builder.at(batch.point))
            except (Exception, SystemExit) as error:
                return failure(self.scenario, batch, _traceback(error))
            collectors = [Collector(name, batch.row, self.scenario.store) for name in self.scenario.optimizers]
            channels: list[Rows] = []
            draws, start = built.draws, perf_counter()
            deadline = start + batch.seconds - _BLOCK_PATIENCE * draws.block_seconds
            for now in (self._drops if self.scenario.slots else self._trials)(batch, built, collectors, channels):
                if now > deadline + _BLOCK_PATIENCE * draws.block_seconds:
                    break
            return _outcome(collectors, channels, perf_counter() - start)

    def _trials(
        self, batch: Batch, built: BuiltPoint, collectors: list[Collector], channels: list[Rows]
    ) -> Iterator[float]:
        """Yields the time after each solve."""
        seed, keeps_channels = self.scenario.seed, "channels" in self.scenario.store
        has_figures = bool(self.scenario.metrics or self.scenario.check_share)
        rivals = [
            (optimizer, collector, None if draws_nothing(optimizer) else Generators(optimizer_rng, seed))
            for optimizer, collector in zip(built.optimizers, collectors, strict=True)
        ]
        for trial, wanted in enumerate(batch.wanted.T.tolist(), batch.start):
            realization = None
            for optimizer, collector, rngs in compress(rivals, wanted):
                began = perf_counter()
                try:
                    if realization is None:
                        realization = built.draws.realization(trial)
                        if keeps_channels:
                            channels.append(_channel_row(batch.row, trial, realization))
                    rng = rngs.take(trial) if rngs else None
                    began = perf_counter()
                    # A built-in climb checks its own problem, and scores on the channels that it is given.
                    solution = scored_solve(optimizer, realization, rng) if rngs else optimizer.solve(realization)
                    now = perf_counter()
                    seconds, figures = now - began, {}
                    if has_figures:
                        figures, now = self._figures(optimizer, trial, realization, solution), perf_counter()
                    collector.solved(trial, realization, solution, seconds, figures)
                except (Exception, SystemExit) as error:
                    now = perf_counter()
                    collector.failed(trial, _traceback(error), now - began, realization.num_users if realization else 0)
                yield now

    def _figures(self, optimizer: Any, trial: int, realization: Realization, solution: Solution) -> dict[str, float]:
        scenario = self.scenario
        figures = measured(scenario.metrics, solution)
        if effort_check.is_checked(trial, scenario.check_share):
            rng = optimizer_rng(scenario.seed, trial)
            figures |= effort_check.check(optimizer, scenario.check_effort, realization, rng, solution)
        return figures

    def _drops(self, batch: Batch, built: BuiltPoint, collectors: list[Collector], _: list[Rows]) -> Iterator[float]:
        for offset, number in np.argwhere(batch.wanted.T).tolist():
            trial, began = batch.start + offset, perf_counter()
            try:
                first = next(slots := built.draws.slots(trial))
                slots = self._counted(chain([first], slots))
                schedule = run_slots(built.optimizers[number], slots, optimizer_rng(self.scenario.seed, trial))
                seconds = perf_counter() - began
                collectors[number].scheduled(trial, first, schedule, seconds, measured(self.scenario.metrics, schedule))
            except (Exception, SystemExit) as error:
                collectors[number].failed(trial, _traceback(error), perf_counter() - began, 0)
            yield perf_counter()

    def _counted(self, slots: Iterator[Realization]) -> Iterator[Realization]:
        unreported, due = 0, perf_counter() + _REPORT_SECONDS
        for slot in slots:
            yield slot
            unreported += 1
            if perf_counter() > due:
                self._report(unreported)
                unreported, due = 0, perf_counter() + _REPORT_SECONDS


JobFactory: TypeAlias = Callable[[Scenario, Callable[[int], None]], Job]

jobs: dict[str, Job] = {}
_jobs_guard = threading.Lock()


def execute(token: str, scenario: bytes | None, batch: Batch) -> BatchResult | None:
    """What an executor calls. None asks for the pickled scenario, which each process needs only once."""
    with _jobs_guard:
        job = jobs.get(token)
        if job is None:
            if scenario is None:
                return None
            for old in list(jobs)[: 1 - _KEPT_JOBS]:
                jobs.pop(old, None)
            make_job, unpacked = pickle.loads(scenario)
            job = jobs[token] = make_job(unpacked, report_progress)
    with one_blas_thread(), relayed_warnings.collected() as notes:
        outcome = job.run(batch)
    outcome.warnings = notes
    return outcome


def failure(scenario: Scenario, batch: Batch, text: str) -> BatchResult:
    """Every trial of the batch failed."""
    collectors = [Collector(name, batch.row, ()) for name in scenario.optimizers]
    for optimizer, offset in np.argwhere(batch.wanted).tolist():
        collectors[optimizer].failed(batch.start + offset, text, np.nan, 0)
    return _outcome(collectors, [], 0.0)


def _channel_row(point: int, trial: int, realization: Realization) -> Rows:
    fields = {f"channels/{name}": array for name, array in channel_fields(realization).items()}
    return one_row(trial, {"point": np.array(point), **fields})


def _outcome(collectors: list[Collector], channels: list[Rows], seconds: float) -> BatchResult:
    outcome = BatchResult({SHARED: join(channels)} if channels else {}, seconds=seconds)
    for collector in collectors:
        if (collected := collector.rows()) is not None:
            outcome.rows[collector.name] = collected
            outcome.errors.update(collector.errors)
            outcome.declared.update(collector.declared)
    return outcome


def _traceback(error: BaseException) -> str:
    """From the first frame that is not the campaign's own, as text that HDF5 can hold."""
    frames = error.__traceback__
    own = ("pyirs.campaign.", "pyirs.optimizers.base", "pyirs.optimizers.scoring", "contextlib")
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(own):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames))
    if len(text) > _MAX_TRACEBACK:
        text = f"{text[: _MAX_TRACEBACK // 2]}\n[...]\n{text[-_MAX_TRACEBACK // 2 :]}"
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()
