"""The weighted sum rate, with demands."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyirs._ext.objectives.weighted_sum import WeightedSum
from pyirs.model.objectives.base import Objective, Outcome, PerUser, checked_weights, not_negative
from pyirs.model.objectives.formulation import BITS_PER_NAT, Formulation, ServedProblem, demanding


@dataclass(frozen=True, kw_only=True)
class SumRate(Objective):
    """Maximize ``Σ_k weights[k] R_k`` subject to ``R_k ≥ min_rate``. ``value`` and ``history`` are in bit/s/Hz.

    Where no design is found that meets ``min_rate``, the status is ``"infeasible"`` and the design is the
    one that came closest, with its true rates.

    Args:
        weights: (K,) numbers of at least 0. None for all 1.
        min_rate: The least rate in bit/s/Hz: one number for all users, or one per user.
    """

    weights: Sequence[float] | None = None
    min_rate: PerUser = 0

    _per_user = ("weights", "min_rate")
    _demand = "min_rate"
    _power_split = "water_filling"

    def __post_init__(self) -> None:
        vars(self).update(min_rate=not_negative("min_rate", self.min_rate), weights=checked_weights(self.weights))

    def _value(self, outcome: Outcome) -> float:
        return float(outcome.rates @ self._weights(len(outcome.rates)))

    def _formulate(self, problem: ServedProblem) -> Formulation:
        demands, given = self._demanded_nats(problem), self._weights(problem.realization.num_users)[problem.served]
        largest = float(given.max()) or 1.0
        weights = (given / largest).tolist()
        return Formulation(
            lambda: demanding(WeightedSum(len(weights), weights), demands),
            largest * BITS_PER_NAT,
            linear=(demands, weights),
            optional=sorted((k for k, demand in enumerate(demands) if not demand), key=lambda k: -weights[k]),
        )
