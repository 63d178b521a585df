"""Designs for the mean objective over the channels that could lie behind an estimate."""

import math
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.hardware import Hardware
from pyirs.model.objectives import Objective, Terms
from pyirs.model.solution import DesignView, Solution
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.engine.dynamic_oma import with_own_channels
from pyirs.optimizers.engine.problem import Problem, Task
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.search import search_with_fixed
from pyirs.optimizers.engine.warm_started import WarmStarted
from pyirs.optimizers.estimation import ChannelPosterior

SAMPLES = 96
CHECKS_PER_MISS = 60  # fresh samples for a check of the outage, times that outage
MAX_ROUNDS = 10
CONFIDENCE = 1.645  # standard deviations: the outage is kept with a confidence of 95%


def robust_design(scheme: Scheme, posterior: ChannelPosterior, naive: Solution, outage: float | None) -> Solution:
    """Goes on from the ``naive`` design for ``posterior.for_design()``. It draws the same samples each time.

    Demands hold for the mean rates. With ``outage`` they are raised until, on fresh samples, the share that misses any
    of the true demands is below it.
    """
    generator, objective = np.random.default_rng(0), naive.objective
    if Terms(objective, posterior.mean.num_users).sees_design:
        raise UnsupportedProblemError("robust designs are not built for a CustomObjective: use robust=False")
    errors = _errors(posterior, naive, SAMPLES, generator)
    design = _climb(scheme, posterior, naive, objective, errors)
    demands = (terms := Terms(objective, posterior.mean.num_users)).demands
    if outage is None or not demands.any():
        return design
    asked, safe, checks = demands, None, 2 * math.ceil(max(1000, CHECKS_PER_MISS / outage) / 2)
    allowed = int(checks * outage - CONFIDENCE * math.sqrt(checks * outage * (1 - outage)))
    for attempt in range(MAX_ROUNDS):
        if design.status == "infeasible":
            break
        rates = _sampled_rates(posterior, design, checks)
        misses = (rates < demands).any(1).sum()
        if misses <= allowed:
            safe = design
            if misses > 0.7 * allowed or not attempt:
                break
        # Each user's margin is the same multiple of its rate's spread: the one that all but the allowed samples keep.
        spread = rates.std(0) * (demands > 0) + 1e-300
        shortfalls = ((np.minimum(asked, rates.mean(0)) - rates) / spread)[:, demands > 0].max(1)
        asked = (demands + np.sort(shortfalls)[-int(0.85 * allowed) - 1] * spread).clip(demands) * (demands > 0)
        design = _climb(scheme, posterior, design, terms.with_demands(asked), errors)
    changes: dict[str, Any] = {"objective": objective} | ({} if safe else {"status": "infeasible"})
    return DesignView(safe or design).on_channels(posterior.mean, **changes)


def _climb(
    scheme: Scheme, posterior: ChannelPosterior, start: Solution, objective: Objective, errors: Complex
) -> Solution:
    """Surfaces with steps, and settings for each time share, stay as they are: the errors hardly depend on them."""
    realization = posterior.for_design()
    if settings := DesignView(start).own_settings:
        rest = with_own_channels(realization, settings, DesignView(start).surface_w)
        warm_start = start.evaluate(rest, phases=[], slot_phases=None)
        design = search_with_fixed(WarmStarted(scheme), Task(rest, objective, errors=errors), [], [warm_start])
        return DesignView(design).with_own_settings(realization, settings)
    parametrizations = Problem(Task(realization, objective)).parametrizations
    fixed = [
        each if index in parametrizations and parametrizations[index].kernel.stepped else None
        for index, each in enumerate(start.configuration)
    ]
    return search_with_fixed(WarmStarted(scheme), Task(realization, objective, errors=errors), fixed, [start])


def _errors(posterior: ChannelPosterior, design: Solution, count: int, generator: np.random.Generator) -> Complex:
    if settings := DesignView(design).own_settings:
        return np.stack([posterior.errors(own, count, generator)[:, user] for user, own in enumerate(settings)], axis=1)
    return posterior.errors(design.configuration, count, generator)


def _sampled_rates(posterior: ChannelPosterior, design: Solution, count: int) -> Real:
    """(count, K) rates on samples that the climb has not seen."""
    generator, mean = np.random.default_rng(1), posterior.mean
    if posterior.has_hops:
        return np.array(
            [DesignView(design).on_channels(sample).rates for sample in posterior.samples(count, generator)]
        )
    settings = DesignView(design).own_settings
    channels = (
        with_own_channels(mean, settings, 0).direct
        if settings
        else Hardware(mean).effective(design.configuration).channels
    )
    return np.array(
        [DesignView(design).rates_on(mean, channels + error) for error in _errors(posterior, design, count, generator)]
    )
