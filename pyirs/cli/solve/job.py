"""Solves draws, in this process or on all cores. A draw's result does not depend on where it ran."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pyirs.campaign.cpus import allotted_cpus, one_blas_thread
from pyirs.campaign.processes import WorkerProcesses
from pyirs.io.arrays.variables import BadFileError
from pyirs.io.designs.rows import Row, solution_row
from pyirs.model.realization import Realization
from pyirs.optimizers.base import Optimizer, UnsupportedProblemError

BATCH_SECONDS = 0.3
ALONE_SECONDS = 0.3  # enough to tell how long the rest will take
START_SECONDS = 2.0  # less work than this is done before workers would be ready

Outcome: TypeAlias = tuple[int, Row | str]  # a draw, and its design or why it failed


@dataclass(frozen=True)
class Job:
    channels: Sequence[Realization]
    optimizer: Optimizer
    seed: int
    without_irs: bool

    def problem(self, draw: int) -> Realization | str:
        """The realization, or what is wrong with this draw alone."""
        try:
            return self.channels[draw].without_irs() if self.without_irs else self.channels[draw]
        except BadFileError:
            raise
        except ValueError as error:
            return str(error)

    def solve(self, draw: int) -> Outcome:
        if isinstance(realization := self.problem(draw), str):
            return draw, realization
        try:
            solution = self.optimizer.solve(realization, np.random.default_rng([self.seed, draw]))
        except UnsupportedProblemError:
            raise
        except Exception as error:
            return draw, f"draw {draw}: {error}"
        return draw, solution_row(solution, realization)

    def batch(self, draws: list[int]) -> tuple[list[Outcome], float]:
        """The outcomes that there was time for, and the seconds that each took."""
        outcomes, start = [], time.perf_counter()
        with one_blas_thread():
            for draw in draws:
                outcomes.append(self.solve(draw))
                if time.perf_counter() - start > 2 * BATCH_SECONDS:
                    break
        return outcomes, (time.perf_counter() - start) / len(outcomes)


def outcomes(
    job: Job, draws: list[int], workers: int | None, check_signals: Callable[[], None]
) -> Generator[Outcome, None, None]:
    """By default the first draws are solved here, and workers start only if the rest are worth it."""
    waiting, start = deque(draws), time.perf_counter()
    count = workers or allotted_cpus()
    with one_blas_thread():
        while waiting and (count == 1 or not workers):
            check_signals()
            yield job.solve(waiting.popleft())
            spent, done = time.perf_counter() - start, len(draws) - len(waiting)
            if count > 1 and len(waiting) > 1 and spent > ALONE_SECONDS and spent / done * len(waiting) > START_SECONDS:
                break
    if waiting:
        yield from _on_workers(job, waiting, min(count, len(waiting)), check_signals)


def _on_workers(job: Job, waiting: deque[int], workers: int, check_signals: Callable[[], None]) -> Iterator[Outcome]:
    running: dict[Future[tuple[list[Outcome], float]], list[int]] = {}
    size = 1
    executor = WorkerProcesses(workers)
    try:
        while waiting or running:
            check_signals()
            while waiting and len(running) < 2 * workers:
                draws = [waiting.popleft() for _ in range(max(min(size, len(waiting) // workers), 1))]
                running[executor.submit(job.batch, draws)] = draws
            for future in wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done:
                found, seconds = future.result()
                waiting.extendleft(reversed(running.pop(future)[len(found) :]))
                size = min(int(BATCH_SECONDS / seconds), 16 * len(found))
                yield from found
    except BrokenExecutor:
        raise OSError("a worker process died, perhaps for lack of memory: give fewer --workers") from None
    finally:
        executor.shutdown(kill_workers=True)
