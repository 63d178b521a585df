"""What every optimizer is."""

import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from typing import Any, ClassVar

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.errors import UnsupportedProblemError as UnsupportedProblemError
from pyirs.model.layout import Layout
from pyirs.model.realization import BaseRealization, Realization
from pyirs.model.realization import check_realization as check_realization
from pyirs.model.solution import ROUNDING, DesignView, Solution


def _several_stations(realization: Realization, name: str) -> str | None:
    if not Layout(realization).several_stations:
        return None
    stations = len(realization.stations)
    return f"covers one station, but realization has {stations} stations: use JointOptimizer, or PerCell({name}())"


def _other_surfaces(realization: Realization, name: str) -> str | None:
    if not (kinds := [type(surface).__name__ for surface in realization.surfaces if not surface.by_phases]):
        return None
    return f"covers only surfaces that shift phases (SurfaceModel), not realization's {kinds[0]}: use JointOptimizer"


# What optimizers cover unless they say otherwise. Each function words the refusal for a problem that has the feature.
USUAL_FEATURES = {"several stations": _several_stations, "surfaces that are not passive": _other_surfaces}
# What they cover only if they say so, and how to tell that a problem has it.
FEATURES: dict[str, Callable[[Layout[Any]], bool]] = {
    "user_antennas": lambda layout: layout.several_antennas,
    "uplink": lambda layout: layout.is_uplink,
    "subcarriers": lambda layout: layout.is_wideband,
    "coupling": lambda layout: layout.is_coupled,
    "service": lambda layout: layout.of.service is not None,
}
ALL_FEATURES = tuple(FEATURES)


class Optimizer(ABC):
    """Turns a realization into a design. Settings go to the constructor and are kept as attributes."""

    supported_features: ClassVar[Collection[str]] = ()
    """Which of ``"user_antennas"``, ``"uplink"``, ``"subcarriers"``, ``"coupling"`` and ``"service"`` it handles.

    A problem with any other of them raises :class:`UnsupportedProblemError` before ``solve`` runs. A class that writes
    its own ``solve`` has none until it lists them itself.
    """

    _unsupported: ClassVar[tuple[str, ...]] = ()  # of USUAL_FEATURES

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _checks.nothing_hidden(cls)
        if unknown := set(vars(cls).get("supported_features", ())) - FEATURES.keys():
            raise ValueError(f"supported_features holds {min(unknown)!r}: give a list of some of {', '.join(FEATURES)}")
        if inspect.isfunction(solve := vars(cls).get("solve")) and not cls.__module__.startswith("pyirs."):
            cls.supported_features = vars(cls).get("supported_features", ())
            cls.solve = _guarded(solve)  # type: ignore[method-assign]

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
    """Refuses, by name, a feature of the problem that the optimizer does not declare, or declares that it lacks."""
    check_realization(realization)
    layout = Layout(realization)
    for feature in () if layout.is_scalar and realization.coupling is None else FEATURES:
        if FEATURES[feature](layout) and feature not in getattr(optimizer, "supported_features", ()):
            remedy = "use JointOptimizer, OMAOptimizer or SDMAOptimizer"
            if not type(optimizer).__module__.startswith("pyirs."):
                remedy += f", or handle it and list {feature!r} in supported_features"
            raise UnsupportedProblemError(f"{type(optimizer).__name__} does not support {feature}: {remedy}")
    for feature in getattr(optimizer, "_unsupported", ()):
        if refusal := USUAL_FEATURES[feature](realization, name := type(optimizer).__name__):
            raise UnsupportedProblemError(f"{name} {refusal}")


def _guarded(solve: Callable[..., Solution]) -> Callable[..., Solution]:
    """A user's ``solve`` must never take antennas for users, even where it is called directly."""

    @functools.wraps(solve)
    def guarded(self: Optimizer, *arguments: Any, **options: Any) -> Solution:
        if isinstance(realization := arguments[0] if arguments else options.get("realization"), BaseRealization):
            check_supported(self, realization)  # type: ignore[arg-type]
        return solve(self, *arguments, **options)

    return guarded


def check_is_optimizer(name: str, optimizer: object) -> None:
    if isinstance(optimizer, type):
        raise TypeError(f"{name} is the class {optimizer.__name__}: give an instance, {optimizer.__name__}()")
    if not callable(getattr(optimizer, "solve", None)):
        raise TypeError(f"{name}={optimizer!r} has no solve method: give an Optimizer, such as JointOptimizer()")


def checked_solve(optimizer: Optimizer, realization: Realization, rng: Seed) -> Solution:
    """``optimizer.solve``, with an error that names the method if an override breaks its contract."""
    check_supported(optimizer, realization)
    solution = optimizer.solve(realization, rng)
    if not isinstance(solution, Solution):
        problem = f"a {type(solution).__name__}: return a Solution, such as NOMASolution(realization, ...)"
    elif DesignView(solution).rate_source == "reported":
        if len(solution.rates) == realization.num_users:
            return solution
        problem = f"{len(solution.rates)} rates: report one for each of the {realization.num_users} users"
    elif solution.beamformers.shape[:-1] != _beam_rows(realization) or len(solution.rates) != realization.num_users:
        problem = f"beamformers of shape {solution.beamformers.shape}: design for the realization it was given"
    elif len(solution.phases) not in (0, realization.num_elements):
        problem = f"{len(solution.phases)} phases: return one for each of the {realization.num_elements} elements"
    elif solution.power_w > realization.power_w * (1 + ROUNDING):
        problem = f"a design that spends {solution.power_w!r} W: keep to the budget of {realization.power_w!r} W"
    else:
        return solution
    raise TypeError(f"{type(optimizer).__name__}.solve returned {problem}")


def _beam_rows(realization: Realization) -> tuple[int, ...]:
    *band, rows, antennas = realization.direct.shape
    return (*band, rows if Layout(realization).is_uplink else antennas)
