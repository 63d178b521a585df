"""Designs for the mean objective over the channels that could lie behind an estimate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.climbing.climb import Climb
from pyirs.model.objectives import Objective
from pyirs.model.realization import Realization
from pyirs.model.solution import OMASolution, Solution
from pyirs.optimizers.engine.climb_builder import Decoding, ClimbBuilder
from pyirs.optimizers.engine.dynamic_oma import with_own_channels, on_channels, with_own_settings
from pyirs.optimizers.engine.multistart import race
from pyirs.optimizers.engine.problem import Problem, Task
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.search import solve_held
from pyirs.optimizers.estimation import Belief

SAMPLES = 96
CHECKS_PER_MISS = 60  # fresh samples for a check of the outage, times that outage
MAX_ROUNDS = 10
CONFIDENCE = 1.645  # standard deviations: the outage is kept with a confidence of 95%


@dataclass(frozen=True)
class _WarmStarted(Scheme):
    """A scheme that climbs only from its warm starts, since each step now costs as much as all samples."""

    inner: Scheme

    def climbs(self, problem: Problem, warm_starts: Sequence[Solution]) -> list[Climb]:
        builder, last = ClimbBuilder(problem), warm_starts[-1]
        climbs = [self.resume(builder, last)]
        if self.inner.steers_nulls(problem):  # errors may call for other nulls altogether
            climbs.append(builder.climb(self.decoding_of(problem, last), problem.variables(last.configuration)))
        return race(problem, climbs)

    def decoding_of(self, problem: Problem, warm_start: Solution) -> Decoding:
        return self.inner.decoding_of(problem, warm_start)

    def beams_of(self, problem: Problem, warm_start: Solution) -> tuple[Complex, list[float]]:
        return self.inner.beams_of(problem, warm_start)

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        return self.inner.solution(problem, climb, report)

    def silence(self, realization: Realization, **design: Any) -> Solution:
        return self.inner.silence(realization, **design)


def robust_design(scheme: Scheme, belief: Belief, naive: Solution, outage: float | None) -> Solution:
    """Goes on from the ``naive`` design for ``belief.for_design()``. It draws the same samples each time.

    Demands hold for the mean rates. With ``outage`` they are raised until, on fresh samples, the share that misses any
    of the true demands is below it.
    """
    generator, objective = np.random.default_rng(0), naive.objective
    errors = _errors(belief, naive, SAMPLES, generator)
    design = _climb(scheme, belief, naive, objective, errors)
    demands = objective._demands(belief.mean.num_users)
    if outage is None or not demands.any():
        return design
    asked, safe, checks = demands, None, 2 * math.ceil(max(1000, CHECKS_PER_MISS / outage) / 2)
    allowed = int(checks * outage - CONFIDENCE * math.sqrt(checks * outage * (1 - outage)))
    for attempt in range(MAX_ROUNDS):
        if design.status == "infeasible":
            break
        rates = _sampled_rates(belief, design, checks)
        misses = (rates < demands).any(1).sum()
        if misses <= allowed:
            safe = design
            if misses > 0.7 * allowed or not attempt:
                break
        # Each user's margin is the same multiple of its rate's spread: the one that all but the allowed samples keep.
        spread = rates.std(0) * (demands > 0) + 1e-300
        shortfalls = ((np.minimum(asked, rates.mean(0)) - rates) / spread)[:, demands > 0].max(1)
        asked = (demands + np.sort(shortfalls)[-int(0.85 * allowed) - 1] * spread).clip(demands) * (demands > 0)
        design = _climb(scheme, belief, design, objective._with_demands(asked), errors)
    changes: dict[str, Any] = {"objective": objective} | ({} if safe else {"status": "infeasible"})
    return on_channels(safe or design, belief.mean, **changes)


def _climb(scheme: Scheme, belief: Belief, start: Solution, objective: Objective, errors: Complex) -> Solution:
    """Surfaces with steps, and settings for each slot, stay as they are: the errors hardly depend on them."""
    realization = belief.for_design()
    if isinstance(start, OMASolution) and (slots := start.slot_configurations):
        rest = with_own_channels(realization, slots, start._surfaces.spent_w)
        warm_start = start.evaluate(rest, phases=[], slot_phases=None)
        return with_own_settings(
            realization, solve_held(_WarmStarted(scheme), Task(rest, objective, errors=errors), [], [warm_start]), slots
        )
    parametrizations = Problem(Task(realization, objective)).parametrizations
    held = [
        each if index in parametrizations and parametrizations[index].kernel.stepped else None
        for index, each in enumerate(start.configuration)
    ]
    return solve_held(_WarmStarted(scheme), Task(realization, objective, errors=errors), held, [start])


def _errors(belief: Belief, design: Solution, count: int, generator: np.random.Generator) -> Complex:
    if isinstance(design, OMASolution) and (slots := design.slot_configurations):
        return np.stack([belief.errors(slot, count, generator)[:, user] for user, slot in enumerate(slots)], axis=1)
    return belief.errors(design.configuration, count, generator)


def _sampled_rates(belief: Belief, design: Solution, count: int) -> Real:
    """(count, K) rates on samples that the climb has not seen."""
    generator, mean = np.random.default_rng(1), belief.mean
    if belief.has_hops:
        return np.array([on_channels(design, sample).rates for sample in belief.samples(count, generator)])
    slots = getattr(design, "slot_configurations", None)
    channels = with_own_channels(mean, slots, 0).direct if slots else mean._heard(design.configuration).channels
    return np.array([design._rates(mean, channels + error) for error in _errors(belief, design, count, generator)])
