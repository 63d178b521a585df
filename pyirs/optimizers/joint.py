"""The fast optimizer for NOMA."""

from dataclasses import dataclass

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.engine.noma import NOMA
from pyirs.optimizers.engine.pursuit import ClimbingOptimizer, pursue


@dataclass(frozen=True, kw_only=True, repr=False)
class JointOptimizer(ClimbingOptimizer):
    """NOMA with the phases, powers, beamformers and decoding order optimized together. The recommended optimizer.

    A compiled quasi-Newton climb from several starts, each iteration of which costs O(KMN). It designs for B-bit
    phases, phase-dependent amplitudes and imperfect cancellation. It is deterministic and ignores ``rng``.

    Args:
        objective: :class:`MaxMinRate` (the default), :class:`SumRate` or :class:`MinPower`.
        certify: Also set ``upper_bound``: a ``min_rate`` that no NOMA design can beat, under any decoding order.
    """

    certify: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "certify", _checks.flag("certify", self.certify))

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """A :class:`NOMASolution` for ``realization``."""
        solution = pursue(NOMA(), realization, self.objective)
        if not self.certify:
            return solution
        from pyirs.optimizers.certificate import upper_bound  # loads SciPy

        return solution.evaluate(realization, upper_bound=upper_bound(realization, solution))
