"""The least power for given rates."""

from dataclasses import dataclass

from pyirs.model.objectives.base import Objective, Outcome, PerUser, not_negative
from pyirs.model.objectives.formulation import Formulation, ServedProblem, balanced


@dataclass(frozen=True)
class MinPower(Objective):
    """Minimize what all stations send, subject to ``R_k ≥ rate``. ``value`` and ``history`` are in watts.

    Each station's budget is the most that it may spend. Where no design within the budgets is found, the
    status is ``"infeasible"`` and the design is the one that came closest, with its true rates.

    Args:
        rate: The least rate in bit/s/Hz: one number for all users, or one per user.
    """

    rate: PerUser

    _unit = "W"
    _minimizes = True
    _power_split = "equal_rates"
    _per_user = ("rate",)
    _demand = "rate"

    def __post_init__(self) -> None:
        vars(self).update(rate=not_negative("rate", self.rate))

    def _value(self, outcome: Outcome) -> float:
        return outcome.power_w

    def _formulate(self, problem: ServedProblem) -> Formulation:
        """The demands' own ratios: the least power is the budget at which the best balanced rates just meet them."""
        demands = self._demanded_nats(problem)
        return balanced([demand / max(demands) for demand in demands])
