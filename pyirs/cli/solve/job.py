"""How a campaign's worker solves a batch of a file's draws. A draw's result does not depend on where it ran."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from pyirs.campaign.scenario import Scenario
from pyirs.campaign.trials.worker import Batch, Job, Outcome
from pyirs.io.arrays.variables import BadFileError
from pyirs.io.designs.rows import Row, solution_row
from pyirs.model.realization import Realization
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.store.fields.solutions import one_row
from pyirs.store.table import FAILED, STATUSES, join

NAME = "solve"  # of the scenario's one optimizer


def problem(scenario: Scenario, draw: int, without_irs: bool) -> Realization | str:
    """The realization, or what is wrong with this draw alone."""
    try:
        return scenario.network[draw].without_irs() if without_irs else scenario.network[draw]
    except BadFileError:
        raise
    except ValueError as error:
        return str(error)


class DrawJob(Job):
    """Keeps all that the output has of a design. A damaged file or an unsupported problem ends the run."""

    def __init__(self, scenario: Scenario, report: Callable[[int], None], without_irs: bool) -> None:
        super().__init__(scenario, report)
        self._without_irs = without_irs
        self._stop: BaseException | None = None

    def run(self, batch: Batch) -> Outcome:
        if self._stop:
            raise self._stop
        rows, errors, start = [], {}, perf_counter()
        try:
            for draw in (batch.start + np.flatnonzero(batch.wanted[0])).tolist():
                if isinstance(found := self._solve(draw), str):
                    errors[NAME, batch.row, draw], found = found, {"status": STATUSES[FAILED]}
                fields = {"point": batch.row, "status": np.int8(STATUSES.index(found.pop("status")))}
                fields |= {f"designs/{name}": value for name, value in found.items() if value is not None}
                rows.append(one_row(draw, {name: np.asarray(value) for name, value in fields.items()}))
                if perf_counter() - start > batch.seconds:
                    break
        except BaseException as stop:  # the next batch raises it, so that this one's finished draws are kept
            if not rows:
                raise
            self._stop = stop
        return Outcome({NAME: join(rows)}, errors, perf_counter() - start)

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
        return solution_row(solution, realization)
