"""Checks of one solution: a feasible design, and true figures."""

import numpy as np
from numpy.typing import ArrayLike

from pyirs._arrays import Real
from pyirs.model.realization import Realization
from pyirs.model.solution import STATUSES, OMASolution, RSMASolution, Solution
from pyirs.testing import _reference

SLACK = 1e-8


def require(condition: object, reason: str) -> None:
    """An ``assert`` that ``python -O`` does not remove."""
    if not condition:
        raise AssertionError(reason)


def check_solution(realization: Realization, solution: Solution) -> None:
    """Raises AssertionError unless the design is feasible and all that the solution says of it is true."""
    _check_feasible(realization, solution)
    rates = _reference.rates(realization, solution)
    _check_true("coefficients", solution.coefficients, _reference.coefficients(realization, solution.phases))
    _check_true("rates", solution.rates, rates)
    _check_true("min_rate", solution.min_rate, rates.min())
    _check_true("sum_rate", solution.sum_rate, rates.sum())
    _check_true("power_w", solution.power_w, _reference.power_w(solution), floor=0)
    require(solution.status in STATUSES, f"status={solution.status!r} is not one of {STATUSES}")
    history = solution.history
    require(history.ndim == 1 and np.isfinite(history).all(), f"history={history} is not a list of finite numbers")
    require(
        solution.upper_bound is None or solution.upper_bound >= solution.min_rate * (1 - 1e-12),
        f"upper_bound={solution.upper_bound} lies below the design's own min_rate={solution.min_rate}",
    )


def _check_feasible(realization: Realization, solution: Solution) -> None:
    spent, budget = _reference.power_w(solution), realization.power_w
    require(spent <= budget * (1 + SLACK), f"the beamformers spend {spent} W of a budget of {budget} W")
    users = list(range(realization.num_users))
    require(sorted(solution.order.tolist()) == users, f"order={solution.order} is not a permutation of the users")
    _check_phases(realization, solution.phases)
    if isinstance(solution, RSMASolution):
        _check_shares("common_shares", solution.common_shares)
    if isinstance(solution, OMASolution):
        _check_shares("time_shares", solution.time_shares)
        for phases in () if solution.slot_phases is None else solution.slot_phases:
            _check_phases(realization, phases)


def _check_phases(realization: Realization, phases: Real) -> None:
    require(((phases >= 0) & (phases < 2 * np.pi)).all(), f"phases={phases} do not all lie in [0, 2π)")
    for surface, part in zip(realization.surfaces, realization.slices, strict=True):
        if surface.bits is not None:
            levels = phases[part] * 2**surface.bits / (2 * np.pi)
            on_levels = np.abs(levels - levels.round()) <= SLACK * 2**surface.bits
            require(on_levels.all(), f"phases={phases[part]} lie off the levels of a {surface.bits}-bit surface")


def _check_shares(name: str, shares: Real) -> None:
    require(shares.min() >= 0 and shares.sum() <= 1 + SLACK, f"{name}={shares} are negative or add up to more than 1")


def _check_true(name: str, claimed: ArrayLike, true: ArrayLike, floor: float = 1e-14) -> None:
    stated, actual = np.asarray(claimed), np.asarray(true)
    if stated.shape != actual.shape or not (np.abs(stated - actual) <= 1e-6 * np.abs(actual) + floor).all():
        raise AssertionError(f"the solution claims {name}={stated}, but its design gives {actual} on these channels")
