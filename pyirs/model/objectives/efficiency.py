"""Energy efficiency."""

import math
from dataclasses import dataclass

from pyirs import _checks
from pyirs._ext.objectives.weighted_sum import WeightedSum
from pyirs.model.objectives.base import Objective, Outcome, PerUser, not_negative
from pyirs.model.objectives.formulation import BITS_PER_NAT, Formulation, ServedProblem, demanding


@dataclass(frozen=True, kw_only=True)
class EnergyEfficiency(Objective):
    """Maximize ``Σ_k R_k / (power_w / amplifier_efficiency + circuit_w + M element_w + P_A)``, with ``R_k ≥ min_rate``.

    ``power_w`` is what the stations send, which may be less than their budgets, and P_A is what active surfaces spend.
    M is 0 where the surfaces are left out. ``value`` and ``history`` are in bit/s/Hz per watt: times the bandwidth,
    that is bits per joule. Demands that cannot be met are reported as for :class:`SumRate`.

    Args:
        circuit_w: All power that does not depend on the design, in watts. Above 0, or silence would be best.
        amplifier_efficiency: Of the stations' amplifiers: above 0 and at most 1.
        element_w: What each reflecting element takes, in watts.
        min_rate: The least rate in bit/s/Hz: one number for all users, or one per user.
    """

    circuit_w: float
    amplifier_efficiency: float = 1
    element_w: float = 0
    min_rate: PerUser = 0

    _unit = "bit/s/Hz/W"
    _per_user = ("min_rate",)
    _demand = "min_rate"
    _power_split = "water_filling"

    def __post_init__(self) -> None:
        vars(self).update(
            circuit_w=_checks.within("circuit_w", _checks.positive("circuit_w", self.circuit_w), 1e-30, 1e30),
            amplifier_efficiency=_checks.within("amplifier_efficiency", self.amplifier_efficiency, 1e-6, 1),
            element_w=_checks.within("element_w", self.element_w, 0, 1e30),
            min_rate=not_negative("min_rate", self.min_rate),
        )

    def _value(self, outcome: Outcome) -> float:
        fixed_w = self.circuit_w + outcome.elements * self.element_w
        return float(outcome.rates.sum()) / (outcome.power_w / self.amplifier_efficiency + fixed_w + outcome.surface_w)

    def _formulate(self, problem: ServedProblem) -> Formulation:
        realization, demands, users = problem.realization, self._demanded_nats(problem), len(problem.served)
        fixed_elements, surface_w = realization._fixed
        fixed_w = self.circuit_w + (realization.num_elements + fixed_elements) * self.element_w + surface_w
        surface_cost = problem.power_w / fixed_w
        power_cost = surface_cost / self.amplifier_efficiency
        # One user's best power solves (1 + snr p) log(1 + snr p) = snr (p + 1 / power_cost). This is close.
        snr = max(problem.mean_snrs) / power_cost
        level = (1 / math.log(2 + snr) + math.sqrt(2 / snr)) / power_cost
        return Formulation(
            lambda: demanding(WeightedSum(users, [1.0] * users, power_cost, surface_cost), demands),
            BITS_PER_NAT / fixed_w,
            optional=[k for k in range(users) if not demands[k]],
            level=min(1.0, level),
        )
