"""An objective as the compiled climb takes it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pyirs._ext.objectives.max_min import MaxMin
from pyirs._ext.objectives.min_rates import MinRates
from pyirs._ext.objectives.objective import ObjectiveKernel
from pyirs.model.realization import Realization

BITS_PER_NAT = 1 / math.log(2)


class ServedProblem(NamedTuple):
    """The problem that an objective is built for. Its users are the ``served`` ones, and its power 1 is ``power_w``."""

    realization: Realization
    served: list[int]
    power_w: float
    mean_snrs: list[float]
    stream_owners: list[list[int]]  # for each stream after the users' own, the served users whom it is for


class Formulation(NamedTuple):
    """An objective's kernel, with what the search may take advantage of. Lists follow the served users.

    Attributes:
        kernel: Makes a kernel, whose rates are in nats. Each climb needs its own.
        unit: The objective's value for a score of 1.
        ratios: Set if the objective is ``min_k R_k / ratios[k]``.
        linear: The demands and weights, if the objective is ``Σ weights[k] R_k`` subject to ``R_k ≥ demands[k]``.
        optional: The users whom a good design may leave without a stream, the most valued first.
        level: The share of the power to start with, for an objective that may want less than all.
        floor: The least value that the objective reports.
        precision: The objective's relative rounding error, where that is too large to ignore.
        of_design: For an objective that reads the design. Given the columns' users and some design, it lists the
            function and then any constraints, each as a ``UserFunction``.
    """

    kernel: Callable[[], ObjectiveKernel]
    unit: float = BITS_PER_NAT
    ratios: list[float] | None = None
    linear: tuple[list[float], list[float]] | None = None
    optional: Sequence[int] = ()
    level: float | None = None
    floor: float = -math.inf
    precision: float = 0.0
    of_design: Callable[[Any, Any], list[Any]] | None = None


def balanced(ratios: list[float]) -> Formulation:
    return Formulation(lambda: MaxMin(len(ratios), ratios), ratios=ratios)


def demanding(objective: ObjectiveKernel, demands: list[float]) -> ObjectiveKernel:
    return MinRates(len(demands), objective, demands) if any(demands) else objective
