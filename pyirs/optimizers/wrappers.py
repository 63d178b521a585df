"""Baselines and impairments that wrap any optimizer. They nest in any order.

A wrapper draws its random numbers before its optimizer does, so under one seed all rivals meet the same ones.
"""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Real, Seed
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


@dataclass(frozen=True, repr=False)
class ImperfectCSI(Optimizer):
    """Designs on an estimate of the channels, and is scored on the true ones.

    The estimate is ``ĥ = h + e``, as least squares gives it, with independent Gaussian errors
    ``e ~ CN(0, 10^(nmse_db / 10) mean|h|²)``. Here h is, in turn, each user's (N,) direct link and its (M, N)
    cascade through each surface, and the mean is over the entries of h. A blocked link is known to be blocked.

    ``rates`` are the true ones. ``status`` and ``history`` are what the optimizer believed, so a demand that
    it reports as met may be missed: compare ``rates`` with the demand. ``upper_bound`` is None.

    Args:
        optimizer: Takes the estimate for the truth.
        nmse_db: The normalized mean squared error ``E‖e‖² / ‖h‖²`` in dB, from -300 to 60.
    """

    optimizer: Optimizer
    _: KW_ONLY
    nmse_db: float

    def __post_init__(self) -> None:
        check_is_optimizer("optimizer", self.optimizer)
        object.__setattr__(self, "nmse_db", _checks.within("nmse_db", self.nmse_db, -300, 60))

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        check_realization(realization)
        generator = _checks.generator(rng)
        return checked_solve(self.optimizer, self._estimate(realization, generator), generator).evaluate(realization)

    def _estimate(self, realization: Realization, generator: np.random.Generator) -> Realization:
        # The direct links come first, so that their errors do not depend on the surfaces.
        direct = self._with_error(realization.direct, generator)
        cascade = realization.cascade.copy()
        for part in realization.slices:
            if part.stop > part.start:
                cascade[:, part] = self._with_error(cascade[:, part], generator)
        return realization.replace(direct=direct, cascade=cascade)

    def _with_error(self, links: Complex, generator: np.random.Generator) -> Complex:
        rows = links.reshape(len(links), -1)
        deviation = np.linalg.norm(rows, axis=1, keepdims=True) * np.sqrt(10 ** (self.nmse_db / 10) / 2 / rows.shape[1])
        errors = generator.standard_normal((len(rows), 2 * rows.shape[1])).view(complex)
        return (rows + deviation * errors).reshape(links.shape)


def _with_fixed_phases(solution: Solution, realization: Realization, phases: Real, bound: float | None) -> Solution:
    """A design made with no surface to set, as a design for the whole of ``realization``."""
    if isinstance(solution, OMASolution):
        return solution.evaluate(realization, phases=phases, upper_bound=bound, slot_phases=None)
    return solution.evaluate(realization, phases=phases, upper_bound=bound)
