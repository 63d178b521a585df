"""The old home of the objectives, for the modules that have yet to move on."""

from pyirs._arrays import Real
from pyirs.model.objectives import MaxMinRate, MinPower, Objective, SumRate

__all__ = ["MaxMinRate", "MinPower", "Objective", "SumRate", "demands"]


def demands(objective: Objective, users: int) -> Real:
    return objective._demands(users)
