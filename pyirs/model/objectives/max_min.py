"""The paper's objective."""

from dataclasses import dataclass

from pyirs.model.objectives.base import Objective, Outcome


@dataclass(frozen=True)
class MaxMinRate(Objective):
    """Maximize ``min_k R_k`` within the power budget. ``value`` and ``history`` are in bit/s/Hz."""

    def _value(self, outcome: Outcome) -> float:
        return float(outcome.rates.min())


MAX_MIN = MaxMinRate()
