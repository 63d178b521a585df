"""Rate splitting with one common stream in each cell."""

from dataclasses import dataclass

from pyirs._arrays import Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.climbing import ClimbingOptimizer
from pyirs.optimizers.engine.mimo_ofdm.schemes import StreamRSMA
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.schemes.rsma import RSMA


@dataclass(frozen=True, kw_only=True, repr=False)
class RSMAOptimizer(ClimbingOptimizer):
    """Private streams as in SDMA, beside one common stream that the users decode first and whose rate they share.

    SDMA, and NOMA for K = 2, are special cases. Their best designs are starts and candidates, so the result is
    never worse than :class:`SDMAOptimizer`'s, nor than :class:`JointOptimizer`'s for K = 2.
    :class:`RSMASolution` has the rates. Deterministic; draws nothing from ``rng``.

    Args:
        objective: :class:`MaxMinRate` (the default), or any other objective.
        effort: How many searches to run, the later ones wider and from other starts. More never gives less.
    """

    supported_features = ("coupling",)

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """An :class:`RSMASolution` for ``realization``."""
        return self._climb(realization, rng)

    def _schemes(self, realization: Realization) -> tuple[Scheme, Scheme]:
        return RSMA(), StreamRSMA()
