"""The least power for a demand: the budget at which the max-min rate just meets it."""

import math
from collections.abc import Sequence

from pyirs._ext.climb import Climb
from pyirs.model.solution import Solution
from pyirs.optimizers.engine.problem import SHORTFALL, Problem
from pyirs.optimizers.engine.scheme import Scheme

FAR = 0.7  # after a longer step in log(power), the starts are searched again; after a shorter one, the climb goes on
NEAR = 1e-4  # after a step this short, the design is only scaled
FINE = 1e-8  # a climb's tolerance, where a small error in the rate would be a large one in the power
SPARE = 1e-10  # the share by which the final rate may exceed the demand


def least_power(
    scheme: Scheme, problem: Problem, climb: Climb, ratios: list[float], target: float, hints: Sequence[Solution]
) -> Solution:
    """Newton's method on log(power), from a climb that reaches ``target`` nats at the full budget."""
    realization = problem.realization
    history: list[float] = []
    best = _record(scheme, problem, climb, history)
    # No phases give a user more than M + 1 times its mean gain, which bounds the power from below.
    peaks = [gain * (realization.num_elements + 1) for gain in problem.paths.mean_gains]
    low = max(math.log(math.expm1(target * ratio) / peak) for ratio, peak in zip(problem.demands, peaks, strict=True))
    level = searched = high = 0.0  # log(power / budget): now, at the last search, and the least known to suffice
    for _ in range(30):
        step = _newton_step(climb.score, climb.power_slope(), target)
        if (abs(step) < NEAR and climb.score >= target * (1 - SHORTFALL)) or high - low < NEAR:
            break
        step += NEAR / 2  # so that the last climb meets the demand, and scaling only ever lowers the power
        level = level + step if low < level + step < high else (low + high) / 2
        if abs(level - searched) > FAR:
            problem, searched = Problem(realization, ratios, power_w=realization.power_w * math.exp(level)), level
            if problem.hopeless:
                return best
            climb = scheme.search(problem, hints)
        else:
            climb.tolerance = min(climb.tolerance, FINE)
            climb.set_power(math.exp(level - searched))
            climb.advance()
        if climb.score >= target:
            high = level
            best = _record(scheme, problem, climb, history)
        elif abs(step) > FAR:
            low = level
    status = problem.report(climb)["status"]
    if _scale_to(climb, target, level - searched, math.log(best.power_w / problem.power_w)):
        return _record(scheme, problem, climb, history, status=status)
    return best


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
        step = _newton_step(score, slope, aim)
        if not 0 < abs(step) < FAR:
            break
        level += step
        climb.set_power(math.exp(level))
        slope = (climb.score - score) / step
    return False


def _record(scheme: Scheme, problem: Problem, climb: Climb, history: list[float], **changes: str) -> Solution:
    history.append(problem.power_w * climb.landscape.power)
    return scheme.finish(problem, climb, history=history, **changes)
