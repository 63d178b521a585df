"""One search, from an objective to a Solution: the demands first, then the goal, then the true surfaces."""

import math
from collections.abc import Sequence

import numpy as np

from pyirs.model.objectives import MinPower
from pyirs.model.solution import ROUNDING, Solution, Status
from pyirs.model.surfaces.base import Setting
from pyirs.optimizers.engine.climb_builder import Senders
from pyirs.optimizers.engine.levels import Found, search
from pyirs.optimizers.engine.min_power import least_power
from pyirs.optimizers.engine.problem import Problem, Task, surfaces_argument
from pyirs.optimizers.engine.schemes.base import Scheme

WAKING = 30  # the most by which an eavesdropper's SNR grows in one step


def best_of(first: Solution, *others: Solution) -> Solution:
    """The solution with the best true objective, among those that meet the demands if any does."""
    return max(first, *others, key=merit) if others else first


def merit(solution: Solution) -> tuple[float, ...]:
    objective = solution.objective
    least, rates = objective._demands(len(solution.rates)).tolist(), solution.rates.tolist()
    met = min(rate / demand if demand else 1.0 for rate, demand in zip(rates, least, strict=True))
    if met < 1 - 2 * ROUNDING:
        return 0, met
    return 1, -solution.value if objective._minimizes else solution.value


def solve(scheme: Scheme, task: Task, hints: Sequence[Solution] = ()) -> Solution:
    """One search, finished on the true surfaces."""
    solution, found = _meet_and_climb(scheme, task, hints)
    if found is None or found.relaxed is None:
        return solution
    problem = found.problem
    if not all(dial.exact for dial in problem.dials.values()):
        exact = _holding(scheme, problem, solution.configuration, [solution])
        solution = exact if merit(solution)[0] < 1 else best_of(exact, solution)
    if any(surface.bits for surface in task.realization.surfaces):  # so that the search is never worse than rounding
        solution = best_of(solution, _holding(scheme, problem, problem.configuration(found.relaxed), []))
    return solution


def _meet_and_climb(scheme: Scheme, task: Task, hints: Sequence[Solution]) -> tuple[Solution, Found | None]:
    """Demands come first: the best balanced rates show whether they can be met, and are a safe design if so."""
    objective = task.objective
    demands = objective._demands(task.realization.num_users) if objective._demand else None
    safe: list[Solution] = []
    if demands is not None and demands.any():
        problem = Problem(task, MinPower(demands.tolist()))
        if not problem.served:
            return _silence(scheme, task, "infeasible"), None
        found, needed = search(scheme, problem, hints), demands[problem.served].max() * math.log(2)
        if problem.lacks_someone or found.climb.score < needed * (1 - ROUNDING):
            return scheme.finish(problem, found.climb, history=None, status="infeasible"), found
        if objective._minimizes:
            return least_power(scheme, found, needed, hints)
        safe = [scheme.finish(problem, found.climb, history=None)]
    problem = Problem(task)
    if not problem.served:
        return _silence(scheme, task, "converged"), None
    found = search(scheme, problem, [*_as_eavesdroppers_wake(scheme, problem), *hints, *safe])
    solution = scheme.finish(problem, found.climb)
    if solution.value == -math.inf:
        return solution.evaluate(task.realization, status="infeasible"), found
    if task.errors is not None and found.climb.feasible:  # its rates at the mean channels are beside the point
        return solution, found
    return best_of(solution, *safe) if found.climb.feasible or not safe else safe[0], found


def _as_eavesdroppers_wake(scheme: Scheme, problem: Problem) -> list[Solution]:
    """A design that follows the optimum from eavesdroppers who hear next to nothing to the true ones.

    Where an eavesdropper hears more than a user, silence is the quickest way up to a secrecy rate of 0, and no gradient
    leads out of it. While they are deaf, the surfaces and beams can turn away from them at full power.
    """
    task, realization, spies = problem.task, problem.realization, problem.listeners[problem.users :]
    if not spies or task.errors is not None:
        return []
    snrs, design = np.maximum(problem.paths.mean_gains[problem.users :], 1), []
    steps = max(2, math.ceil(math.log(4 * snrs.max(), WAKING)))
    for exponent in np.arange(steps, 0, -1) / steps:
        scales = np.ones(realization.num_users)
        scales[spies] = (4 * snrs) ** exponent
        deaf = Problem(task._replace(realization=realization._derived({"noise_w": realization.noise_w * scales})))
        if design:
            (climb := scheme.resume(Senders(deaf), design[0])).advance(3)
        else:
            climb = scheme.climbs(deaf, [])[0]
        design = [scheme.finish(deaf, climb)]
    return design


def _holding(scheme: Scheme, problem: Problem, configuration: Sequence[Setting], hints: Sequence[Solution]) -> Solution:
    """The best design with the surfaces that have steps held at these settings."""
    free = [index for index, dial in problem.dials.items() if not dial.kernel.stepped]
    return solve_held(
        scheme, problem.task, [None if index in free else each for index, each in enumerate(configuration)], hints
    )


def solve_held(scheme: Scheme, task: Task, held: Sequence[Setting | None], hints: Sequence[Solution]) -> Solution:
    """One search over the beamformers and over the surfaces whose setting is None."""
    realization, rest = task.realization, task.realization._holding(held)
    starts = []
    for hint in hints:
        free = tuple(own for own, setting in zip(hint.configuration, held, strict=True) if setting is None)
        starts.append(hint.evaluate(rest, **surfaces_argument(rest, free)))
    solution = solve(scheme, task._replace(realization=rest), starts)
    chosen = iter(solution.configuration)
    configuration = tuple(next(chosen) if setting is None else setting for setting in held)
    return solution.evaluate(realization, **surfaces_argument(realization, configuration))


def _silence(scheme: Scheme, task: Task, status: Status) -> Solution:
    realization = task.realization
    surfaces = surfaces_argument(realization, tuple(surface._resting() for surface in realization.surfaces))
    beamformers = np.zeros((realization.num_antennas, realization.num_users))
    return scheme.silence(realization, beamformers=beamformers, status=status, objective=task.objective, **surfaces)
