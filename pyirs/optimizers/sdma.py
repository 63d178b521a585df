"""Linear precoding, with no cancellation."""

from dataclasses import dataclass

from pyirs._arrays import Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.engine.pursuit import ClimbingOptimizer, pursue
from pyirs.optimizers.engine.sdma import SDMA


@dataclass(frozen=True, kw_only=True, repr=False)
class SDMAOptimizer(ClimbingOptimizer):
    """Beamformers and phases optimized together, from several starts, for users who treat other streams as noise.

    ``R_k = log2(1 + |h_k w_k|² / (Σ_{i ≠ k} |h_k w_i|² + σ²))``. Deterministic; ignores ``rng``.

    Args:
        objective: :class:`MaxMinRate` (the default), :class:`SumRate` or :class:`MinPower`.
    """

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """An :class:`SDMASolution` for ``realization``."""
        return pursue(SDMA(), realization, self.objective)
