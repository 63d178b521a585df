"""The paper's objective."""

from dataclasses import dataclass

from pyirs.model.objectives.base import Objective, Outcome
from pyirs.model.objectives.formulation import Formulation, ServedProblem, balanced


@dataclass(frozen=True)
class MaxMinRate(Objective):
    """Maximize ``min_k R_k`` within the power budget. ``value`` and ``history`` are in bit/s/Hz."""

    _needs_everyone = True
    _power_split = "equal_rates"

    def _value(self, outcome: Outcome) -> float:
        return float(outcome.rates.min())

    def _formulate(self, problem: ServedProblem) -> Formulation:
        return balanced([1.0] * len(problem.served))


MAX_MIN = MaxMinRate()
