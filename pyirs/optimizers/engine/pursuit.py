"""From an objective to a Solution, for any scheme, surface and network."""

import math
from collections.abc import Sequence

import numpy as np

from pyirs.model.objectives import MinPower, Objective
from pyirs.model.realization import Realization
from pyirs.model.solution import ROUNDING, Solution, Status
from pyirs.model.surfaces.base import Setting
from pyirs.optimizers.engine.levels import Found, search
from pyirs.optimizers.engine.min_power import least_power
from pyirs.optimizers.engine.problem import Problem, Task, surfaces_argument
from pyirs.optimizers.engine.schemes.base import Scheme


def pursue(
    scheme: Scheme, realization: Realization, objective: Objective, effort: int = 1, known: Sequence[Solution] = ()
) -> Solution:
    """The best design of ``effort`` attempts. It is never worse than the ``known`` ones, which are starts too."""
    return best_of(*(_widest(scheme, Task(realization, objective, attempt), known, {}) for attempt in range(effort)))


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


def _widest(
    scheme: Scheme, task: Task, known: Sequence[Solution], solved: dict[tuple[Scheme, int], Solution], depth: int = 0
) -> Solution:
    """Solves the narrower problems first, of scheme and of surfaces. So the wider never loses to them."""
    if (scheme, depth) not in solved:
        realization, known = task.realization, list(known)
        for special_case in scheme.special_cases(realization):
            known.append(scheme.adopt(realization, _widest(special_case, task, (), solved, depth)))
        narrower = [surface._narrower() for surface in realization.surfaces]
        if any(narrower):
            surfaces = [inner or surface for inner, surface in zip(narrower, realization.surfaces, strict=True)]
            inner = _widest(
                scheme, task._replace(realization=realization._derived({}, surfaces)), (), solved, depth + 1
            )
            settings = zip(realization.surfaces, inner.configuration, strict=True)
            known.append(
                inner.evaluate(realization, configuration=[each._from_narrower(one) for each, one in settings])
            )
        solved[scheme, depth] = best_of(solve(scheme, task, known), *known)
    return solved[scheme, depth]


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
    found = search(scheme, problem, [*hints, *safe])
    solution = scheme.finish(problem, found.climb)
    if task.errors is not None and found.climb.feasible:  # its rates at the mean channels are beside the point
        return solution, found
    return best_of(solution, *safe) if found.climb.feasible or not safe else safe[0], found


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
