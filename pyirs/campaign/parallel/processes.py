"""Worker processes that use one thread each, leave Ctrl-C to their driver, and end when it dies."""

import multiprocessing
import os
import signal
import threading
from contextlib import suppress
from typing import Any

import loky

from pyirs.campaign.parallel.cpus import ONE_THREAD

_to_driver: Any = None


class WorkerProcesses(loky.ProcessPoolExecutor):
    def __init__(self, workers: int) -> None:
        self._to_workers, theirs = multiprocessing.Pipe()
        super().__init__(workers, initializer=_serve, initargs=(theirs,), env=ONE_THREAD)

    def progress(self) -> int:
        """The sum of what the workers have reported since the last call."""
        total = 0
        with suppress(EOFError, OSError):
            while self._to_workers.poll():
                total += self._to_workers.recv()
        return total


def report_progress(count: int) -> None:
    """Does nothing in a process that is not one of these workers."""
    if _to_driver is not None:
        _to_driver.send(count)


def _serve(to_driver: Any) -> None:
    global _to_driver
    _to_driver, parent = to_driver, os.getppid()

    def watch() -> None:
        # The pipe closes with the driver, on every system. A fork of the driver may hold it open, but then
        # the parent's id changes, which on Windows it never does.
        with suppress(EOFError, OSError):
            while not to_driver.poll(0.5) and os.getppid() == parent:
                pass
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
