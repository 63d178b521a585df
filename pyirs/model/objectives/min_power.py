"""The least power for given rates."""

from dataclasses import dataclass

from pyirs._ext.objectives.least_power import LeastPower
from pyirs.model.objectives.base import Objective, Outcome, PerUser, not_negative
from pyirs.model.objectives.formulation import Formulation, ServedProblem, balanced, demanding


@dataclass(frozen=True)
class MinPower(Objective):
    """Minimize what all stations, or in the uplink all users, send, subject to ``R_k ≥ rate``. ``value`` and
    ``history`` are in watts.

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


@dataclass(frozen=True)
class TotalPower(MinPower):
    """The power itself as the objective, near a design that spends ``usual_w``."""

    usual_w: float

    def _formulate(self, problem: ServedProblem) -> Formulation:
        demands, usual = self._demanded_nats(problem), self.usual_w / problem.power_w
        return Formulation(
            lambda: demanding(LeastPower(len(demands), usual, max(demands)), demands), -self.usual_w, level=1.0
        )
