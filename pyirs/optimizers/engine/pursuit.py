"""From an objective to a Solution, for any scheme."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyirs._arrays import Real
from pyirs.model.objectives import MaxMinRate, MinPower, Objective, SumRate
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution, Status
from pyirs.optimizers.base import Optimizer, UnsupportedProblemError, check_realization
from pyirs.optimizers.engine.min_power import least_power
from pyirs.optimizers.engine.problem import SHORTFALL, Problem
from pyirs.optimizers.engine.scheme import Scheme


@dataclass(frozen=True, kw_only=True, repr=False)
class ClimbingOptimizer(Optimizer):
    """The base of the optimizers that run on the compiled climb."""

    objective: Objective = MaxMinRate()  # noqa: RUF009  (immutable)

    def __post_init__(self) -> None:
        if not isinstance(self.objective, Objective):
            raise TypeError(f"objective={self.objective!r} is unknown: give MaxMinRate(), SumRate() or MinPower(rate)")


def pursue(scheme: Scheme, realization: Realization, objective: Objective, hints: Sequence[Solution] = ()) -> Solution:
    """The best design that the scheme's climbs find for the objective."""
    check_realization(realization)
    if not realization._by_phases or realization._several_stations or not isinstance(realization.noise_w, float):
        raise UnsupportedProblemError("the engine covers passive surfaces, one station and one noise power")
    if isinstance(objective, MaxMinRate):
        found = max_min(scheme, Problem(realization, [1.0] * realization.num_users), hints)
    elif isinstance(objective, SumRate):
        found = _sum_rate(scheme, realization, objective, hints)
    else:
        assert isinstance(objective, MinPower)
        found = _min_power(scheme, realization, objective, hints)
    surfaces = realization.surfaces if realization.num_elements else ()
    if any(surface.amplitude is not None for surface in surfaces):
        # The climb saw a spline through the amplitudes, so finish on the true ones.
        exact = _at_phases(scheme, realization, objective, found.phases, [found])
        found = exact if exact.status == "infeasible" else best_of(objective, exact, found)
    if any(surface.bits for surface in surfaces):  # so that the search over levels is never worse than rounding
        continuous = pursue(scheme, realization.replace(bits=None), objective, hints)
        found = best_of(objective, found, _at_phases(scheme, realization, objective, continuous.phases))
    return found.evaluate(realization, objective=objective)


def best_of(objective: Objective, *solutions: Solution) -> Solution:
    """The solution with the best true objective, among those that meet the demands if any does."""
    least = objective._demands(len(solutions[0].rates)).tolist()

    def merit(solution: Solution) -> tuple[float, ...]:
        met = min(rate / demand if demand else 1.0 for rate, demand in zip(solution.rates.tolist(), least, strict=True))
        if met < 1 - 2 * SHORTFALL:
            return 0, met
        if isinstance(objective, MinPower):
            return 1, -solution.power_w
        if isinstance(objective, SumRate):
            return 1, float(solution.rates @ _weights(objective, len(least)))
        return 1, solution.min_rate, solution.sum_rate

    return max(solutions, key=merit)


def max_min(scheme: Scheme, problem: Problem, hints: Sequence[Solution] = ()) -> Solution:
    if not problem.served:
        return _silence(scheme, problem.realization, "converged")
    return scheme.finish(problem, scheme.search(problem, hints))


def _sum_rate(scheme: Scheme, realization: Realization, objective: SumRate, hints: Sequence[Solution]) -> Solution:
    least, weights = objective._demands(realization.num_users), _weights(objective, realization.num_users)
    safe = []
    if least.any():
        fairest = max_min(scheme, Problem(realization, (least / least.max()).tolist()), hints)
        met = np.all(fairest.rates >= least * (1 - SHORTFALL))
        status = fairest.status if met else "infeasible"
        safe = [fairest.evaluate(realization, history=[fairest.rates @ weights], status=status)]
        if not met:
            return safe[0]
    problem = Problem(realization, (least * math.log(2)).tolist(), weights.tolist())
    if not problem.weights or not any(problem.weights):
        return safe[0] if safe else _silence(scheme, realization, "converged")
    climb = scheme.search(problem, [*hints, *safe])
    return best_of(objective, scheme.finish(problem, climb), *safe)


def _min_power(scheme: Scheme, realization: Realization, objective: MinPower, hints: Sequence[Solution]) -> Solution:
    least = objective._demands(realization.num_users)
    if not least.any():
        return _silence(scheme, realization, "converged")
    ratios, target = (least / least.max()).tolist(), least.max() * math.log(2)
    problem = Problem(realization, ratios)
    if not problem.served:
        return _silence(scheme, realization, "infeasible")
    climb = scheme.search(problem, hints)
    if problem.hopeless or climb.score < target * (1 - SHORTFALL):
        return scheme.finish(problem, climb, history=[realization.power_w], status="infeasible")
    return least_power(scheme, problem, climb, ratios, target, hints)


def _at_phases(
    scheme: Scheme, realization: Realization, objective: Objective, phases: Real, hints: Sequence[Solution] = ()
) -> Solution:
    phases = realization.quantize(phases)
    return pursue(scheme, realization.with_phases(phases), objective, hints).evaluate(realization, phases=phases)


def _silence(scheme: Scheme, realization: Realization, status: Status) -> Solution:
    beamformers = np.zeros((realization.num_antennas, realization.num_users))
    return scheme.silence(
        realization, phases=np.zeros(realization.num_elements), beamformers=beamformers, status=status
    )


def _weights(objective: SumRate, users: int) -> Real:
    return objective._weights(users)
