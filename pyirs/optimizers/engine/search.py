"""One search, from an objective to a Solution: the demands first, then the objective, then the true surfaces."""

import math
from collections.abc import Sequence

import numpy as np

from pyirs.model.hardware import Hardware
from pyirs.model.layout import Layout
from pyirs.model.objectives import MaxMinRate, MinPower, Terms
from pyirs.model.solution import ROUNDING, DesignView, Solution, Status
from pyirs.model.surfaces.base import Setting
from pyirs.optimizers.engine.levels import Found, best_climb
from pyirs.optimizers.engine.min_power import least_power
from pyirs.optimizers.engine.problem import Problem, Task
from pyirs.optimizers.engine.schemes.base import Scheme

NOISE_STEP = 30  # the most by which an eavesdropper's SNR grows in one step


def best_of(first: Solution, *others: Solution) -> Solution:
    """The solution with the best true objective, among those that meet the demands if any does."""
    return max(first, *others, key=rank) if others else first


def rank(solution: Solution) -> tuple[float, ...]:
    """Orders designs: those that meet their demands by value, above the others by how close they come."""
    terms = Terms(solution.objective, len(solution.rates))
    least, rates = terms.demands.tolist(), solution.rates.tolist()
    met = min(rate / demand if demand else 1.0 for rate, demand in zip(rates, least, strict=True))
    if met < 1 - 2 * ROUNDING:
        return 0, met
    if violation := DesignView(solution).violation:
        return 0, 1, -violation
    return 1, -solution.value if terms.minimizes else solution.value


def search(scheme: Scheme, task: Task, warm_starts: Sequence[Solution] = ()) -> Solution:
    """One search, finished on the true surfaces."""
    solution, found = _meet_and_climb(scheme, task, warm_starts)
    if found is None or found.relaxed is None:
        return solution
    problem = found.problem
    if not all(parametrization.exact for parametrization in problem.parametrizations.values()):
        exact = _at_settings(scheme, problem, solution.configuration, [solution])
        solution = exact if rank(solution)[0] < 1 else best_of(exact, solution)
    if any(surface.bits for surface in task.realization.surfaces):  # so that the search is never worse than rounding
        solution = best_of(solution, _at_settings(scheme, problem, problem.configuration(found.relaxed), []))
    return solution


def _meet_and_climb(scheme: Scheme, task: Task, warm_starts: Sequence[Solution]) -> tuple[Solution, Found | None]:
    """Demands come first: the best balanced rates show whether they can be met, and are a safe design if so."""
    terms = Terms(task.objective, task.realization.num_users)
    demands = terms.demands if terms.has_demands else None
    safe: list[Solution] = []
    if demands is not None and demands.any():
        problem = Problem(task, MinPower(demands.tolist()))
        if not problem.served:
            return _silence(scheme, task, "infeasible"), None
        found, needed = best_climb(scheme, problem, warm_starts), demands[problem.served].max() * math.log(2)
        if problem.lacks_someone or found.climb.score < needed * (1 - ROUNDING):
            return scheme.finish(problem, found.climb, history=None, status="infeasible"), found
        if terms.minimizes:
            return least_power(scheme, found, needed, warm_starts)
        if terms.probes:  # they are silent so far, and a bound on sensing has no value then
            warm_starts = [*warm_starts, scheme.finish(problem, found.climb, history=None, objective=MaxMinRate())]
        else:
            safe = [scheme.finish(problem, found.climb, history=None)]
    problem = Problem(task)
    if not problem.served:
        return _silence(scheme, task, "converged"), None
    found = best_climb(scheme, problem, [*_noise_continuation(scheme, problem), *warm_starts, *safe])
    solution = scheme.finish(problem, found.climb)
    if solution.value == -math.inf:
        return solution.evaluate(task.realization, status="infeasible"), found
    if task.errors is not None and found.climb.feasible:  # its rates at the mean channels are beside the point
        return solution, found
    return best_of(solution, *safe) if found.climb.feasible or not safe or terms.sees_design else safe[0], found


def _noise_continuation(scheme: Scheme, problem: Problem) -> list[Solution]:
    """A design that follows the optimum from eavesdroppers who hear next to nothing to the true ones.

    Where an eavesdropper hears more than a user, silence is the quickest way up to a secrecy rate of 0, and no gradient
    leads out of it. While they are noisier, the surfaces and beams can turn away from them at full power.
    """
    task, realization, eavesdroppers = problem.task, problem.realization, problem.listeners[problem.users :]
    if not problem.aim.eavesdroppers or task.errors is not None:
        return []
    snrs, design = np.maximum(problem.channel_map.mean_gains[problem.users :], 1), list[Solution]()
    steps = max(2, math.ceil(math.log(4 * snrs.max(), NOISE_STEP)))
    for exponent in np.arange(steps, 0, -1) / steps:
        scales = np.ones(realization.num_users)
        scales[eavesdroppers] = (4 * snrs) ** exponent
        noisier = Problem(task._replace(realization=Layout(realization).derive(noise_w=realization.noise_w * scales)))
        if design:
            (climb := scheme.resume(scheme.builder(noisier), design[0])).advance(3)
        else:
            climb = scheme.climbs(noisier, [])[0]
        design = [scheme.finish(noisier, climb)]
    return design


def _at_settings(
    scheme: Scheme, problem: Problem, configuration: Sequence[Setting], warm_starts: Sequence[Solution]
) -> Solution:
    """The best design with the surfaces that have steps fixed at these settings."""
    free = [index for index, parametrization in problem.parametrizations.items() if not parametrization.kernel.stepped]
    return search_with_fixed(
        scheme, problem.task, [None if index in free else each for index, each in enumerate(configuration)], warm_starts
    )


def search_with_fixed(
    scheme: Scheme, task: Task, fixed: Sequence[Setting | None], warm_starts: Sequence[Solution]
) -> Solution:
    """One search over the beamformers and over the surfaces whose setting is None, which must have no levels."""
    realization, rest = task.realization, Hardware(task.realization).fixed_at(fixed)
    starts = []
    for warm_start in warm_starts:
        free = tuple(own for own, setting in zip(warm_start.configuration, fixed, strict=True) if setting is None)
        starts.append(warm_start.evaluate(rest, **Hardware(rest).argument(free)))
    solution = _meet_and_climb(scheme, task._replace(realization=rest), starts)[0]
    chosen = iter(solution.configuration)
    configuration = tuple(next(chosen) if setting is None else setting for setting in fixed)
    return solution.evaluate(realization, **Hardware(realization).argument(configuration))


def _silence(scheme: Scheme, task: Task, status: Status) -> Solution:
    realization = task.realization
    surfaces = Hardware(realization).argument(Hardware(realization).resting())
    return scheme.silence(realization, status=status, objective=task.objective, **surfaces)
