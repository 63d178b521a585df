"""Time division, the paper's benchmark."""

from dataclasses import dataclass

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.base import check_realization
from pyirs.optimizers.climbing import ClimbingOptimizer, check_unused
from pyirs.optimizers.engine.dynamic_oma import solve_dynamic
from pyirs.optimizers.engine.mimo_ofdm.schemes import StreamOMA
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.schemes.oma import OMA


@dataclass(frozen=True, kw_only=True, repr=False)
class OMAOptimizer(ClimbingOptimizer):
    """One share of the time for each user, with the shares, powers and surfaces all optimized.

    ``R_k = τ_k log2(1 + p_k ‖h_k‖² / (τ_k σ²))`` with ``Σ τ_k = 1`` and ``Σ p_k = P``. :class:`OMASolution` has the
    rule for several cells. Deterministic; draws nothing from ``rng``.

    Args:
        objective: :class:`MaxMinRate` (the default), or any other objective.
        effort: How many searches to run, the later ones wider and from other starts. More never gives less.
        dynamic: Set the surfaces anew for each time share, instead of once for all. For a STAR surface this is time
            switching. It needs one cell, no eavesdroppers, and an objective that does not see the received powers.
        certify: Also set ``upper_bound``: a ``min_rate`` that no such OMA design can beat. It stays None where no bound
            is known.
    """

    dynamic: bool = False
    certify: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(dynamic=_checks.flag("dynamic", self.dynamic), certify=_checks.flag("certify", self.certify))

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """An :class:`OMASolution` for ``realization``."""
        check_realization(realization)
        if self.dynamic and realization.num_elements:
            check_unused(rng)
            solution = solve_dynamic(realization, self.objective, self.effort)
        else:
            solution = self._climb(realization, rng)
        return (
            self._certified("dynamic_oma" if self.dynamic else "oma", realization, solution)
            if self.certify
            else solution
        )

    @property
    def _switches_surfaces(self) -> bool:
        return self.dynamic

    def _schemes(self, realization: Realization) -> tuple[Scheme, Scheme]:
        return OMA(), StreamOMA()
