"""What the optimizers that run on the compiled climb share."""

from abc import abstractmethod
from dataclasses import dataclass

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.objectives import MAX_MIN, Objective, check_objective
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.base import Optimizer, check_realization
from pyirs.optimizers.engine.pursuit import merit, pursue
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.per_cell import PerCell

MAX_EFFORT = 1000
TIE = 2e-5  # coordination that gains less than this share has gained only the climb's own error


@dataclass(frozen=True, kw_only=True, repr=False)
class ClimbingOptimizer(Optimizer):
    """A scheme, an objective and an effort."""

    objective: Objective = MAX_MIN
    effort: int = 1

    def __post_init__(self) -> None:
        check_objective(self.objective)
        vars(self).update(effort=_checks.count("effort", self.effort, most=MAX_EFFORT))

    @abstractmethod
    def _scheme(self, realization: Realization) -> Scheme: ...

    def _climb(self, realization: Realization, rng: Seed) -> Solution:
        check_realization(realization)
        check_unused(rng)
        scheme = self._scheme(realization)
        if not realization._several_cells:
            return pursue(scheme, realization, self.objective, self.effort)
        apart = PerCell(self).solve(realization, 0)
        together = pursue(scheme, realization, self.objective, self.effort, [apart])
        # Under max-min, a cell that disturbs nobody must not be throttled for nothing.
        tied = merit(apart)[0] == merit(together)[0] and abs(together.value - apart.value) <= TIE * abs(apart.value)
        return apart if tied and apart.sum_rate > together.sum_rate else together

    def _certified(self, scheme: str, realization: Realization, solution: Solution) -> Solution:
        from pyirs.optimizers.certificate import upper_bound  # loads SciPy

        return solution.evaluate(realization, upper_bound=upper_bound(scheme, realization, solution))


def check_unused(rng: Seed) -> None:
    """Refuses a bad seed, without the cost of making a generator of a good one."""
    if rng is not None and not (type(rng) is int and rng >= 0):
        _checks.generator(rng)
