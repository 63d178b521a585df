"""Time division, the paper's benchmark."""

from dataclasses import dataclass

import numpy as np

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.base import check_realization
from pyirs.optimizers.engine.noma import NOMA
from pyirs.optimizers.engine.oma import OMA
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.pursuit import ClimbingOptimizer, max_min, pursue


@dataclass(frozen=True, kw_only=True, repr=False)
class OMAOptimizer(ClimbingOptimizer):
    """One time slot per user, with the slot lengths, powers and phases all optimized.

    ``R_k = τ_k log2(1 + p_k ‖h_k‖² / (τ_k σ²))`` with ``Σ τ_k = 1`` and ``Σ p_k = P``. Deterministic; ignores ``rng``.

    Args:
        objective: :class:`MaxMinRate` (the default), :class:`SumRate` or :class:`MinPower`.
        dynamic: Set the phases anew for each slot, instead of once for all.
    """

    dynamic: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "dynamic", _checks.flag("dynamic", self.dynamic))

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """An :class:`OMASolution` for ``realization``."""
        check_realization(realization)
        if not (self.dynamic and realization.num_elements):
            return pursue(OMA(), realization, self.objective)
        only_one = np.eye(realization.num_users).tolist()
        slot_phases = [max_min(NOMA(), Problem(realization, demands)).phases for demands in only_one]
        channels = [realization.combined(phases)[user] for user, phases in enumerate(slot_phases)]
        allocation = pursue(OMA(), realization.without_irs().replace(direct=channels), self.objective)
        return allocation.evaluate(realization, phases=slot_phases[0], slot_phases=slot_phases)
