"""What a wrapper is, what can be read through wrappers, and the same optimizer for only some of the users."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from pyirs.model.hardware import Configuration
from pyirs.model.objectives import Objective, Outcome, Terms
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.model.solution.noma import checked_clusters
from pyirs.optimizers.base import Optimizer, check_is_optimizer, checked_solve


@dataclass(frozen=True, repr=False)
class Wrapper(Optimizer):
    """Changes the problem that another optimizer solves, and declares how. Policies for many slots read that."""

    optimizer: Optimizer

    _leaves_surfaces_out: ClassVar[bool] = False
    _designs_per_cell: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_is_optimizer("optimizer", self.optimizer)

    def _imposed(self, realization: Realization, seed: int) -> Configuration | None:
        """The setting that it gives the surfaces, if its optimizer has no say in that."""
        return () if self._leaves_surfaces_out else None

    def _estimate(self, realization: Realization, generator: np.random.Generator) -> Realization | None:
        """What its optimizer is told of the channels, if that is not the truth."""
        return None


def layers(optimizer: Any) -> Iterator[Any]:
    """The optimizer, then those that it wraps, from the outside in."""
    yield optimizer
    for setting in _settings(optimizer).values():
        if isinstance(setting, Optimizer):
            yield from layers(setting)


def leaves_surfaces_out(optimizer: Optimizer) -> bool:
    return any(wrapper._leaves_surfaces_out for wrapper in _wrappers(optimizer))


def designs_per_cell(optimizer: Optimizer, *, outermost: bool = False) -> bool:
    wrappers = _wrappers(optimizer)
    return any(wrapper._designs_per_cell and (wrapper is optimizer or not outermost) for wrapper in wrappers)


def switches_surfaces(optimizer: Optimizer) -> bool:
    """Whether it sets the surfaces anew for each time share."""
    return any(getattr(layer, "_switches_surfaces", False) for layer in layers(optimizer))


def imposed_configuration(optimizer: Optimizer, realization: Realization, seed: int) -> Configuration | None:
    """What a baseline makes of the surfaces: empty if it leaves them out, and None if they are designed."""
    imposed = (wrapper._imposed(realization, seed) for wrapper in _wrappers(optimizer))
    return min((each for each in imposed if each is not None), key=len, default=None)


def as_known(
    optimizer: Optimizer, realization: Realization, generator: np.random.Generator
) -> tuple[Optimizer, Realization]:
    """The optimizer inside the outer wrappers that estimate the channels, and the estimate that it would get."""
    while isinstance(optimizer, Wrapper) and (estimate := optimizer._estimate(realization, generator)):
        optimizer, realization = optimizer.optimizer, estimate
    return optimizer, realization


def longest_chain(optimizer: Optimizer) -> float:
    """The most users of any group that its settings let it put into one chain of cancellation."""
    layer = next((layer for layer in layers(optimizer) if getattr(layer, "_has_clusters", False)), None)
    return math.inf if layer is None else 1 if layer.clusters else layer.cluster_size or math.inf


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
    wanted = np.zeros(users, bool)
    wanted[Terms(objective, users).wanted] = True
    return wanted if wanted.any() else ~wanted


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
    changes: dict[str, Any] = {}
    for name, setting in _settings(optimizer).items():
        if isinstance(setting, Optimizer):
            changes[name] = for_users(setting, users, total, seen)
        elif isinstance(setting, Objective):
            changes[name] = Terms(setting, total).for_users(users, seen)
        elif name == "clusters" and getattr(optimizer, "_has_clusters", False) and setting:
            chains = (tuple(users.index(user) for user in chain if user in users) for chain in setting)
            changes[name] = tuple(filter(None, chains))
    if all(value is getattr(optimizer, name) for name, value in changes.items()):
        return optimizer
    changed = copy.copy(optimizer)
    vars(changed).update(changes)
    return changed


def _wrappers(optimizer: Optimizer) -> Iterator[Wrapper]:
    return (layer for layer in layers(optimizer) if isinstance(layer, Wrapper))


def _settings(optimizer: Any) -> dict[str, Any]:
    return getattr(optimizer, "__dict__", {})
