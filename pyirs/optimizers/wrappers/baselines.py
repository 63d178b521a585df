"""Baselines that wrap any optimizer. They nest in any order.

A wrapper draws its random numbers before its optimizer does, so under one seed all rivals meet the same ones.
"""

import copy
from dataclasses import dataclass

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real, Seed
from pyirs.model.hardware import Configuration, Hardware
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.optimizers.base import Optimizer, check_realization
from pyirs.optimizers.scoring import scored_solve
from pyirs.optimizers.wrappers import fixed_surfaces
from pyirs.optimizers.wrappers.delivery import carried_over
from pyirs.optimizers.wrappers.layers import Wrapper

GAIN_ROUNDS = 12
SETTLED = 1e-5  # the share by which the rates may move when the amplifiers take their final gain


@dataclass(frozen=True, repr=False)
class WithoutIRS(Wrapper):
    """Solves the network that has no surface: the solution's ``phases`` are empty.

    An ``upper_bound`` is for that network too. A design that uses a surface may beat it.

    Args:
        optimizer: Solves ``realization.without_irs()``.
    """

    _leaves_surfaces_out = True

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        check_realization(realization)
        if rng is not None:
            _checks.generator(rng)
        solution = scored_solve(self.optimizer, realization.without_irs(), rng)
        whole = DesignView(solution).with_surfaces(realization, phases=np.empty(0), upper_bound=solution.upper_bound)
        return carried_over(solution, whole)


@dataclass(frozen=True, repr=False)
class RandomPhases(Wrapper):
    """Leaves the surfaces at random phases, and optimizes the rest.

    The phases are independent and uniform on [0, 2π), or on the levels of a B-bit surface. One setting serves
    the whole frame. Where there is a surface, ``upper_bound`` is None, since other phases may do better.

    Other kinds of surface take the plain setting that the phases stand for. For an active one that is the largest
    equal gain that the beamformers leave room for, so the optimizer solves a few times, until the two agree.

    Args:
        optimizer: Solves ``realization.with_phases(phases)``, which has no surface left to design.
    """

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        check_realization(realization)
        generator = _checks.generator(rng)
        phases = _random_phases(realization, generator)
        if Hardware(realization).amplifies:
            return _at_agreed_gains(self.optimizer, realization, phases, generator)
        solution = scored_solve(self.optimizer, realization.with_phases(phases), generator)
        bound = None if len(phases) else solution.upper_bound
        return carried_over(solution, DesignView(solution).with_surfaces(realization, phases=phases, upper_bound=bound))

    def _imposed(self, realization: Realization, seed: int) -> Configuration:
        """The very phases that it will draw, if it is the outermost wrapper."""
        return Hardware(realization).plain(_random_phases(realization, np.random.default_rng(seed)))


def _random_phases(realization: Realization, generator: np.random.Generator) -> Real:
    return realization.quantize(generator.uniform(0, 2 * np.pi, realization.num_elements))


def _at_agreed_gains(
    optimizer: Optimizer, realization: Realization, phases: Real, generator: np.random.Generator
) -> Solution:
    """Seeks, by secant steps, the gains for which the optimizer's beamformers leave room for just those gains."""
    start = Hardware(realization).plain(phases)
    active = [index for index, surface in enumerate(realization.surfaces) if surface.amplifies and surface.elements]

    def at(log_gains: Real) -> Configuration:
        factors = dict(zip(active, np.exp(log_gains), strict=True))
        return tuple(setting * factors[index] if index in factors else setting for index, setting in enumerate(start))

    tried: list[tuple[float, Real, Real, Solution]] = []
    assumed, spent_w = np.zeros(len(active)), sum(surface.power_w for surface in realization.surfaces)
    for _ in range(GAIN_ROUNDS):
        design = scored_solve(optimizer, Hardware(realization).fixed_at(at(assumed), spent_w), copy.deepcopy(generator))
        solution = carried_over(design, DesignView(design).with_surfaces(realization, phases=phases))
        allowed = np.log([abs(solution.configuration[index][0] / start[index][0]) for index in active])
        mismatch = float(np.abs(solution.rates - design.rates).max() / (design.rates.max() or 1))
        slope = np.zeros(len(active))
        if tried:
            _, assumed_before, allowed_before, _ = tried[-1]
            np.divide(allowed - allowed_before, assumed - assumed_before, out=slope, where=assumed != assumed_before)
        tried.append((mismatch, assumed, allowed, solution))
        if mismatch <= SETTLED:
            break
        assumed = assumed + (allowed - assumed) / (1 - slope.clip(-10, 0.8))
        spent_w = DesignView(solution).surface_w
    mismatch, assumed, allowed, solution = min(tried, key=lambda each: each[0])
    if mismatch > SETTLED or (solution.status != "infeasible" and not fixed_surfaces.meets_demands(solution)):
        # No gains agree closely enough, so hold them just below what is allowed: then nothing moves after the design.
        safe = fixed_surfaces.solve_beamformers(
            optimizer, realization, at(np.minimum(assumed, allowed) - 1e-3), generator
        )
        solution = max(solution, safe, key=lambda each: fixed_surfaces.ranking_key([each], [1]))
    return fixed_surfaces.with_true_status(solution, realization)
