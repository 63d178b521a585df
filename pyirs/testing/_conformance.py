"""The conformance suite."""

import random
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

import numpy as np

from pyirs._arrays import Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.base import Optimizer, UnsupportedProblemError, check_is_optimizer, checked_solve
from pyirs.optimizers.imperfect_csi import ImperfectCSI
from pyirs.optimizers.objectives import MaxMinRate, MinPower, Objective, SumRate, demands
from pyirs.testing._cases import ANTENNAS, ORDINARY, POWERS_DBM, RESCALED, case_name, hard_inputs
from pyirs.testing._design import check_solution, require

SEED = 7
SEARCH_TOLERANCE = 0.02  # a change in the last digit may send a local search down another path


def check_optimizer(optimizer: Optimizer) -> None:
    """Run ``optimizer`` on about sixty small, hard problems, and check that it keeps the contract.

    The problems have powers from -30 to 50 dBm, missing links, users far apart, identical or unreachable,
    odd sizes and array layouts, B-bit, lossy and several surfaces, a cascade without its factors, and imperfect
    cancellation. On each, ``solve`` must:

    * return a feasible design whose rates, recomputed here, are true and do not pass its ``upper_bound``;
    * raise no exception and no warning. It may refuse some problems with :class:`~pyirs.UnsupportedProblemError`;
    * give the same design for the same seed, and leave the realization and the global random state alone;
    * report ``"infeasible"`` only if its objective has a demand, and otherwise meet that demand.

    The result must not depend on the channels' units, and the max-min rate must rise with the power. The
    objective is read from ``optimizer.objective``, also through a wrapper's ``optimizer``, and is
    :class:`~pyirs.MaxMinRate` if there is none. Under :class:`~pyirs.ImperfectCSI`, neither a demand nor a
    rising rate is owed, nor under an objective of your own. How good the design is, is not checked.

    Raises:
        AssertionError: With the problem's name and the reason.
    """
    check_is_optimizer("optimizer", optimizer)
    objective, knows_channels = _aim(optimizer)
    cases = _cases_for(objective)
    solutions = {}
    for name, realization in cases.items():
        with _blaming(optimizer, name), suppress(UnsupportedProblemError):
            solutions[name] = solution = _solve(optimizer, realization, SEED)
            check_solution(realization, solution)
            if isinstance(objective, Objective):  # only its author knows what another objective demands
                _check_demand(solution, objective, knows_channels)
    with _blaming(optimizer, "every case"):
        require(solutions, "it raised UnsupportedProblemError on all of them, so nothing could be checked")

    for name in reversed(solutions):  # in another sequence, which shows up state kept between calls
        with _blaming(optimizer, name):
            _check_same(solutions[name], _solve(optimizer, cases[name], SEED))
    first = next(iter(solutions))
    with _blaming(optimizer, f"{first}, with rng a Generator"):
        _check_same(*(_solve(optimizer, cases[first], np.random.default_rng(SEED)) for _ in range(2)))
    with _blaming(optimizer, f"{first}, with rng=None"):
        check_solution(cases[first], _solve(optimizer, cases[first], None))

    for antennas in ANTENNAS:
        ordinary, rescaled = (solutions.get(case_name(kind, antennas)) for kind in (ORDINARY, RESCALED))
        if ordinary and rescaled:
            with _blaming(optimizer, case_name(RESCALED, antennas)):
                _check_units(ordinary, rescaled, objective)
        if isinstance(objective, MaxMinRate) and knows_channels:
            by_power = {power: solutions.get(case_name(f"{power} dBm", antennas)) for power in POWERS_DBM}
            with _blaming(optimizer, case_name("rising power", antennas)):
                _check_rises({power: solution.min_rate for power, solution in by_power.items() if solution})


def _aim(optimizer: object) -> tuple[Any, bool]:
    """The objective, and whether the design is made on the true channels."""
    layers = [optimizer]
    while (inner := getattr(layers[-1], "optimizer", None)) is not None and all(inner is not seen for seen in layers):
        layers.append(inner)
    objectives = (objective for layer in layers if (objective := getattr(layer, "objective", None)) is not None)
    return next(objectives, MaxMinRate()), not any(isinstance(layer, ImperfectCSI) for layer in layers)


