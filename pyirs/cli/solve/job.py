"""How a campaign's worker solves a batch of a file's draws. A draw's result does not depend on where it ran."""

from collections.abc import Callable
from itertools import groupby
from time import perf_counter
from typing import TypeAlias

import numpy as np

from pyirs.campaign.scenario import Scenario
from pyirs.campaign.trials.worker import Batch, BatchResult, Job
from pyirs.io.arrays.variables import BadFileError
from pyirs.io.designs.rows import Row, solution_row
from pyirs.model.realization import Realization
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.store.table import FAILED, STATUSES, Rows, join

NAME = "solve"  # of the scenario's one optimizer

Keeper: TypeAlias = Callable[[int, Realization], None]


def problem(scenario: Scenario, draw: int, without_irs: bool) -> Realization | str:
    """The realization, or what is wrong with this draw alone."""
    try:
        return scenario.network[draw].without_irs() if without_irs else scenario.network[draw]
    except BadFileError:
        raise
    except ValueError as error:
        return str(error)


class DrawJob(Job):
    """Keeps all that the output has of a design. A damaged file or an unsupported problem ends the run.

    In the main process, ``keep`` gets each solved draw's channels, which then need not be read again for the output.
    """

    def __init__(
        self, scenario: Scenario, report: Callable[[int], None], without_irs: bool, keep: Keeper | None
    ) -> None:
        super().__init__(scenario, report)
        self._without_irs, self._keep = without_irs, keep
        self._stop: BaseException | None = None

    def run(self, batch: Batch) -> BatchResult:
        if self._stop:
            raise self._stop
        rows, errors, start = [], {}, perf_counter()
        try:
            for draw in (batch.start + np.flatnonzero(batch.wanted[0])).tolist():
                if isinstance(found := self._solve(draw), str):
                    errors[NAME, batch.row, draw], found = found, {"status": STATUSES[FAILED]}
                fields = {"trial": draw, "point": batch.row, "status": np.int8(STATUSES.index(found.pop("status")))}
                fields |= {f"designs/{name}": value for name, value in found.items() if value is not None}
                rows.append({name: np.asarray(value) for name, value in fields.items()})
                if perf_counter() - start > batch.seconds:
                    break
        except BaseException as stop:  # the next batch raises it, so that this one's finished draws are kept
            if not rows:
                raise
            self._stop = stop
        return BatchResult({NAME: _stacked(rows)}, errors, perf_counter() - start)

    def _solve(self, draw: int) -> Row | str:
        if isinstance(realization := problem(self.scenario, draw, self._without_irs), str):
            return realization
        try:
            rng = np.random.default_rng([self.scenario.seed, draw])
            solution = self.scenario.optimizers[NAME].solve(realization, rng)
        except UnsupportedProblemError:
            raise
        except Exception as error:
            return f"draw {draw}: {error}"
        if self._keep:
            self._keep(draw, realization)
        return solution_row(solution, realization)


def _stacked(rows: list[Row]) -> Rows:
    """Neighbouring draws nearly always have the same arrays, which are quicker to stack than to pad."""
    runs = (list(run) for _, run in groupby(rows, lambda row: [(name, each.shape) for name, each in row.items()]))
    return join([{name: np.array([row[name] for row in run]) for name in run[0]} for run in runs])
