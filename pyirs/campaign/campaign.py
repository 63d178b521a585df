"""A scenario with its file."""

import os
from typing import Any

from pyirs import _checks
from pyirs.campaign import pools, worker
from pyirs.campaign import script_options as shell
from pyirs.campaign.driver import complete
from pyirs.campaign.scenario import Scenario
from pyirs.results.results import Results, checked_path
from pyirs.store.disk import locked
from pyirs.store.reading import journal_folder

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
        with locked(journal_folder(path), path), worker.one_blas_thread():
            table = complete(scenario, path, workers, executor, retry_failed, progress)
        results = Results(table.reshaped(scenario._grid, scenario._counts))
        if options:
            options.done.append((self.scenario, path, results))
        return results

    def __repr__(self) -> str:
        return f"Campaign({self.scenario!r}, {str(self.path)!r})"
