"""Where batches run: in this process, on worker processes of our own, or on the user's executor."""

import time
import uuid
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from pyirs.campaign.parallel import pickling
from pyirs.campaign.parallel.cpus import allotted_cpus
from pyirs.campaign.parallel.processes import WorkerProcesses
from pyirs.campaign.scenario import Scenario
from pyirs.campaign.trials import worker
from pyirs.campaign.trials.worker import Batch, BatchResult, Job, JobFactory

_SMALL_BYTES = 2**16


class WorkerDied(Exception):
    """The batch is lost, but the pool goes on."""


class Pool:
    """Runs each batch at once, in this process."""

    def __init__(self, scenario: Scenario, make_job: JobFactory) -> None:
        self._shipped, self._token = (make_job, scenario), uuid.uuid4().hex
        self._pickled: bytes | None = None
        self.has_threads = False  # whether one process takes several batches at a time
        self.on_slots: Callable[[int], None] = lambda count: None
        worker.jobs[self._token] = make_job(scenario, lambda count: self.on_slots(count))

    def width(self) -> int:
        """How many batches to keep under way."""
        return 1

    def slots_done(self) -> int:
        """Since the last call, in other processes. This process tells ``on_slots`` itself."""
        return 0

    def submit(self, batch: Batch, *, introduce: bool = False) -> Future[BatchResult | None]:
        """``introduce`` sends the scenario along, after a worker has asked for it."""
        if introduce and self._pickled is None:
            self._pickled = pickling.pickled(self._shipped)
        attach = introduce or len(self._pickled or b"") < _SMALL_BYTES
        return self._start(partial(worker.execute, self._token, self._pickled if attach else None, batch))

    def result(self, future: Future[BatchResult | None]) -> BatchResult | None:
        return future.result()

    def close(self) -> None:
        worker.jobs.pop(self._token, None)

    def _start(self, task: Any) -> Future[BatchResult | None]:
        future: Future[BatchResult | None] = Future()
        future.set_result(task())
        return future


class ProcessPool(Pool):
    """One executor per process, so that a death costs one batch and shows which."""

    def __init__(self, scenario: Scenario, make_job: JobFactory, workers: int) -> None:
        pickled = pickling.pickled((make_job, scenario))
        super().__init__(scenario, make_job)
        self._pickled, self._workers = pickled, workers
        self._idle: list[Any] = []
        self._busy: dict[Future[BatchResult | None], Any] = {}

    def width(self) -> int:
        return self._workers

    def slots_done(self) -> int:
        return sum(executor.progress() for executor in self._busy.values())

    def result(self, future: Future[BatchResult | None]) -> BatchResult | None:
        if isinstance(error := future.exception(), BrokenExecutor):
            self._busy.pop(future).shutdown(kill_workers=True)
            raise WorkerDied(str(error))
        self._idle.append(self._busy.pop(future))
        return future.result()

    def close(self) -> None:
        for executor in [*self._busy.values(), *self._idle]:
            executor.shutdown(kill_workers=True)
        super().close()

    def _start(self, task: Any) -> Future[BatchResult | None]:
        while True:
            if not self._idle:
                self._idle.append(WorkerProcesses(1))
            try:
                future = self._idle[-1].submit(task)
            except BrokenExecutor:  # it died while idle
                self._idle.pop().shutdown(kill_workers=True)
            else:
                self._busy[future] = self._idle.pop()
                return future


class GivenPool(Pool):
    """A Dask client or a ``concurrent.futures`` executor. It stays open, since it is the user's."""

    def __init__(self, scenario: Scenario, make_job: JobFactory, executor: Any, workers: int | None) -> None:
        super().__init__(scenario, make_job)
        self._client = executor if is_dask_client(executor) else None
        self._executor = executor.get_executor(pure=False) if self._client else executor
        self._workers = workers
        self._counted = (-float("inf"), 0)
        self._futures: set[Future[BatchResult | None]] = set()
        self.has_threads = isinstance(executor, ThreadPoolExecutor)

    def width(self) -> int:
        if self._workers or not self._client:
            return self._workers or getattr(self._executor, "_max_workers", None) or allotted_cpus()
        if time.monotonic() > self._counted[0] + 2:  # a cluster grows as its jobs start
            threads = self._client.nthreads().values()
            self._counted, self.has_threads = (time.monotonic(), sum(threads)), max(threads, default=1) > 1
        return 2 * max(self._counted[1], 1)  # a second batch in each queue hides the trip to the driver

    def result(self, future: Future[BatchResult | None]) -> BatchResult | None:
        self._futures.discard(future)
        try:
            return future.result()
        except (BrokenExecutor, CancelledError) as error:
            raise _stopped(error) from error
        except Exception as error:
            if type(error).__name__ == "KilledWorker":
                raise WorkerDied(str(error)) from error
            error.add_note("A worker could not run the scenario. Is each module that it imports installed there?")
            raise

    def close(self) -> None:
        for future in self._futures:
            future.cancel()
        super().close()

    def _start(self, task: Any) -> Future[BatchResult | None]:
        try:
            future = self._executor.submit(task)
        except BrokenExecutor as error:
            raise _stopped(error) from error
        self._futures.add(future)
        return future


def is_dask_client(executor: object) -> bool:
    return hasattr(executor, "get_executor") and hasattr(executor, "nthreads")


def check_executor(executor: object) -> None:
    if not (executor is None or isinstance(executor, Executor) or is_dask_client(executor)):
        raise TypeError(f"executor={executor!r} cannot run trials: give a Dask Client or a concurrent.futures.Executor")


def open_pool(scenario: Scenario, workers: int | None, executor: Any, make_job: JobFactory = Job) -> Pool:
    if executor is not None:
        return GivenPool(scenario, make_job, executor, workers)
    workers = workers or allotted_cpus()
    return ProcessPool(scenario, make_job, workers) if workers > 1 else Pool(scenario, make_job)


def _stopped(error: BaseException) -> RuntimeError:
    return RuntimeError(f"the executor has stopped ({error!r}). Finished trials are saved: run again with a new one")