def _cases_for(objective: Any) -> dict[str, Realization]:
    """All cases; or, if the objective has a value for each user, those with that many users."""
    if isinstance(objective, SumRate | MinPower):
        for value in vars(objective).values():
            if isinstance(value, tuple):
                return {name: case for name, case in hard_inputs(len(value)).items() if case.num_users == len(value)}
    return hard_inputs()


@contextmanager
def _blaming(optimizer: Optimizer, case: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        reason = str(error) if isinstance(error, AssertionError) else f"it raised {type(error).__name__}: {error}"
        raise AssertionError(f"{optimizer!r} fails on [{case}]: {reason}") from error


def _solve(optimizer: Optimizer, realization: Realization, rng: Seed) -> Solution:
    inputs, global_state = _contents(realization), _global_random_state()
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="warn", under="ignore"):
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # the garbage collector raises these, for anyone's objects
        solution = checked_solve(optimizer, realization, rng)
    for warning in caught:
        raise AssertionError(f"{warning.category.__name__} at {warning.filename}:{warning.lineno}: {warning.message}")
    for name, value in _contents(realization).items():
        require(value == inputs[name], f"it changed its input, realization.{name}: work on a copy")
    require(_global_random_state() == global_state, "it used the global random state: use np.random.default_rng(rng)")
    return solution


def _contents(realization: Realization) -> dict[str, object]:
    names = "direct", "incident", "reflected", "cascade", "power_w", "noise_w", "surfaces", "sic_residual"
    values = {name: getattr(realization, name) for name in names}
    return {name: (v.shape, v.tobytes()) if isinstance(v, np.ndarray) else v for name, v in values.items()}


def _global_random_state() -> tuple[object, ...]:
    state: Any = np.random.get_state(legacy=False)  # noqa: NPY002
    words = [np.asarray(value).tobytes() for value in state["state"].values()]
    return words, state["has_gauss"], random.getstate()


def _check_demand(solution: Solution, objective: Any, knows_channels: bool) -> None:
    least = demands(objective, len(solution.rates))
    if solution.status == "infeasible":
        remedy = "If it has a demand, give it an `objective` that states it"
        require(least.any(), f'the status is "infeasible", but its objective, {objective!r}, demands no rate. {remedy}')
    elif knows_channels:
        met = (solution.rates >= least * (1 - 1e-6)).all()
        require(met, f'rates={solution.rates} miss the demand of {least}: report the status "infeasible"')


def _check_same(first: Solution, second: Solution) -> None:
    for name in (*first.design_fields, "status"):
        require(
            np.array_equal(getattr(first, name), getattr(second, name)),
            f"it is not repeatable: the same seed gave other {name}. Draw from rng alone, and keep no state",
        )


def _check_units(ordinary: Solution, rescaled: Solution, objective: Any) -> None:
    if isinstance(objective, MinPower) and ordinary.status != "infeasible":
        name, before, after = "power_w", ordinary.power_w, rescaled.power_w
    elif isinstance(objective, MaxMinRate):
        name, before, after = "min_rate", ordinary.min_rate, rescaled.min_rate
    else:
        weights = np.asarray(objective.weights or 1 if isinstance(objective, SumRate) else 1)
        name, before, after = "the sum rate", (weights * ordinary.rates).sum(), (weights * rescaled.rates).sum()
    require(
        abs(after - before) <= SEARCH_TOLERANCE * before,
        f"{name} went from {before:.6g} to {after:.6g} at the same SNR: scale the channels by √(power_w / noise_w)",
    )


def _check_rises(rates: dict[int, float]) -> None:
    values = list(rates.values())
    never_falls = all(higher >= lower * (1 - SEARCH_TOLERANCE) for lower, higher in pairwise(values))
    require(
        never_falls and (len(values) < 2 or values[-1] > values[0]),
        f"min_rate does not rise with the power in dBm, {rates}. If that is not its aim, give it an `objective`",
    )
