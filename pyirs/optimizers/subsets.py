"""An optimizer's settings, read through its wrappers, and the same optimizer for only some of the users."""

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs.model.objectives import Objective, Outcome
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.model.solution.noma import checked_clusters
from pyirs.optimizers.base import Optimizer, checked_solve


def layers(optimizer: Any) -> Iterator[Any]:
    """The optimizer, then those that it wraps, from the outside in."""
    yield optimizer
    for setting in _settings(optimizer).values():
        if isinstance(setting, Optimizer):
            yield from layers(setting)


def layer_of(optimizer: Any, kind: type) -> Any:
    return next((layer for layer in layers(optimizer) if isinstance(layer, kind)), None)


def objective_of(optimizer: Any) -> Objective | None:
    settings = (setting for layer in layers(optimizer) for setting in _settings(layer).values())
    return next((setting for setting in settings if isinstance(setting, Objective)), None)


def wanted_users(optimizer: Optimizer, realization: Realization) -> NDArray[np.bool_]:
    """(K,) whose rates the optimizer cares for. Refuses settings that do not fit the realization's users."""
    users = realization.num_users
    for layer in layers(optimizer):
        if getattr(layer, "_has_clusters", False) and layer.clusters:
            checked_clusters(layer.clusters, realization)
    if (objective := objective_of(optimizer)) is None:
        return np.ones(users, bool)
    objective._check_users(users)
    wanted = (objective._demands(users) > 0) | ((objective._weights(users) > 0) & (not objective._minimizes))
    wanted[list(objective.eavesdroppers)] = False
    return wanted if wanted.any() else ~wanted


def solve_for_users(
    optimizer: Optimizer, users: Sequence[int], total: int, solve: Callable[[Optimizer], Solution]
) -> Solution:
    """``solve`` with the optimizer for these users, and once more if the design refutes what its objective assumed."""
    solution = solve(for_users(optimizer, users, total))
    objective = objective_of(optimizer)
    if objective is None or objective is not solution.objective or (seen := solution._outcome) is None:
        return solution
    confirmed = objective._for_users(users, total, seen) == objective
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
    changes: dict[str, Any] = {}
    for name, setting in _settings(optimizer).items():
        if isinstance(setting, Optimizer):
            changes[name] = for_users(setting, users, total, seen)
        elif isinstance(setting, Objective):
            changes[name] = setting._for_users(users, total, seen)
        elif name == "clusters" and getattr(optimizer, "_has_clusters", False) and setting:
            chains = (tuple(users.index(user) for user in chain if user in users) for chain in setting)
            changes[name] = tuple(filter(None, chains))
    if all(value is getattr(optimizer, name) for name, value in changes.items()):
        return optimizer
    changed = copy.copy(optimizer)
    vars(changed).update(changes)
    return changed


def _settings(optimizer: Any) -> dict[str, Any]:
    return getattr(optimizer, "__dict__", {})
