"""What the optimizers that run on the compiled climb share."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.hardware import Hardware
from pyirs.model.layout import Layout
from pyirs.model.objectives import MAX_MIN, Objective, Terms, check_objective
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.optimizers.base import ALL_FEATURES, Optimizer, UnsupportedProblemError, check_supported
from pyirs.optimizers.engine.climb_builder import Chains
from pyirs.optimizers.engine.nested_search import solve
from pyirs.optimizers.engine.problem import Task
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.search import best_of, search
from pyirs.optimizers.engine.warm_started import WarmStarted
from pyirs.optimizers.wrappers.fixed_surfaces import with_true_status
from pyirs.optimizers.wrappers.per_cell import PerCell

MAX_EFFORT = 1000


@dataclass(frozen=True, kw_only=True, repr=False)
class ClimbingOptimizer(Optimizer):
    """A scheme, an objective and an effort."""

    objective: Objective = MAX_MIN
    effort: int = 1

    supported_features: ClassVar[Collection[str]] = ALL_FEATURES

    def __post_init__(self) -> None:
        check_objective(self.objective)
        vars(self).update(effort=_checks.count("effort", self.effort, most=MAX_EFFORT))

    def refine(self, realization: Realization, design: Solution) -> Solution:
        """The local optimum next to a design, such as a neural network's guess. It is never worse than that design.

        One climb starts there, so it is quicker than ``solve``, and keeps the decoding order and the clusters.

        Args:
            realization: The channels to refine it on.
            design: A solution of this optimizer's scheme that ``realization`` can carry out, with one setting of each
                surface.
        """
        check_supported(self, realization)
        scheme, hardware = self._scheme(realization), Hardware(realization)
        silence = scheme.silence(realization, objective=MAX_MIN, **hardware.argument(hardware.resting()))
        if not isinstance(design, type(silence)):
            raise TypeError(f"design is a {type(design).__name__}: give a {type(silence).__name__}")
        if len(design.configuration) != len(realization.surfaces) or DesignView(design).own_settings:
            raise ValueError("design must have one setting of each surface: give it phases, and no slot_phases")
        start = design.evaluate(realization, objective=self.objective, history=None, status="converged")
        return best_of(
            search(WarmStarted(scheme), Task(realization, self.objective), [start]),
            with_true_status(start, realization),
        )

    @abstractmethod
    def _schemes(self, realization: Realization) -> tuple[Scheme, Scheme]:
        """For one stream to each user of a narrowband downlink, and for anything else."""

    def _scheme(self, realization: Realization) -> Scheme:
        scalar = Layout(realization).is_scalar
        if self.objective.eavesdroppers and not scalar:
            raise UnsupportedProblemError(
                "SecrecyRate is not built for user_antennas, the uplink, subcarriers or service: use another objective"
            )
        sees_design = self.objective is not MAX_MIN and Terms(self.objective, 0).sees_design
        return self._schemes(realization)[not scalar or sees_design]

    def _climb(self, realization: Realization, rng: Seed) -> Solution:
        check_supported(self, realization)
        check_unused(rng)
        return solve(self._scheme(realization), realization, self.objective, self.effort, self._per_cell)

    def _per_cell(self, scheme: Scheme, realization: Realization) -> Solution:
        objective = Terms(self.objective, realization.num_users).for_warm_starts()
        in_one_cell = _InOneCell(objective=objective, scheme=scheme, clusters=getattr(scheme, "clusters", None))
        design = PerCell(in_one_cell).solve(realization, 0)
        return design if objective is self.objective else design.evaluate(realization, objective=self.objective)

    def _certified(self, scheme: str, realization: Realization, solution: Solution) -> Solution:
        from pyirs.optimizers.certificate import upper_bound  # loads SciPy

        return solution.evaluate(realization, upper_bound=upper_bound(scheme, realization, solution))


@dataclass(frozen=True, kw_only=True, repr=False)
class _InOneCell(ClimbingOptimizer):
    """Any scheme as an optimizer, whose clusters ``PerCell`` can cut down to a cell."""

    scheme: Scheme
    clusters: Chains | None

    _has_clusters = True

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        return self._climb(realization, None)

    def _schemes(self, realization: Realization) -> tuple[Scheme, Scheme]:
        scheme: Any = self.scheme
        scheme = scheme if self.clusters is None else replace(scheme, clusters=self.clusters)
        return scheme, scheme


def draws_nothing(optimizer: object) -> bool:
    """Whether its ``solve`` is that of a built-in climb, which needs no random numbers."""
    if not isinstance(optimizer, ClimbingOptimizer):
        return False
    return getattr(optimizer.solve, "__module__", "").startswith("pyirs.") and not hasattr(
        optimizer.solve, "__wrapped__"
    )


def check_unused(rng: Seed) -> None:
    """Refuses a bad seed, without the cost of making a generator of a good one."""
    if rng is not None and not (type(rng) is int and rng >= 0):
        _checks.generator(rng)
