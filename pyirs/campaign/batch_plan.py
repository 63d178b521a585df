"""Decides which trials to run next. The results never depend on these choices."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from pyirs.campaign.scenario import Scenario
from pyirs.campaign.trials.effort_check import is_checked
from pyirs.campaign.trials.worker import Batch, BatchResult
from pyirs.results import statistics
from pyirs.store.table import (
    CHECK_EFFORT,
    CONVERGED,
    FAILED,
    MAX_ITERATIONS,
    PENDING,
    STORABLE,
    Array,
    Table,
    TrialKey,
    metric_field,
)

BATCH_SECONDS = 0.4
FIRST_CHECK = 32
FIRST_TRIALS = 10
_BUILDING_SHARE = 0.02  # of the time at a point, at most


class BatchPlan:
    """Takes the points in turn, so that an unfinished campaign already shows whole curves.

    A process builds a point anew whenever it comes back to it, so each stay is twice as long as the one before.
    """

    def __init__(self, scenario: Scenario, table: Table, retry_failed: bool, block: int, build_seconds: float) -> None:
        """``block`` trials are drawn together, and a point takes ``build_seconds`` to build."""
        self.scenario, self.table, self._block = scenario, table, block
        self._least_stay, self._stayed = build_seconds / _BUILDING_SHARE / max(BATCH_SECONDS, 1e-3), 0
        self.rows = table.grid.locate(scenario._grid)
        self.todo = _missing(scenario, table, self.rows, retry_failed)  # (points, optimizers, trials)
        points, _, trials = self.todo.shape
        self.limits = [min(FIRST_CHECK, trials) if scenario.stop_within else trials] * points
        self._running, self._stays = [0] * points, [1] * points
        self._queue = dict.fromkeys(range(points))
        self._again: deque[Batch] = deque()
        self._sizes: dict[int, int] = {}
        self._last_size = 1
        self.left = int(np.count_nonzero(self.todo))
        for point in range(points):
            self._advance(point)

    def take(self, workers: int, has_threads: bool) -> Batch | None:
        """The next batch, or None if none can start before another ends."""
        if self._again:
            return self._again.popleft()
        while self._queue:
            point = next(iter(self._queue))
            todo = self.todo[point, :, : self.limits[point]]
            open_trials = np.logical_or.reduce(todo)
            start = int(open_trials.argmax())
            self._stayed += 1
            stay = workers * max(self._least_stay, self._stays[point], 4 * has_threads)  # in batches
            if not open_trials[start] or self._stayed >= stay:
                del self._queue[point]
                self._stays[point] *= 2 if open_trials[start] else 1
                self._stayed = 0
            if open_trials[start]:
                stretch = min(max(workers / 32, 1), 4)  # a large cluster would swamp the driver with short batches
                size = int(self._sizes.get(point, self._last_size) * stretch)
                if has_threads:  # they all work at one point, so each needs a part of it
                    size = min(size, math.ceil(len(open_trials) / workers))
                window = todo[:, start : math.ceil((start + size) / self._block) * self._block]
                batch = Batch(point, int(self.rows[point]), start, window.copy(), 1.5 * stretch * BATCH_SECONDS)
                window[:] = False
                self._running[point] += 1
                self._queue[point] = None
                return batch
        return None

    def finish(self, batch: Batch, outcome: BatchResult) -> int:
        """Notes what is in the table now, and takes back what the worker had no time for. Returns the trials done."""
        undone = batch.wanted.copy()
        for number, name in enumerate(self.scenario.optimizers):
            if name in outcome.rows:
                undone[number, outcome.rows[name]["trial"] - batch.start] = False
        self.todo[batch.point, :, batch.start : batch.start + undone.shape[1]] |= undone
        asked, done = int(batch.wanted.sum()), int(batch.wanted.sum() - undone.sum())
        trials = undone.shape[1] * done / asked
        size = trials * min(BATCH_SECONDS / max(outcome.seconds, 1e-9), 16)
        self._sizes[batch.point] = self._last_size = min(max(int(size), 1), 50_000)
        self._running[batch.point] -= 1
        self._queue[batch.point] = None
        self.left -= done
        self._advance(batch.point)
        return done

    def lose(self, batch: Batch) -> bool:
        """Its worker died. Halves it to find a trial that kills workers; False once that one has killed three."""
        keys = np.argwhere(batch.wanted)
        if len(keys) == 1:
            if batch.deaths < 2:
                self._again.append(replace(batch, deaths=batch.deaths + 1))
            return batch.deaths < 2
        self._running[batch.point] += 1
        for half in np.array_split(keys, 2):
            wanted = np.zeros_like(batch.wanted)
            wanted[tuple(half.T)] = True
            self._again.append(replace(batch, wanted=wanted))
        return True

    def first_trials(self, number: int) -> set[TrialKey]:
        """The first few trials that this optimizer will run, from every point."""
        name, todo = list(self.scenario.optimizers)[number], self.todo[:, number]
        points = np.flatnonzero(todo.any(axis=1)).tolist()
        each = math.ceil(FIRST_TRIALS / max(len(points), 1))
        return {(name, int(self.rows[p]), t) for p in points for t in np.flatnonzero(todo[p])[:each].tolist()}

    def _advance(self, point: int) -> None:
        """Stop when sure. It looks only at fixed counts of trials, so timing cannot change where a point ends."""
        trials = self.todo.shape[2]
        while (limit := self.limits[point]) < trials and not self._running[point]:
            if self.todo[point, :, :limit].any():
                return
            if all(self._is_sure(name, point, limit) for name, n in self.scenario._counts.items() if n > limit):
                self.left -= int(np.count_nonzero(self.todo[point]))
                self.todo[point], self.limits[point] = False, trials
            else:
                self.limits[point] = min(limit + limit // 4, trials)

    def _is_sure(self, name: str, point: int, limit: int) -> bool:
        row = self.rows[point]
        status = self.table.arrays["status"][name][row, :limit]
        counted = (status == CONVERGED) | (status == MAX_ITERATIONS)
        for metric, width in (self.scenario.stop_within or {}).items():
            field = metric_field(metric) if metric in self.scenario.metrics else metric
            mean = statistics.mean(np.where(counted, self.table.arrays[field][name][row, :limit], np.nan))
            if field != metric and counted.any() and not mean.count:  # reported rates, which lack this metric
                continue
            if not (mean.count >= FIRST_CHECK and mean.high - mean.value <= width):
                return False
        return True


def _missing(scenario: Scenario, table: Table, rows: Array, retry_failed: bool) -> Array:
    todo = np.zeros((len(rows), len(scenario.optimizers), max(scenario._counts.values())), bool)
    wanted = sum(STORABLE[name] for name in scenario.store)
    for number, (name, count) in enumerate(scenario._counts.items()):
        status, solved = table.arrays["status"][name][rows, :count], table.solved(name)
        incomplete = solved[rows, :count] & (table.arrays["stored"][name][rows, :count] & wanted != wanted)
        if scenario.check_share:
            efforts = table.arrays[CHECK_EFFORT][name][rows, :count] if CHECK_EFFORT in table.arrays else np.nan
            unchecked = is_checked(np.arange(count), scenario.check_share) & ~np.isin(
                efforts, [0, scenario.check_effort]
            )
            incomplete |= solved[rows, :count] & unchecked
        retry = retry_failed or not solved.any()
        todo[:, number, :count] = (status == PENDING) | incomplete | ((status == FAILED) & retry)
    return todo
