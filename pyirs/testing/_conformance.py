"""The conformance suite."""

import warnings
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs.model.objectives import MaxMinRate, MinPower, Objective, SumRate, Terms
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.base import ALL_FEATURES, Optimizer, UnsupportedProblemError, check_is_optimizer
from pyirs.optimizers.joint import JointOptimizer
from pyirs.optimizers.wrappers.layers import estimates_channels
from pyirs.testing._calls import blaming, check_repeatable, watched_solve
from pyirs.testing._cases import ANTENNAS, ORDINARY, POWERS_DBM, RESCALED, case_name, hard_inputs, wider_inputs
from pyirs.testing._design import check_design, check_solution, require
from pyirs.testing._features import families, feature_inputs, prefix
from pyirs.testing._networks import read_as_passive
from pyirs.testing._reference import settings

SEARCH_TOLERANCE = 0.02  # a change in the last digit may send a local search down another path
MAX_USERS = 64


def check_optimizer(optimizer: Optimizer, *, strict: bool = False, users: int | None = None) -> None:
    """Run ``optimizer`` on about a hundred small, hard problems, and check that it keeps the contract.

    Sixty have one station and passive surfaces: powers from -30 to 50 dBm, missing links, users far apart, identical
    or unreachable, odd sizes and array layouts, B-bit, lossy and several surfaces, a cascade without its factors, and
    imperfect cancellation. On each, ``solve`` must:

    * return a feasible design whose rates and value, recomputed here, are true and do not pass its ``upper_bound``;
    * raise no exception and no warning. It may refuse some problems with :class:`~pyirs.UnsupportedProblemError`;
    * give the same design for the same seed, and leave the realization and the global random state alone;
    * report ``"infeasible"`` only if its objective has a demand, and otherwise meet that demand.

    ``rng`` is a ``numpy.random.Generator``, as in a campaign. An optimizer need not take a plain seed or None too.

    The result must not depend on the channels' units, and the max-min rate must rise with the power. The
    objective is read from ``optimizer.objective``, also through a wrapper's ``optimizer``, and is
    :class:`~pyirs.MaxMinRate` if there is none. Under :class:`~pyirs.ImperfectCSI`, neither a demand nor a
    rising rate is owed, nor under an objective class of your own. How good the design is, is not checked.

    The other problems have each kind of surface, mixtures, noise by user, and several stations. An optimizer may not
    have been written for them, so it may raise any error there, but a design that it returns must be feasible and
    true. One that took the problem for a passive surface or a single station gets a warning.

    Each of its ``supported_features`` adds about fifty problems of both sorts: the same again with that feature, and
    its own hard cases, such as unlike numbers of antennas, channels of rank one, F = 1 and a dead subcarrier.

    Args:
        optimizer: What to check.
        strict: Hold the other problems to the whole list above too. Use it if your optimizer is meant for them.
        users: Pose only problems with this many users. By default that is read from weights, demands, eavesdroppers
            or clusters; without them, there are one to three.

    Raises:
        AssertionError: With the problem's name and the reason.
    """
    check_is_optimizer("optimizer", optimizer)
    users = _users(optimizer) if users is None else _checks.count("users", users, most=MAX_USERS)
    hard, other = feature_inputs(getattr(optimizer, "supported_features", ()), users or 2)
    cases, wider = (
        {name: case for name, case in inputs.items() if users in (None, case.num_users)}
        for inputs in (hard_inputs(users or 2) | hard, wider_inputs(users or 2) | other)
    )
    if _checks.flag("strict", strict):
        cases, wider = cases | wider, {}
    solutions = check_each(optimizer, cases)
    once = {name for place, name in enumerate(hard | other) if place % 10}  # repeating a tenth of these is enough
    check_repeatable(optimizer, cases, {name: each for name, each in solutions.items() if name not in once})
    check_together(optimizer, solutions)
    solved = [name for name, case in wider.items() if _solves_truly(optimizer, name, case)]
    with blaming(optimizer, "every case"):
        require(solutions or solved, "it raised UnsupportedProblemError on all of them, so nothing could be checked")


def check_each(optimizer: Optimizer, cases: dict[str, Realization]) -> dict[str, Solution]:
    """The checked solutions. Refused cases are left out."""
    objective, knows_channels = _aim(optimizer)
    solutions = {}
    for name, realization in cases.items():
        with blaming(optimizer, name), suppress(UnsupportedProblemError):
            solutions[name] = solution = watched_solve(optimizer, realization)
            check_solution(realization, solution)
            if isinstance(objective, Objective):  # only its author knows what another objective demands
                _check_objective(solution, objective, knows_channels)
    return solutions


