"""What a wrapper is, and what can be read of an optimizer through its wrappers."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pyirs._arrays import Index
from pyirs.model.hardware import Configuration
from pyirs.model.objectives import Objective
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.model.stations import Cell
from pyirs.optimizers.base import ALL_FEATURES, Optimizer, check_is_optimizer

CellEstimator = Callable[[Cell, Realization, np.random.Generator], Realization]


@dataclass(frozen=True, repr=False)
class Wrapper(Optimizer):
    """Changes the problem that another optimizer solves, and declares how. Policies for many slots read that."""

    optimizer: Optimizer

    supported_features = ALL_FEATURES  # its optimizer refuses what it cannot solve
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

    def _cell_estimator(self, realization: Realization) -> CellEstimator | None:
        """Where it wraps a PerCell: what each cell is told of its own part, if that is not the truth."""
        return None

    def _for_users(self, users: Sequence[int]) -> dict[str, Any]:
        """The attributes that change when it solves for only these users, such as what it remembers of each."""
        return {}

    def _after_slot(self, served: Index, total: int, solution: Solution) -> dict[str, Any]:
        """The attributes that change for a run's next slot, once ``served`` of ``total`` users got ``solution``."""
        return {}


def after_slot(optimizer: Optimizer, served: Index, total: int, solution: Solution) -> Optimizer:
    """The optimizer for the next slot. It is a copy if any wrapper learns, so the user's own keeps no state."""
    if not isinstance(optimizer, Wrapper):
        return optimizer
    inner = after_slot(optimizer.optimizer, served, total, solution)
    return with_attributes(optimizer, optimizer._after_slot(served, total, solution) | {"optimizer": inner})


def with_attributes(optimizer: Optimizer, changes: dict[str, Any]) -> Optimizer:
    """It is copied only if it must change."""
    if all(value is getattr(optimizer, name, None) for name, value in changes.items()):
        return optimizer
    changed = copy.copy(optimizer)
    vars(changed).update(changes)
    return changed


def layers(optimizer: Any) -> Iterator[Any]:
    """The optimizer, then those that it wraps, from the outside in."""
    yield optimizer
    for setting in settings_of(optimizer).values():
        if isinstance(setting, Optimizer):
            yield from layers(setting)


def leaves_surfaces_out(optimizer: Optimizer) -> bool:
    return any(wrapper._leaves_surfaces_out for wrapper in _wrappers(optimizer))


def designs_per_cell(optimizer: Optimizer, *, outermost: bool = False) -> bool:
    wrappers = _wrappers(optimizer)
    return any(wrapper._designs_per_cell and (wrapper is optimizer or not outermost) for wrapper in wrappers)


def estimates_channels(layer: object) -> bool:
    """Whether this one layer tells its optimizer something else than the truth, or delivers other rates."""
    return isinstance(layer, Wrapper) and type(layer)._estimate is not Wrapper._estimate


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


def as_cells_know(optimizer: Optimizer, realization: Realization) -> tuple[Optimizer, CellEstimator]:
    """The PerCell inside a wrapper that estimates cell by cell, and those estimates. Otherwise the truth."""
    if isinstance(optimizer, Wrapper) and (estimator := optimizer._cell_estimator(realization)):
        return optimizer.optimizer, estimator
    return optimizer, lambda cell, part, generator: part


def longest_chain(optimizer: Optimizer) -> float:
    """The most users of any group that its settings let it put into one chain of cancellation."""
    layer = next((layer for layer in layers(optimizer) if getattr(layer, "_has_clusters", False)), None)
    return math.inf if layer is None else 1 if layer.clusters else layer.cluster_size or math.inf


def objective_of(optimizer: Any) -> Objective | None:
    settings = (setting for layer in layers(optimizer) for setting in settings_of(layer).values())
    return next((setting for setting in settings if isinstance(setting, Objective)), None)


def _wrappers(optimizer: Optimizer) -> Iterator[Wrapper]:
    return (layer for layer in layers(optimizer) if isinstance(layer, Wrapper))


def settings_of(optimizer: Any) -> dict[str, Any]:
    return getattr(optimizer, "__dict__", {})
