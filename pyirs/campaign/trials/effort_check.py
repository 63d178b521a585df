"""Solves a share of the trials again with more effort, to show what the search leaves behind."""

import copy
import math
from typing import Any

import numpy as np

from pyirs._arrays import Seed
from pyirs.model.objectives import Terms
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.base import Optimizer
from pyirs.optimizers.climbing import MAX_EFFORT
from pyirs.optimizers.scoring import scored_solve
from pyirs.optimizers.wrappers.layers import settings_of
from pyirs.store.table import CHECK_EFFORT, CHECKED_VALUE, SHORTFALL


def is_checked(trial: Any, share: float) -> Any:
    """Trial 0, and then evenly spaced ones, whatever the number of trials."""
    return np.ceil((trial + 1) * share - 1e-9) > np.ceil(trial * share - 1e-9)


def check(optimizer: Any, factor: int, realization: Realization, rng: Seed, solution: Solution) -> dict[str, float]:
    """The table's fields for one trial, whose ``solution`` is that at the optimizer's own effort."""
    if (thorough := _with_more_effort(optimizer, factor)) is None:
        return {CHECK_EFFORT: 0}
    again = scored_solve(thorough, realization, rng)
    value = math.nan if again.status == "infeasible" else again.value
    gap = value - solution.value if solution.status != "infeasible" else math.nan
    minimizes = Terms(solution.objective, realization.num_users).minimizes
    return {CHECK_EFFORT: factor, CHECKED_VALUE: value, SHORTFALL: -gap if minimizes else gap}


def _with_more_effort(optimizer: Any, factor: int) -> Any:
    """A copy, also of what it wraps. None if it has no ``effort`` to raise."""
    settings = settings_of(optimizer)
    inner = {name: _with_more_effort(each, factor) for name, each in settings.items() if isinstance(each, Optimizer)}
    changes = {name: raised for name, raised in inner.items() if raised is not None}
    if type(effort := settings.get("effort")) is int and effort < MAX_EFFORT:
        changes["effort"] = min(effort * factor, MAX_EFFORT)
    if not changes:
        return None
    vars(twin := copy.copy(optimizer)).update(changes)
    return twin
