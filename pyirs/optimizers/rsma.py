"""Rate splitting with one common stream."""

from dataclasses import dataclass

from pyirs._arrays import Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.engine.pursuit import ClimbingOptimizer, best_of, pursue
from pyirs.optimizers.engine.rsma import RSMA, as_rate_splitting, special_cases


@dataclass(frozen=True, kw_only=True, repr=False)
class RSMAOptimizer(ClimbingOptimizer):
    """Private streams as in SDMA, beside one common stream that the users decode first and whose rate they share.

    SDMA, and NOMA for K = 2, are special cases. Their best designs are starts and candidates, so the result is
    never worse than :class:`SDMAOptimizer`'s, nor than :class:`JointOptimizer`'s for K = 2.
    :class:`RSMASolution` has the rates. Deterministic; ignores ``rng``.

    Args:
        objective: :class:`MaxMinRate` (the default), :class:`SumRate` or :class:`MinPower`.
    """

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """An :class:`RSMASolution` for ``realization``."""
        found = pursue(RSMA(), realization, self.objective)
        rivals = [pursue(scheme, realization, self.objective) for scheme in special_cases(realization.num_users)]
        return best_of(self.objective, found, *(as_rate_splitting(realization, rival) for rival in rivals))