def check_together(optimizer: Optimizer, solutions: dict[str, Solution]) -> None:
    """Compares the solutions of cases that differ only in their units, or in the power."""
    objective, knows_channels = _aim(optimizer)
    series = [("", antennas) for antennas in ANTENNAS] + [(prefix(family), 2) for family in families(ALL_FEATURES)]
    for start, antennas in series:
        ordinary, rescaled = (solutions.get(start + case_name(kind, antennas)) for kind in (ORDINARY, RESCALED))
        if ordinary and rescaled:
            with blaming(optimizer, start + case_name(RESCALED, antennas)):
                _check_units(ordinary, rescaled, objective)
        if isinstance(objective, MaxMinRate) and knows_channels:
            by_power = {power: solutions.get(start + case_name(f"{power} dBm", antennas)) for power in POWERS_DBM}
            with blaming(optimizer, start + case_name("rising power", antennas)):
                _check_rises({power: solution.min_rate for power, solution in by_power.items() if solution})


def _solves_truly(optimizer: Optimizer, name: str, realization: Realization) -> bool:
    """False where it fails loudly, which misleads nobody."""
    try:
        solution = watched_solve(optimizer, realization)
    except Exception:
        return False
    try:
        with blaming(optimizer, name):
            check_design(realization, solution)
    except AssertionError:
        if not any(_is_true(misread, solution) for misread in read_as_passive(realization)):
            raise
        warnings.warn(
            f"{optimizer!r} solves new kinds of surface as if they were passive, or several stations as one: "
            "score its design on the realization that it is given, or raise UnsupportedProblemError",
            stacklevel=4,
        )
    return True


def _is_true(realization: Realization, solution: Solution) -> bool:
    with suppress(Exception):
        check_design(realization, solution)
        return all(
            np.array_equal(setting, solution.configuration[index])
            for index, (_, _, setting) in enumerate(settings(realization, solution))
        )
    return False


def _layers(optimizer: object) -> list[Any]:
    layers = [optimizer]
    while (inner := getattr(layers[-1], "optimizer", None)) is not None and all(inner is not seen for seen in layers):
        layers.append(inner)
    return layers


def _aim(optimizer: object) -> tuple[Any, bool]:
    """The objective, and whether the design is made on the true channels."""
    layers = _layers(optimizer)
    objectives = (objective for layer in layers if (objective := getattr(layer, "objective", None)) is not None)
    return next(objectives, MaxMinRate()), not any(map(estimates_channels, layers))


def _users(optimizer: object) -> int | None:
    """The number of users that its settings ask for, if they do."""
    objective, counts = _aim(optimizer)[0], []
    for layer in _layers(optimizer):
        if isinstance(layer, JointOptimizer) and layer.clusters:
            counts.append(sum(map(len, layer.clusters)))
    if isinstance(objective, Objective):
        counts += [
            len(value)
            for name, value in vars(objective).items()
            if type(value) is tuple and name not in ("eavesdroppers", "idle", "constraints")
        ]
        if spies := (*objective.eavesdroppers, *objective.idle):
            counts.append(max(max(spies), len(spies)) + 1)
    return max(counts, default=None)


def _check_objective(solution: Solution, objective: Objective, knows_channels: bool) -> None:
    if not isinstance(objective, MaxMinRate | SumRate | MinPower):  # these three are older than Solution(objective=)
        require(solution.objective == objective, f"its solution is valued by {solution.objective!r}: pass objective=")
    least = Terms(objective, len(solution.rates)).demands
    if solution.status == "infeasible":
        remedy = "If it has a demand, give it an `objective` that states it"
        demands = bool(least.any()) or bool(getattr(objective, "constraints", None))
        require(demands, f'the status is "infeasible", but its objective, {objective!r}, demands no rate. {remedy}')
    elif knows_channels:
        met = (solution.rates >= least * (1 - 1e-6)).all()
        require(met, f'rates={solution.rates} miss the demand of {least}: report the status "infeasible"')


def _check_units(ordinary: Solution, rescaled: Solution, objective: Any) -> None:
    if isinstance(objective, MinPower) and ordinary.status != "infeasible":
        name, before, after = "power_w", ordinary.power_w, rescaled.power_w
    elif isinstance(objective, MaxMinRate):
        name, before, after = "min_rate", ordinary.min_rate, rescaled.min_rate
    elif isinstance(objective, Objective) and not isinstance(objective, SumRate | MinPower):
        if (
            terms := Terms(objective, len(ordinary.rates))
        ).sees_received or terms.sees_design:  # watts, which do change
            return
        name, before, after = "value", ordinary.value, rescaled.value
    else:
        weights = np.asarray(objective.weights or 1 if isinstance(objective, SumRate) else 1)
        name, before, after = "the sum rate", (weights * ordinary.rates).sum(), (weights * rescaled.rates).sum()
    require(
        after == before or abs(after - before) <= SEARCH_TOLERANCE * abs(before),
        f"{name} went from {before:.6g} to {after:.6g} at the same SNR: scale the channels by √(power_w / noise_w)",
    )


def _check_rises(rates: dict[int, float]) -> None:
    values = list(rates.values())
    never_falls = all(higher >= lower * (1 - SEARCH_TOLERANCE) for lower, higher in pairwise(values))
    require(
        never_falls and (len(values) < 2 or values[-1] > values[0]),
        f"min_rate does not rise with the power in dBm, {rates}. If that is not its aim, give it an `objective`",
    )
