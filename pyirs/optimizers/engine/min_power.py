"""The least power for a demand: the budget at which the max-min rate just meets it."""

import math
from collections.abc import Sequence

from pyirs._ext.climbing.climb import Climb
from pyirs.model.layout import Layout
from pyirs.model.objectives import Terms
from pyirs.model.objectives.min_power import TotalPower
from pyirs.model.solution import ROUNDING, Solution
from pyirs.optimizers.engine.levels import Found, best_climb, put_on_levels
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.schemes.base import Scheme

FAR = 0.7  # after a longer step in log(power), the starts are searched again; after a shorter one, the climb goes on
NEAR = 1e-4  # after a step this short, the design is only scaled
FINE = 1e-8  # a climb's tolerance, where a small error in the rate would be a large one in the power
SPARE = 1e-10  # the share by which the final rate may exceed the demand


def least_power(scheme: Scheme, found: Found, target: float, warm_starts: Sequence[Solution]) -> tuple[Solution, Found]:
    """From a climb that reaches ``target`` nats at the full budgets.

    All budgets first shrink alike. With several of them that is not yet the least sum, so the power is then climbed.
    """
    best, found = _shrink_budgets(scheme, found, target, warm_starts)
    task = found.problem.task
    if len(Layout(task.realization).terminals.budgets) > 1:
        problem = Problem(task, TotalPower(Terms(task.objective, len(best.rates)).demands.tolist(), best.power_w))
        climb = scheme.resume(scheme.builder(problem), best)
        climb.advance()
        if problem.channel_map.stepped:
            put_on_levels(problem, climb)
        if climb.feasible and (cheaper := scheme.finish(problem, climb)).power_w < best.power_w:
            best = cheaper.evaluate(task.realization, history=[*best.history, cheaper.power_w])
    return best, found


def _shrink_budgets(
    scheme: Scheme, found: Found, target: float, warm_starts: Sequence[Solution]
) -> tuple[Solution, Found]:
    """Newton's method on log(power)."""
    problem, climb, _ = found
    realization = problem.realization
    history: list[float] = []
    best, best_level = _record(scheme, problem, climb, history), 0.0
    # No passive setting gives a user more than M + 1 times its mean gain, which bounds the power from below.
    peak = (realization.num_elements + 1) * len(realization.stations) * (1e12 if problem.channel_map.amplifies else 1)
    ratios = zip(
        problem.formulation.ratios or (),
        problem.channel_map.mean_gains if problem.layout.is_scalar else problem.mean_snrs,
        strict=False,
    )
    needed = math.expm1 if problem.layout.is_scalar else lambda rate: rate / problem.layout.subcarriers
    peak *= 1e6 if problem.layout.is_coupled else 1
    low = max(math.log(needed(target * ratio) / (gain * peak)) for ratio, gain in ratios)
    level = searched = high = 0.0  # log(power / budget): now, at the last search, and the least known to suffice
    for _ in range(30):
        stride = _newton_step(climb.score, climb.power_slope(), target)
        if (abs(stride) < NEAR and climb.score >= target * (1 - ROUNDING)) or high - low < NEAR:
            break
        stride += NEAR / 2  # so that the last climb meets the demand, and scaling only ever lowers the power
        level = level + stride if low < level + stride < high else (low + high) / 2
        if abs(level - searched) > FAR:
            problem, searched = Problem(problem.task, problem.aim, realization.power_w * math.exp(level)), level
            if problem.lacks_someone:
                return best, found
            found = best_climb(scheme, problem, [*warm_starts, best])
            climb = found.climb
        else:
            climb.tolerance = min(climb.tolerance, FINE)
            climb.set_power(math.exp(level - searched))
            climb.advance()
        if climb.score >= target:
            high = level
            best, best_level = _record(scheme, problem, climb, history), level
        elif abs(stride) > FAR:
            low = level
    status = problem.report(climb)["status"]
    if _scale_to(climb, target, level - searched, best_level - searched):
        return _record(scheme, problem, climb, history, status=status), found
    return best, found


def _newton_step(score: float, slope: float, target: float) -> float:
    """Taken on the log of the SINR, which is nearly linear in log(power) at both low and high SNR."""
    if not (score > 0 and slope > 0):
        return math.inf
    return math.log(math.expm1(target) / math.expm1(score)) * -math.expm1(-score) / slope


def _scale_to(climb: Climb, target: float, level: float, ceiling: float) -> bool:
    """Scales the design until it just meets the target, by the secant method. Returns whether that saved power."""
    aim, slope = target * (1 + SPARE / 2), climb.power_slope()
    for _ in range(20):
        score = climb.score
        if target <= score <= target * (1 + SPARE):
            return level < ceiling
        stride = _newton_step(score, slope, aim)
        if not 0 < abs(stride) < FAR:
            break
        level += stride
        climb.set_power(math.exp(level))
        slope = (climb.score - score) / stride
    return False


def _record(scheme: Scheme, problem: Problem, climb: Climb, history: list[float], **changes: str) -> Solution:
    solution = scheme.finish(problem, climb, **changes)
    history.append(min([solution.power_w, *history]))
    return solution.evaluate(problem.realization, history=history)
