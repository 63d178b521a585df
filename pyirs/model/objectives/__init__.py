"""What an optimizer aims for, and a solution is valued by: one file per objective. Internal."""

from pyirs.model.objectives.base import Objective, Outcome, check_objective
from pyirs.model.objectives.custom import CustomObjective
from pyirs.model.objectives.efficiency import EnergyEfficiency
from pyirs.model.objectives.max_min import MAX_MIN, MaxMinRate
from pyirs.model.objectives.min_power import MinPower
from pyirs.model.objectives.proportional_fair import ProportionalFair
from pyirs.model.objectives.secrecy import SecrecyRate
from pyirs.model.objectives.sum_rate import SumRate
from pyirs.model.objectives.terms import Terms
from pyirs.model.objectives.utility import Utility

__all__ = [
    "MAX_MIN",
    "CustomObjective",
    "EnergyEfficiency",
    "MaxMinRate",
    "MinPower",
    "Objective",
    "Outcome",
    "ProportionalFair",
    "SecrecyRate",
    "SumRate",
    "Terms",
    "Utility",
    "check_objective",
]
