"""The same optimizer for only some of the users."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs.model.objectives import Objective, Outcome, Terms
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.model.solution.noma import checked_clusters
from pyirs.optimizers.base import Optimizer, UnsupportedProblemError, checked_solve
from pyirs.optimizers.wrappers.layers import Wrapper, layers, objective_of, settings_of, with_attributes


def wanted_users(optimizer: Optimizer, realization: Realization) -> NDArray[np.bool_]:
    """(K,) whose rates the optimizer cares for. Refuses settings that do not fit the realization's users."""
    users = realization.num_users
    for layer in layers(optimizer):
        if getattr(layer, "_has_clusters", False) and layer.clusters:
            checked_clusters(layer.clusters, realization)
    if (objective := objective_of(optimizer)) is None:
        return np.ones(users, bool)
    wanted = np.zeros(users, bool)
    wanted[Terms(objective, users).wanted] = True
    return wanted if wanted.any() else ~wanted


def check_divisible(optimizer: Optimizer, users: int, divider: str) -> None:
    """Refuses an objective that has no meaning for a part of the network, even if that part has all the users."""
    if (objective := objective_of(optimizer)) is not None and Terms(objective, users).sees_design:
        raise UnsupportedProblemError(
            f"{divider} does not support {type(objective).__name__}, which is a function of the whole design: "
            "solve for all users at once, or use Utility"
        )


def solve_for_users(
    optimizer: Optimizer, users: Sequence[int], total: int, solve: Callable[[Optimizer], Solution]
) -> Solution:
    """``solve`` with the optimizer for these users, and once more if the design refutes what its objective assumed."""
    solution = solve(for_users(optimizer, users, total))
    objective = objective_of(optimizer)
    if objective is None or objective is not solution.objective or (seen := DesignView(solution).outcome) is None:
        return solution
    confirmed = Terms(objective, total).for_users(users, seen) == objective
    return solution if confirmed else solve(for_users(optimizer, users, total, seen))


def tested_for_users(optimizer: Optimizer, users: Sequence[int], total: int, part: Realization) -> Optimizer:
    """:func:`for_users`, with an undeclared symmetry tested on a design for ``part``, which has only these users."""
    if getattr(objective_of(optimizer), "symmetric", True) is not None:
        return for_users(optimizer, users, total)
    tried = []

    def solve(each: Optimizer) -> Solution:
        tried.append(each)
        return checked_solve(each, part, np.random.default_rng(0))

    solve_for_users(optimizer, users, total, solve)
    return tried[-1]


def for_users(optimizer: Optimizer, users: Sequence[int], total: int, seen: Outcome | None = None) -> Optimizer:
    """The optimizer for a realization that has only these of ``total`` users. It is copied only if it must change."""
    changes: dict[str, Any] = optimizer._for_users(users) if isinstance(optimizer, Wrapper) else {}
    for name, setting in settings_of(optimizer).items():
        if isinstance(setting, Optimizer):
            changes[name] = for_users(setting, users, total, seen)
        elif isinstance(setting, Objective):
            changes[name] = Terms(setting, total).for_users(users, seen)
        elif name == "clusters" and getattr(optimizer, "_has_clusters", False) and setting:
            chains = (tuple(users.index(user) for user in chain if user in users) for chain in setting)
            changes[name] = tuple(filter(None, chains))
    return with_attributes(optimizer, changes)
