"""What every optimizer is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.hardware import Hardware
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.realization import check_realization as check_realization
from pyirs.model.solution import ROUNDING, Solution


class UnsupportedProblemError(ValueError):
    """A valid realization lies outside what an optimizer covers. The message says what to use instead."""


# What a problem may have that not every optimizer covers: how to tell, and what to use instead.
FEATURES: dict[str, tuple[Callable[[Realization], bool], str]] = {
    "several stations": (lambda each: Layout(each).several_stations, "wrap it in PerCell, or use JointOptimizer"),
    "surfaces that are not passive": (lambda each: not Hardware(each).by_phases, "use JointOptimizer"),
}


class Optimizer(ABC):
    """Turns a realization into a design. Settings go to the constructor and are kept as attributes."""

    _unsupported: ClassVar[tuple[str, ...]] = ()  # of FEATURES

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _checks.nothing_hidden(cls)

    @abstractmethod
    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """A design for ``realization``. Keeps no state, and draws random numbers from ``rng`` alone.

        Args:
            realization: The channels, power and noise.
            rng: A seed, a ``numpy.random.Generator`` or None.
        """

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in vars(self).items() if not name.startswith("_"))
        return f"{type(self).__name__}({settings})"


def check_supported(optimizer: object, realization: Realization) -> None:
    """Refuses, by name, a feature of the problem that the optimizer declares that it lacks."""
    check_realization(realization)
    for feature in getattr(optimizer, "_unsupported", ()):
        is_in, remedy = FEATURES[feature]
        if is_in(realization):
            raise UnsupportedProblemError(f"{type(optimizer).__name__} does not support {feature}: {remedy}")


def check_is_optimizer(name: str, optimizer: object) -> None:
    if isinstance(optimizer, type):
        raise TypeError(f"{name} is the class {optimizer.__name__}: give an instance, {optimizer.__name__}()")
    if not callable(getattr(optimizer, "solve", None)):
        raise TypeError(f"{name}={optimizer!r} has no solve method: give an Optimizer, such as JointOptimizer()")


def checked_solve(optimizer: Optimizer, realization: Realization, rng: Seed) -> Solution:
    """``optimizer.solve``, with an error that names the method if an override breaks its contract."""
    solution = optimizer.solve(realization, rng)
    if not isinstance(solution, Solution):
        problem = f"a {type(solution).__name__}: return a Solution, such as NOMASolution(realization, ...)"
    elif solution.beamformers.shape != (realization.num_antennas, realization.num_users):
        problem = f"beamformers of shape {solution.beamformers.shape}: design for the realization it was given"
    elif len(solution.phases) not in (0, realization.num_elements):
        problem = f"{len(solution.phases)} phases: return one for each of the {realization.num_elements} elements"
    elif solution.power_w > realization.power_w * (1 + ROUNDING):
        problem = f"a design that spends {solution.power_w!r} W: keep to the budget of {realization.power_w!r} W"
    else:
        return solution
    raise TypeError(f"{type(optimizer).__name__}.solve returned {problem}")
