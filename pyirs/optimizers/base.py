"""What every optimizer is."""

from abc import ABC, abstractmethod
from typing import ClassVar

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.realization import check_realization as check_realization
from pyirs.model.solution import ROUNDING, Solution


class UnsupportedProblemError(ValueError):
    """A valid realization lies outside what an optimizer covers. The message says what to use instead."""


def _several_stations(realization: Realization, name: str) -> str | None:
    if not Layout(realization).several_stations:
        return None
    stations = len(realization.stations)
    return f"covers one station, but realization has {stations} stations: use JointOptimizer, or PerCell({name}())"


def _other_surfaces(realization: Realization, name: str) -> str | None:
    if not (kinds := [type(surface).__name__ for surface in realization.surfaces if not surface.by_phases]):
        return None
    return f"covers only surfaces that shift phases (SurfaceModel), not realization's {kinds[0]}: use JointOptimizer"


# What not every optimizer covers. Each function words the refusal for a problem that has the feature.
FEATURES = {"several stations": _several_stations, "surfaces that are not passive": _other_surfaces}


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
        if refusal := FEATURES[feature](realization, name := type(optimizer).__name__):
            raise UnsupportedProblemError(f"{name} {refusal}")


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
