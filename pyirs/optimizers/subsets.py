"""An optimizer's settings, read through its wrappers, and the same optimizer for only some of the users."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Real
from pyirs.model.objectives import Objective, Utility
from pyirs.model.realization import Realization
from pyirs.model.solution.noma import checked_clusters
from pyirs.optimizers.base import Optimizer

ABSENT_RATE = 1.0  # what a utility that tells users apart is told of those left out; 0 would break a logarithm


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


def for_users(optimizer: Optimizer, users: Sequence[int], total: int) -> Optimizer:
    """The optimizer for a realization that has only these of ``total`` users. It is copied only if it must change."""
    changes: dict[str, Any] = {}
    for name, setting in _settings(optimizer).items():
        if isinstance(setting, Optimizer):
            changes[name] = for_users(setting, users, total)
        elif isinstance(setting, Utility):
            changes[name] = _utility_for(setting, tuple(users), total)
        elif isinstance(setting, Objective):
            changes[name] = setting._for_users(users)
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


def _utility_for(utility: Utility, users: tuple[int, ...], total: int) -> Utility:
    if users == tuple(range(total)) or _treats_alike(utility, len(users), total):
        return utility
    gradient = utility.gradient and _Among(utility.gradient, users, total, is_gradient=True)
    return replace(utility, function=_Among(utility.function, users, total), gradient=gradient)


def _treats_alike(utility: Utility, some: int, total: int) -> bool:
    """Whether the function takes fewer users too, and gives the same value for users in other orders."""
    generator = np.random.default_rng(0)
    rates, received_w = generator.uniform(0.5, 2, total), generator.uniform(0.5, 2, (total * utility.received,) * 2)

    def value(order: Any) -> float:
        third = [received_w[np.ix_(order, order)]] if utility.received else []
        return float(utility.function(rates[order], 1.0, *third))

    everyone = np.arange(total)
    try:
        value(everyone[:some])
        others = value(everyone[::-1]), value(np.roll(everyone, 1))
        return all(math.isclose(value(everyone), other, rel_tol=1e-12) for other in others)
    except Exception:  # a true fault shows again, with its traceback, when the search calls the function
        return False


@dataclass(frozen=True)
class _Among:
    """A function of all users' rates, as a function of some users' rates."""

    function: Callable[..., Any]
    users: tuple[int, ...]
    total: int
    is_gradient: bool = False

    def __call__(self, rates: Real, power_w: float, received_w: Real | None = None) -> Any:
        users = list(self.users)
        arguments: list[Any] = [np.full(self.total, ABSENT_RATE), power_w]
        arguments[0][users] = rates
        if received_w is not None:
            arguments.append(np.zeros((self.total, self.total)))
            arguments[2][np.ix_(users, users)] = received_w
        result = self.function(*arguments)
        if not self.is_gradient:
            return result
        by_rate, by_power, *by_received = result
        return np.asarray(by_rate)[users], by_power, *(np.asarray(each)[np.ix_(users, users)] for each in by_received)
