"""Proportional fairness."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyirs._ext.objectives.geometric_mean import GeometricMean
from pyirs.model.objectives.base import Objective, Outcome, checked_weights
from pyirs.model.objectives.formulation import Formulation, ServedProblem


@dataclass(frozen=True)
class ProportionalFair(Objective):
    """Maximize the geometric mean ``Π_k R_k^(weights[k] / Σ weights)``. ``value`` and ``history`` are in bit/s/Hz.

    A user with no channel makes the value 0; the others are then served fairly among themselves.

    Args:
        weights: (K,) numbers of at least 0. None for all 1.
    """

    weights: Sequence[float] | None = None

    _needs_everyone = True
    _per_user = ("weights",)

    def __post_init__(self) -> None:
        vars(self).update(weights=checked_weights(self.weights))

    def _value(self, outcome: Outcome) -> float:
        weights = self._weights(len(outcome.rates))
        return float(np.prod(outcome.rates ** (weights / weights.sum())))

    def _formulate(self, problem: ServedProblem) -> Formulation:
        weights = self._weights(problem.realization.num_users)[problem.served]
        shares = (weights / weights.sum()).tolist()
        return Formulation(lambda: GeometricMean(len(shares), shares))
