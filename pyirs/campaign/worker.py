"""Runs one batch of trials, in whatever process it is given to. Workers write nothing."""

import pickle
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from pyirs.campaign.random_streams import optimizer_stream
from pyirs.campaign.scenario import Scenario
from pyirs.optimizers.base import Optimizer, checked_solve
from pyirs.store import cell_contents as rows
from pyirs.store.cells import SHARED, Array, Cell, Rows, join

_MAX_TRACEBACK = 20_000
_KEPT_JOBS = 4


@dataclass
class Batch:
    """Cells at one point: ``wanted[i, j]`` asks the scenario's optimizer i for trial ``start + j``."""

    point: int  # in the scenario's grid
    row: int  # the same point in the file's grid
    start: int
    wanted: Array
    seconds: float  # after this long, the worker returns what it has
    deaths: int = 0


@dataclass
class Outcome:
    rows: dict[str, Rows] = field(default_factory=dict)
    errors: dict[Cell, str] = field(default_factory=dict)
    seconds: float = 0.0


class Job:
    """A scenario, with the networks that this process has built for it."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._prepared = lru_cache(maxsize=16)(self._prepare)

    def _prepare(self, index: int) -> tuple[Any, list[Optimizer]]:
        scenario, point = self.scenario, self.scenario._grid.point(index)
        return scenario._build(point), [scenario._optimizer(name, point) for name in scenario.optimizers]

    def run(self, batch: Batch) -> Outcome:
        scenario = self.scenario
        try:
            source, optimizers = self._prepared(batch.point)
        except (Exception, SystemExit) as error:
            return failure(scenario, batch, _traceback(error))
        collectors = [rows.Collector(name, batch.row, scenario.store) for name in scenario.optimizers]
        channels: list[Rows] | None = [] if "channels" in scenario.store else None
        start = perf_counter()
        for trial, wanted in enumerate(batch.wanted.T.tolist(), batch.start):
            if not any(wanted):
                continue
            realization = None
            for is_wanted, optimizer, collector in zip(wanted, optimizers, collectors, strict=True):
                if not is_wanted:
                    continue
                began = perf_counter()
                try:
                    if realization is None:
                        realization = scenario._draw(source, trial)
                        if channels is not None:
                            channels.append(rows.channel_row(batch.row, trial, realization))
                    rng = optimizer_stream(scenario.seed, trial)
                    began = perf_counter()
                    solution = checked_solve(optimizer, realization, rng)
                    now = perf_counter()
                    collector.solved(trial, solution, now - began)
                except (Exception, SystemExit) as error:
                    now = perf_counter()
                    collector.failed(trial, _traceback(error), now - began, realization)
                if now - start > batch.seconds:
                    return _outcome(collectors, channels, now - start)
        return _outcome(collectors, channels, perf_counter() - start)


jobs: dict[str, Job] = {}


def execute(token: str, scenario: bytes | None, batch: Batch) -> Outcome | None:
    """What an executor calls. None asks for the pickled scenario, which each process needs only once."""
    job = jobs.get(token)
    if job is None:
        if scenario is None:
            return None
        for old in list(jobs)[: 1 - _KEPT_JOBS]:
            jobs.pop(old, None)
        job = jobs[token] = Job(pickle.loads(scenario))
    with one_blas_thread():
        return job.run(batch)


def failure(scenario: Scenario, batch: Batch, text: str) -> Outcome:
    """Every cell of the batch failed."""
    collectors = [rows.Collector(name, batch.row, ()) for name in scenario.optimizers]
    for optimizer, offset in np.argwhere(batch.wanted).tolist():
        collectors[optimizer].failed(batch.start + offset, text, np.nan, None)
    return _outcome(collectors, None, 0.0)


def _outcome(collectors: list[rows.Collector], channels: list[Rows] | None, seconds: float) -> Outcome:
    outcome = Outcome({SHARED: join(channels)} if channels else {}, seconds=seconds)
    for collector in collectors:
        if (collected := collector.rows()) is not None:
            outcome.rows[collector.name] = collected
            outcome.errors.update(collector.errors)
    return outcome


def _traceback(error: BaseException) -> str:
    """From the first frame that is not the campaign's own, as text that HDF5 can hold."""
    frames = error.__traceback__
    own = ("pyirs.campaign.", "pyirs.optimizers.base")
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(own):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames))
    if len(text) > _MAX_TRACEBACK:
        text = f"{text[: _MAX_TRACEBACK // 2]}\n[...]\n{text[-_MAX_TRACEBACK // 2 :]}"
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """The search is slow, so it is repeated only once more modules are loaded."""
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be limited)

    return ThreadpoolController()


_limits: list[Any] = []
_limits_guard = threading.Lock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Sums depend on BLAS's thread count. The limit is process-wide, so the last thread to leave lifts it."""
    with _limits_guard:
        _limits.append(None if _limits else _thread_pools(len(sys.modules)).limit(limits=1))
    try:
        yield
    finally:
        with _limits_guard:
            if limit := _limits.pop():
                limit.restore_original_limits()
