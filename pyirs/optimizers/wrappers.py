"""Baselines and impairments that wrap any optimizer. They nest in any order.

A wrapper draws its random numbers before its optimizer does, so under one seed all rivals meet the same ones.
"""

from dataclasses import dataclass

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real, Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import OMASolution, Solution
from pyirs.optimizers.base import Optimizer, check_is_optimizer, check_realization, checked_solve


@dataclass(frozen=True, repr=False)
class WithoutIRS(Optimizer):
    """Solves the network that has no surface: the solution's ``phases`` are empty.

    An ``upper_bound`` is for that network too. A design that uses a surface may beat it.

    Args:
        optimizer: Solves ``realization.without_irs()``.
    """

    optimizer: Optimizer

    def __post_init__(self) -> None:
        check_is_optimizer("optimizer", self.optimizer)

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        check_realization(realization)
        solution = checked_solve(self.optimizer, realization.without_irs(), rng)
        return _with_fixed_phases(solution, realization, np.empty(0), solution.upper_bound)


@dataclass(frozen=True, repr=False)
class RandomPhases(Optimizer):
    """Leaves the surfaces at random phases, and optimizes the rest.

    The phases are independent and uniform on [0, 2π), or on the levels of a B-bit surface. One setting serves
    all time slots. Where there is a surface, ``upper_bound`` is None, since other phases may do better.

    Args:
        optimizer: Solves ``realization.with_phases(phases)``, which has no surface left to design.
    """

    optimizer: Optimizer

    def __post_init__(self) -> None:
        check_is_optimizer("optimizer", self.optimizer)

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        check_realization(realization)
        generator = _checks.generator(rng)
        phases = realization.quantize(generator.uniform(0, 2 * np.pi, realization.num_elements))
        solution = checked_solve(self.optimizer, realization.with_phases(phases), generator)
        return _with_fixed_phases(solution, realization, phases, None if len(phases) else solution.upper_bound)


def _with_fixed_phases(solution: Solution, realization: Realization, phases: Real, bound: float | None) -> Solution:
    """A design made with no surface to set, as a design for the whole of ``realization``."""
    if isinstance(solution, OMASolution):
        return solution.evaluate(realization, phases=phases, upper_bound=bound, slot_phases=None)
    return solution.evaluate(realization, phases=phases, upper_bound=bound)
