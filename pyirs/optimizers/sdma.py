"""Linear precoding, with no cancellation."""

from dataclasses import dataclass

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.climbing import ClimbingOptimizer
from pyirs.optimizers.engine.mimo_ofdm.schemes import StreamSDMA
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.schemes.sdma import SDMA


@dataclass(frozen=True, kw_only=True, repr=False)
class SDMAOptimizer(ClimbingOptimizer):
    """Beamformers and surfaces optimized together, from several starts, for users who treat other streams as noise.

    ``R_k = log2(1 + |h_k w_k|² / (Σ_{i ≠ k} |h_k w_i|² + σ²))``. Deterministic; draws nothing from ``rng``.

    Args:
        objective: :class:`MaxMinRate` (the default), or any other objective.
        effort: How many searches to run, the later ones wider and from other starts. More never gives less.
        certify: Also set ``upper_bound``: a ``min_rate`` that no SDMA design can beat. It stays None where no bound
            is known.
    """

    certify: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(certify=_checks.flag("certify", self.certify))

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """An :class:`SDMASolution` for ``realization``."""
        solution = self._climb(realization, rng)
        return self._certified("sdma", realization, solution) if self.certify else solution

    def _schemes(self, realization: Realization) -> tuple[Scheme, Scheme]:
        return SDMA(), StreamSDMA()
