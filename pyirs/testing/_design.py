"""Checks of one solution: a feasible design, and true figures."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyirs._arrays import Real
from pyirs.model import objectives
from pyirs.model.realization import Realization
from pyirs.model.solution import STATUSES, DesignView, NOMASolution, OMASolution, RSMASolution, SDMASolution, Solution
from pyirs.optimizers.wrappers.delivery import delivery_of
from pyirs.testing import _surfaces
from pyirs.testing._reference import Signals, settings
from pyirs.testing._streams import StreamSignals
from pyirs.testing._surfaces import SLACK


def require(condition: object, reason: str) -> None:
    """An ``assert`` that ``python -O`` does not remove."""
    if not condition:
        raise AssertionError(reason)


def check_solution(realization: Realization, solution: Solution) -> None:
    """Raises AssertionError unless the design is feasible and all that the solution says of it is true."""
    check_design(realization, solution)
    require(solution.status in STATUSES, f"status={solution.status!r} is not one of {STATUSES}")
    history = solution.history
    is_finite = np.isfinite(history) | (isinstance(solution.objective, objectives.Utility) & np.isneginf(history))
    require(history.ndim == 1 and is_finite.all(), f"history={history} is not a list of finite numbers")
    require(
        solution.upper_bound is None or solution.upper_bound >= solution.min_rate * (1 - 1e-12),
        f"upper_bound={solution.upper_bound} lies below the design's own min_rate={solution.min_rate}",
    )


def check_design(realization: Realization, solution: Solution) -> None:
    """The part of :func:`check_solution` that holds for any solution that was scored on ``realization``."""
    _check_settings(realization, solution)
    delivery = delivery_of(solution)
    if delivery.blocks is not None or np.any(delivery.data_share != 1):
        delivered, solution = solution.rates, solution.evaluate(realization)
        require((delivered <= solution.rates * (1 + 1e-9)).all(), f"rates={delivered} pass Shannon's, {solution.rates}")
    by_streams = "streams" in solution.design_fields and not isinstance(solution, RSMASolution)
    signals = (StreamSignals if by_streams else Signals)(realization, solution)
    _check_budgets(signals)
    _check_access(signals)
    _check_reflections(realization, solution)
    rates = signals.rates()
    _check_true("rates", solution.rates, rates)
    if by_streams:
        _check_sinr(solution, rates)
    uncounted = [*signals.spies, *getattr(solution.objective, "idle", ())]
    _check_true("min_rate", solution.min_rate, np.delete(rates, uncounted).min())
    _check_true("sum_rate", solution.sum_rate, rates.sum())
    _check_true("power_w", solution.power_w, np.linalg.norm(signals.streams) ** 2, floor=0)
    if isinstance(solution.objective, objectives.CustomObjective):
        _check_custom(signals, solution.objective, rates)
    elif type(solution) in (
        NOMASolution,
        OMASolution,
        RSMASolution,
        SDMASolution,
    ):  # a subclass may have its own `value`
        _check_true("value", solution.value, _value(signals, rates), floor=1e-9 if signals.spies else 1e-14)


def _check_custom(signals: Signals | StreamSignals, objective: Any, rates: Real) -> None:
    """The value is the function of the true design. The solution itself tests the constraints, on the same fields."""
    solution = signals.solution
    design = SimpleNamespace(
        rates=rates,
        sinr=DesignView(solution).reception.sinr.reshape(*signals.beams.shape[:-2], -1),
        power_w=float(np.linalg.norm(signals.streams) ** 2),
        received_w=signals.by_column,
        channels=signals.channels,
        beamformers=signals.beams,
        coefficients=solution.coefficients,
    )
    true = np.asarray(objective.function(design)).item()
    _check_true("value", solution.value, true, floor=1e-4 * abs(true) if objective.gradient == "jax" else 1e-300)


def _check_settings(realization: Realization, solution: Solution) -> None:
    by_share = solution.slot_phases if isinstance(solution, OMASolution) else None
    for phases in [solution.phases, *(() if by_share is None else by_share)]:
        require(((phases >= 0) & (phases < 2 * np.pi)).all(), f"phases={phases} do not all lie in [0, 2π)")
    for user in range(1 if by_share is None else len(by_share)):
        for surface, _, setting in settings(realization, solution, user):
            for kept, reason in _surfaces.rules(surface, setting):
                require(kept, reason)


def _check_sinr(solution: Solution, rates: Real) -> None:
    shares = np.atleast_2d(solution.time_shares)[:, solution.streams] if isinstance(solution, OMASolution) else 1
    by_stream = (shares * np.log1p(np.atleast_2d(solution.sinr))).mean(0) / np.log(2)
    _check_true("the rates of its sinr", by_stream @ (solution.streams[:, None] == np.arange(len(rates))), rates)


def _check_budgets(signals: Signals | StreamSignals) -> None:
    realization = signals.realization
    for kept, reason in signals.rules():
        require(kept, reason)
    for surface, spent in zip(realization.surfaces, signals.amplified_w(), strict=True):
        require(
            spent <= surface.power_w * (1 + SLACK), f"a surface spends {spent} W of a budget of {surface.power_w} W"
        )


def _check_access(signals: Signals | StreamSignals) -> None:
    solution, users = signals.solution, list(range(signals.users))
    require((np.sort(solution.order) == users).all(), f"order={solution.order} is not a permutation of the users")
    if isinstance(solution, NOMASolution):
        clusters = solution.clusters
        require(sorted(np.concatenate(clusters)) == users, f"clusters={clusters} do not hold each user once")
        for cluster in clusters:
            require(len(set(signals.cell[cluster])) == 1, f"the cluster {cluster} spans cells")
            require(len(cluster) == 1 or set(cluster).isdisjoint(signals.spies), f"{cluster} holds an eavesdropper")
    for scheme, name in (RSMASolution, "common_shares"), (OMASolution, "time_shares"):
        if isinstance(solution, scheme):
            shares = getattr(solution, name)
            kept = shares.min() >= 0 and (shares @ (signals.cell[:, None] == signals.cell)).max() <= 1 + SLACK
            require(kept, f"{name}={shares} are negative or add up to more than 1")


def _check_reflections(realization: Realization, solution: Solution) -> None:
    for surface, part, setting in settings(realization, solution):
        if surface.by_phases:
            true = _surfaces.scattering(surface, setting, 0).diagonal()
            _check_true("coefficients", solution.coefficients[part], true)
        elif not (isinstance(solution, OMASolution) and solution.slot_phases is not None):
            for user in range(realization.num_users):
                true = _surfaces.scattering(surface, setting, user)
                _check_true(f"scattering({user})", solution.scattering(user)[part, part], true)


def _value(signals: Any, rates: Real) -> float:
    objective: Any = signals.solution.objective
    power_w = float(np.linalg.norm(signals.streams) ** 2)
    weights = np.array(getattr(objective, "weights", None) or np.ones(len(rates)))
    match objective:
        case objectives.SumRate():
            return float(weights @ rates)
        case objectives.MinPower():
            return power_w
        case objectives.ProportionalFair():
            counted = weights > 0
            return np.exp(np.average(np.log(rates[counted]), weights=weights[counted])) if rates[counted].all() else 0
        case objectives.EnergyEfficiency():
            fixed_w = objective.circuit_w + len(signals.solution.phases) * objective.element_w
            return rates.sum() / (power_w / objective.amplifier_efficiency + fixed_w + sum(signals.amplified_w()))
        case objectives.SecrecyRate():
            return max(0, min(rate - signals.overheard(k) for k, rate in enumerate(rates) if k not in signals.spies))
        case objectives.Utility():
            received = [signals.received] * objective.received
            with np.errstate(divide="ignore"):
                return np.asarray(objective.function(rates.copy(), power_w, *received)).item()
    return rates.min()


def _check_true(name: str, claimed: ArrayLike, true: ArrayLike, floor: float = 1e-14) -> None:
    stated, actual = np.asarray(claimed), np.asarray(true)
    if stated.shape != actual.shape or not np.isclose(stated, actual, rtol=1e-6, atol=floor).all():
        raise AssertionError(f"the solution claims {name}={stated}, but its design gives {actual} on these channels")
