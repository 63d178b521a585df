"""Where batches run: in this process, on worker processes of our own, or on the user's executor."""

import copy
import os
import signal
import threading
import time
import uuid
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import suppress
from functools import partial
from typing import Any

import loky

from pyirs.campaign import shipping, worker
from pyirs.campaign.scenario import Scenario
from pyirs.campaign.worker import Batch, Job, Outcome

_SMALL_BYTES = 2**16
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerDied(Exception):
    """The batch is lost, but the pool goes on."""


class Pool:
    """Runs each batch at once, in this process."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._token = scenario, uuid.uuid4().hex
        self._pickled: bytes | None = None
        own = copy.copy(scenario)
        with suppress(Exception):  # as on a worker, what an optimizer notes on itself stays out of the user's settings
            own.__dict__["optimizers"] = copy.deepcopy(scenario.optimizers)
        worker.jobs[self._token] = Job(own)

    def slots(self) -> int:
        """How many batches to keep under way."""
        return 1

    def submit(self, batch: Batch, *, introduce: bool = False) -> Future[Outcome | None]:
        """``introduce`` sends the scenario along, after a worker has asked for it."""
        if introduce and self._pickled is None:
            self._pickled = shipping.pickled(self._scenario)
        attach = introduce or len(self._pickled or b"") < _SMALL_BYTES
        return self._start(partial(worker.execute, self._token, self._pickled if attach else None, batch))

    def result(self, future: Future[Outcome | None]) -> Outcome | None:
        return future.result()

    def close(self) -> None:
        worker.jobs.pop(self._token, None)

    def _start(self, task: Any) -> Future[Outcome | None]:
        future: Future[Outcome | None] = Future()
        future.set_result(task())
        return future


class ProcessPool(Pool):
    """One executor per process, so that a death costs one batch and shows which."""

    def __init__(self, scenario: Scenario, workers: int) -> None:
        pickled = shipping.pickled(scenario)
        super().__init__(scenario)
        self._pickled, self._workers = pickled, workers
        self._idle: list[Any] = []
        self._busy: dict[Future[Outcome | None], Any] = {}

    def slots(self) -> int:
        return self._workers

    def result(self, future: Future[Outcome | None]) -> Outcome | None:
        if isinstance(error := future.exception(), BrokenExecutor):
            self._busy.pop(future).shutdown(kill_workers=True)
            raise WorkerDied(str(error))
        self._idle.append(self._busy.pop(future))
        return future.result()

    def close(self) -> None:
        for executor in [*self._busy.values(), *self._idle]:
            executor.shutdown(kill_workers=True)
        super().close()

    def _start(self, task: Any) -> Future[Outcome | None]:
        while True:
            if not self._idle:
                setup = {"initializer": _serve, "initargs": (os.getpid(),), "env": _ONE_THREAD}
                self._idle.append(loky.ProcessPoolExecutor(1, **setup))
            try:
                future = self._idle[-1].submit(task)
            except BrokenExecutor:  # it died while idle
                self._idle.pop().shutdown(kill_workers=True)
            else:
                self._busy[future] = self._idle.pop()
                return future


class GivenPool(Pool):
    """A Dask client or a ``concurrent.futures`` executor. It stays open, since it is the user's."""

    def __init__(self, scenario: Scenario, executor: Any, workers: int | None) -> None:
        super().__init__(scenario)
        self._client = executor if is_dask_client(executor) else None
        self._executor = executor.get_executor(pure=False) if self._client else executor
        self._workers = workers
        self._counted = (-float("inf"), 0)
        self._futures: set[Future[Outcome | None]] = set()

    def slots(self) -> int:
        if self._workers or not self._client:
            return self._workers or getattr(self._executor, "_max_workers", None) or loky.cpu_count()
        if time.monotonic() > self._counted[0] + 2:  # a cluster grows as its jobs start
            self._counted = time.monotonic(), sum(self._client.nthreads().values())
        return 2 * max(self._counted[1], 1)  # a second batch in each queue hides the trip to the driver

    def result(self, future: Future[Outcome | None]) -> Outcome | None:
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

    def _start(self, task: Any) -> Future[Outcome | None]:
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


def open_pool(scenario: Scenario, workers: int | None, executor: Any) -> Pool:
    if executor is not None:
        return GivenPool(scenario, executor, workers)
    workers = workers or loky.cpu_count()
    return ProcessPool(scenario, workers) if workers > 1 else Pool(scenario)


def _stopped(error: BaseException) -> RuntimeError:
    return RuntimeError(f"the executor has stopped ({error!r}). Finished trials are saved: run again with a new one")


def _serve(driver: int) -> None:
    """Leaves Ctrl-C to the driver, and ends this worker when the driver is killed."""

    def watch() -> None:
        while os.getppid() == driver:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
