"""A scenario with its file."""

import os
from typing import Any, ClassVar

from pyirs import _checks
from pyirs._mistakes import KnownSettings
from pyirs.campaign import driver, script_options
from pyirs.campaign.parallel import pools
from pyirs.campaign.parallel.cpus import one_blas_thread
from pyirs.campaign.scenario import Scenario
from pyirs.results.results import Results
from pyirs.store.file.disk import locked
from pyirs.store.file.paths import checked_path, journal_folder

MAX_WORKERS = 10_000


class Campaign(KnownSettings):
    """A scenario and the HDF5 file that keeps its results.

    Args:
        scenario: What to simulate.
        path: The file. If it exists, it is resumed or grown, and never overwritten.
    """

    _elsewhere: ClassVar = {
        **dict.fromkeys(("workers", "executor", "retry_failed", "accept_changes", "progress"), "give it to run"),
        **dict.fromkeys(
            ("trials", "seed", "sweep", "optimizers", "store", "slots", "metrics"), "give it to the Scenario"
        ),
    }

    def __init__(self, scenario: Scenario, path: str | os.PathLike[str]) -> None:
        if not isinstance(scenario, Scenario):
            raise TypeError(f"scenario={scenario!r} is not a Scenario: build one with pyirs.Scenario(...)")
        self.scenario = scenario
        self.path = checked_path(path)

    def run(
        self,
        workers: int | None = None,
        executor: Any = None,
        *,
        retry_failed: bool = False,
        accept_changes: bool = False,
        progress: bool = True,
    ) -> Results:
        """Computes the trials that the file lacks. After any interruption, the same call resumes.

        Args:
            workers: The number of processes; by default one per allotted CPU. With 1, trials run in this process.
                Beside ``executor``, the number of batches to keep under way.
            executor: A Dask ``Client`` or a ``concurrent.futures.Executor`` to run on. It is left open.
            retry_failed: Run the failed trials again.
            accept_changes: "I know, go on": resume although the scene, or an optimizer's settings or code, has
                changed. Stored trials stay as they are, and ``Results.runs`` records what was accepted.
            progress: Show a progress bar.

        Returns:
            This scenario's results. :func:`load` also gives whatever else the file holds.

        Raises:
            ValueError: The file holds results of another seed, scene or setting, or is no campaign. It is unchanged.
            RuntimeError: Another run is writing the file, or the first trials all failed.
            OSError: The file cannot be written. What was saved is safe.
        """
        scenario, path = self.scenario, self.path
        accept_changes = _checks.flag("accept_changes", accept_changes)
        if shell := script_options.current.get():
            scenario, path = shell.scaled(scenario), shell.place(path)
            workers, executor = shell.workers or workers, executor if shell.executor is None else shell.executor
            retry_failed, accept_changes = shell.retry_failed or retry_failed, shell.accept_changes or accept_changes
        workers = None if workers is None else _checks.count("workers", workers, most=MAX_WORKERS)
        pools.check_executor(executor)
        retry_failed, progress = _checks.flag("retry_failed", retry_failed), _checks.flag("progress", progress)
        options = driver.Options(workers, executor, retry_failed, accept_changes, progress)
        with locked(journal_folder(path), path), one_blas_thread():
            table = driver.complete(scenario, path, options)
        results = Results(table.reshaped(scenario._grid, scenario._counts))
        if shell:
            shell.done.append((self.scenario, path, results))
        return results

    def __repr__(self) -> str:
        return f"Campaign({self.scenario!r}, {str(self.path)!r})"
