"""check_optimizer passes honest optimizers and names the fault of each faulty one."""

import random
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import pyirs
from pyirs import MinPower, NOMASolution, OMASolution, RSMASolution, SDMASolution, SumRate
from pyirs.testing import check_optimizer
from pyirs.testing._cases import hard_inputs, wider_inputs
from pyirs.testing._conformance import check_each

MAX_MIN = pyirs.MaxMinRate()


class Matched(pyirs.Optimizer):
    """Random phases, matched beams and equal powers: poor, but honest."""

    def __init__(self, scheme=NOMASolution):
        self.scheme = scheme

    def solve(self, realization, rng=None):
        generator = np.random.default_rng(rng)
        users, elements = realization.num_users, realization.num_elements
        phases = realization.quantize(generator.uniform(0, 7, elements))
        channels = realization.combined(phases)
        norms = np.linalg.norm(channels, axis=1)
        beams = channels.conj().T / np.where(norms > 0, norms, 1) * np.sqrt(realization.power_w / (users + 1))
        shares = np.full(users, 1 / users)
        slots = [realization.quantize(phases + slot) for slot in range(users)]
        extras = {
            OMASolution: {"time_shares": shares, "slot_phases": slots},
            RSMASolution: {"common_beamformer": beams[:, 0], "common_shares": shares},
        }.get(self.scheme, {})
        return self.scheme(realization, phases=phases, beamformers=beams, order=np.argsort(norms), **extras)


class Altered(pyirs.Optimizer):
    """Hands an honest solution to ``alter``."""

    def __init__(self, alter, scheme=NOMASolution, objective=None):
        self._alter, self._honest, self.objective = alter, Matched(scheme), objective

    def solve(self, realization, rng=None):
        return self._alter(realization, self._honest.solve(realization, rng))


def forged(**changes):
    """Gets past the constructor, which would refuse these faults."""

    def alter(realization, solution):
        vars(solution).update({name: change(getattr(solution, name)) for name, change in changes.items()})
        return solution

    return alter


def rebuilt(**changes):
    return lambda realization, solution: solution.evaluate(realization, **changes)


def scaled_beams(factor):
    return lambda r, s: s.evaluate(r, beamformers=s.beamformers * factor(r))


def after(action):
    def alter(realization, solution):
        action(realization)
        return solution

    return alter


def overwrite_direct(realization):
    realization.direct.setflags(write=True)
    realization.direct[0, 0] = 0


def refuse(realization):
    raise pyirs.UnsupportedProblemError("not covered")


def honest_about_demand(realization, solution):
    return solution.evaluate(realization, status="converged" if solution.min_rate >= 0.3 else "infeasible")


@pytest.mark.parametrize("scheme", [NOMASolution, SDMASolution, RSMASolution, OMASolution])
def test_an_honest_optimizer_passes(scheme):
    check_optimizer(Matched(scheme))


FAULTS = {
    "inflated rates": (forged(rates=lambda rates: rates * 1.001), "claims rates="),
    "NaN rates": (forged(rates=lambda rates: rates * np.nan), "claims rates="),
    "inflated min_rate": (forged(min_rate=lambda rate: rate + 0.01), "claims min_rate="),
    "inflated sum_rate": (forged(sum_rate=lambda rate: rate + 0.01), "claims sum_rate="),
    "understated power": (forged(power_w=lambda power: power / 2), "claims power_w="),
    "active elements": (forged(coefficients=lambda values: 2 * values), "claims coefficients="),
    "over the budget": (forged(beamformers=lambda beams: 2 * beams), "spend .* of a budget"),
    "over the budget, openly": (scaled_beams(lambda r: 2), "ValueError: beamformers spend"),
    "unwrapped phases": (forged(phases=lambda phases: phases - 2 * np.pi), "do not all lie in"),
    "a user decoded twice": (forged(order=np.zeros_like), "not a permutation"),
    "an unknown status": (forged(status=lambda status: "optimal"), "status='optimal'"),
    "NaN history": (rebuilt(history=[np.nan]), "history="),
    "a low bound": (rebuilt(upper_bound=0.5), "upper_bound=0.5 lies below"),
    "infeasible for no reason": (rebuilt(status="infeasible"), "demands no rate"),
    "no solution": (lambda r, s: s.rates, "returned a ndarray"),
    "scored on other noise": (lambda r, s: s.evaluate(r.replace(noise_w=r.noise_w / 2)), "claims rates="),
    "ignores bits": (lambda r, s: s.evaluate(r.replace(bits=None), phases=s.phases + 0.1), "1-bit phases.*off the"),
    "ignores amplitude": (lambda r, s: s.evaluate(r.replace(surfaces=None)), "amplitude.*claims coefficients"),
    "ignores the residual": (lambda r, s: s.evaluate(r.replace(sic_residual=0)), "cancellation.*claims rates"),
    "needs the factors": (after(lambda r: r.incident.shape), "only the cascade.*AttributeError"),
    "needs a surface": (after(lambda r: r.cascade.max()), "no surface.*ValueError"),
    "needs two users": (after(lambda r: r.direct[1]), "K = 1.*IndexError"),
    "divides by zero": (after(lambda r: 1 / abs(r.direct)), "no channel.*RuntimeWarning"),
    "warns": (after(lambda r: warnings.warn("inaccurate", stacklevel=1)), "UserWarning.*inaccurate"),
    "changes its input": (after(overwrite_direct), "changed its input, realization.direct"),
    "changes the budget": (after(lambda r: vars(r).update(power_w=1e3)), "realization.power_w"),
    "NumPy's global state": (after(lambda r: np.random.rand()), "global random state"),  # noqa: NPY002
    "Python's global state": (after(lambda r: random.random()), "global random state"),
    "ignores the seed": (lambda r, s: Matched().solve(r), "not repeatable"),
    "refuses everything": (after(refuse), "nothing could be checked"),
    "depends on units": (scaled_beams(lambda r: 1 if r.noise_w > 1e-20 else 0.01), "at the same SNR"),
    "falls at high power": (scaled_beams(lambda r: 1 if r.power_w < 10 else 1e-4), "does not rise"),
    "sends nothing": (scaled_beams(lambda r: 0), "does not rise"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named(fault):
    alter, reason = FAULTS[fault]
    with pytest.raises(AssertionError, match=f"(?s){reason}"):
        check_optimizer(Altered(alter))


@pytest.mark.parametrize(
    ("scheme", "alter", "reason"),
    [
        (SDMASolution, forged(rates=lambda rates: rates * 1.001), "claims rates"),
        (RSMASolution, forged(common_shares=np.ones_like), "common_shares"),
        (RSMASolution, forged(common_beamformer=lambda beam: 2 * beam), "of a budget"),
        (OMASolution, forged(time_shares=np.ones_like), "time_shares"),
        (OMASolution, forged(slot_phases=lambda rows: rows[[0] * len(rows)]), "claims rates"),
    ],
)
def test_faults_of_the_other_schemes(scheme, alter, reason):
    with pytest.raises(AssertionError, match=reason):
        check_optimizer(Altered(alter, scheme))


def test_state_kept_between_calls_is_caught():
    class WarmStart(Matched):
        previous = 1.0

        def solve(self, realization, rng=None):
            solution = super().solve(realization, rng)
            factor, self.previous = self.previous, 1 / (1 + solution.min_rate)
            return solution.evaluate(realization, beamformers=solution.beamformers * factor)

    with pytest.raises(AssertionError, match="not repeatable"):
        check_optimizer(WarmStart())


def test_rng_is_a_generator_as_in_a_campaign():
    class GeneratorsOnly(Matched):
        def solve(self, realization, rng=None):
            return super().solve(realization, rng.integers(100))

    class SeedsOnly(Matched):
        def solve(self, realization, rng=None):
            return super().solve(realization, int(rng))

    class ForgetsASeed(Matched):
        def solve(self, realization, rng=None):
            return super().solve(realization, rng if isinstance(rng, np.random.Generator) else None)

    check_optimizer(GeneratorsOnly())
    with pytest.raises(AssertionError, match=r"rng=7.*not repeatable"):
        check_optimizer(ForgetsASeed())
    with pytest.raises(AssertionError, match=r"TypeError.*Generator"):
        check_optimizer(SeedsOnly())


def test_some_problems_may_be_refused():
    check_optimizer(Altered(after(lambda r: r.num_antennas == 1 or refuse(r))))


@pytest.mark.parametrize("objective", [MinPower(0.3), SumRate(min_rate=0.3), MinPower([0.3, 0.2, 0.1, 0.1])])
def test_a_demand_is_met_or_reported(objective):
    check_optimizer(pyirs.WithoutIRS(Altered(honest_about_demand, objective=objective)))
    silent = Altered(rebuilt(), objective=objective)
    with pytest.raises(AssertionError, match="miss the demand"):
        check_optimizer(pyirs.WithoutIRS(silent))
    check_optimizer(pyirs.ImperfectCSI(silent, nmse_db=-10))


def test_a_sum_rate_design_may_starve_a_user():
    check_optimizer(Altered(scaled_beams(lambda r: np.arange(r.num_users) == 0), objective=SumRate()))


@pytest.mark.parametrize("objective", ["proportional fairness", SimpleNamespace(weights=np.ones(7))])
def test_an_objective_of_ones_own_owes_no_demand_but_true_rates(objective):
    check_optimizer(Altered(rebuilt(status="infeasible"), objective=objective))
    with pytest.raises(AssertionError, match="claims rates"):
        check_optimizer(Altered(forged(rates=lambda rates: rates + 1), objective=objective))


class Anywhere(pyirs.Optimizer):
    """Random designs for any surface and any stations: poor, but honest. ``alter`` sees only the new problems."""

    def __init__(self, scheme=NOMASolution, objective=MAX_MIN, alter=lambda realization, solution: solution):
        self.scheme, self.objective, self._alter = scheme, objective, alter

    def solve(self, realization, rng=None):
        generator, users = np.random.default_rng(rng), realization.num_users
        cells = np.zeros(users, int) if realization.serving is None else realization.serving
        station = np.repeat(range(len(realization.stations)), [each.antennas for each in realization.stations])
        budgets = np.array([each.power_w / each.antennas / (users + 1) for each in realization.stations])[station]
        beams = np.sqrt(budgets)[:, None] * np.exp(7j * generator.random((len(station), users + 1)))
        beams[:, :users] *= realization.serving is None or station[:, None] == cells
        phases = [realization.quantize(generator.uniform(0, 7, realization.num_elements)) for _ in range(users)]
        shares, spies = 0.9 / np.bincount(cells)[cells], self.objective.eavesdroppers
        by_slot = realization.serving is None and not (spies or getattr(self.objective, "received", False))
        extras = {
            NOMASolution: {"clusters": [[2, 0], [1]]} if users == 3 and not spies else {},
            OMASolution: {"time_shares": shares, "slot_phases": phases if by_slot else None},
            RSMASolution: {"common_beamformer": beams[:, -1], "common_shares": shares},
        }.get(self.scheme, {})
        if self.scheme is not OMASolution or not by_slot:
            extras["phases"] = phases[0]
        design = {"beamformers": beams[:, :users], "objective": self.objective}
        solution = self.scheme(realization, **design, **extras)
        is_new = len(realization.stations) > 1 or any(each.kind != "passive" for each in realization.surfaces)
        return self._alter(realization, solution) if is_new else solution


@pytest.mark.parametrize("scheme", [NOMASolution, SDMASolution, RSMASolution, OMASolution])
def test_the_reference_formulas_agree_with_the_model_on_every_network_and_objective(scheme):
    objectives = [
        pyirs.EnergyEfficiency(circuit_w=0.01, amplifier_efficiency=0.4, element_w=1e-3),
        pyirs.SecrecyRate([1]),
        pyirs.Utility(lambda rates, power_w, received: rates[0] - power_w + 1e9 * received[0, -1], received=True),
    ]
    cases = wider_inputs()
    for objective in objectives:
        assert len(check_each(Anywhere(scheme, objective), cases)) == len(cases)
    check_optimizer(Anywhere(scheme, pyirs.ProportionalFair([1, 0, 2])), strict=True)


def on(kind, change):
    """Forges the setting of the first surface, where it is of that kind."""

    def alter(realization, solution):
        if realization.surfaces[0].kind == kind:
            vars(solution)["configuration"] = (change(solution.configuration[0]), *solution.configuration[1:])
        return solution

    return alter


def one_station_for_all(realization, solution):
    several = len(realization.stations) > 1
    return forged(beamformers=lambda beams: beams[::-1] if several else beams)(realization, solution)


def one_chain_for_all(realization, solution):
    if realization.serving is None:
        return solution
    return forged(_clusters=lambda _: (tuple(solution.order),))(realization, solution)


NEW_FAULTS = {
    "inflated rates": (forged(rates=lambda rates: rates * 1.001), "STAR.*claims rates="),
    "inflated value": (forged(value=lambda value: value + 0.01), "claims value="),
    "all energy to both sides": (on("star", lambda both: both * 2**0.5), r"miss \|r\|²"),
    "uncoupled phases": (on("star", np.abs), r"claims scattering\(0\)"),
    "too much gain": (on("active", lambda gains: gains * 1.01), "a surface spends .* of a budget"),
    "lossy blocks": (on("connected", lambda blocks: blocks * 0.9), "not unitary"),
    "one-way blocks": (on("connected", lambda blocks: np.roll(blocks, 1, axis=1)), "not symmetric"),
    "settings out of range": (on("element", lambda settings: settings + 9), "leave bounds"),
    "another station's budget": (one_station_for_all, "cell-free.*station 1's beamformers spend"),
    "one chain across cells": (one_chain_for_all, "two cells.*spans cells"),
}


@pytest.mark.parametrize("fault", NEW_FAULTS)
def test_each_fault_on_a_new_problem_is_named(fault):
    alter, reason = NEW_FAULTS[fault]
    with pytest.raises(AssertionError, match=f"(?s){reason}"):
        check_optimizer(Anywhere(alter=alter), users=3)


def test_an_optimizer_for_passive_surfaces_passes_unless_it_is_held_to_all():
    with pytest.raises(AssertionError, match=r"active.*ValueError"):
        check_optimizer(Matched(), strict=True)


def test_one_that_rebuilds_the_problem_as_passive_passes_with_a_warning():
    class Rebuilds(Matched):
        def solve(self, r, rng=None):
            surfaces = [
                pyirs.SurfaceModel(each.elements, bits=each.bits, amplitude=each.amplitude) for each in r.surfaces
            ]
            rest = {"power_w": r.power_w, "noise_w": r.noise_w, "sic_residual": r.sic_residual}
            return super().solve(pyirs.Realization.from_cascade(r.direct, r.cascade, surfaces=surfaces, **rest), rng)

    with pytest.warns(UserWarning, match="as if they were passive"):
        check_optimizer(Rebuilds())
    with pytest.raises(AssertionError, match="STAR"):
        check_optimizer(Rebuilds(), strict=True)


def test_a_new_objective_must_be_passed_on():
    with pytest.raises(AssertionError, match="pass objective="):
        check_optimizer(Altered(rebuilt(), objective=pyirs.SecrecyRate([0])))


def test_a_class_is_refused_with_the_remedy():
    with pytest.raises(TypeError, match=r"give an instance, Matched\(\)"):
        check_optimizer(Matched)


def test_the_hard_inputs_are_what_their_names_say():
    cases = hard_inputs()
    near, far = np.linalg.norm(cases["users 80 dB apart, N = 2"].direct, axis=1)
    assert 20 * np.log10(near / far) == pytest.approx(80, abs=10)
    assert np.linalg.matrix_rank(cases["pure line of sight, N = 2"].incident) == 1
    assert np.array_equal(*cases["two identical users, N = 2"].cascade)
    assert not cases["a user with no channel, N = 1"].combined(np.ones(4))[0].any()
    assert [cases[f"{power} dBm, N = 1"].power_w for power in (-30, 50)] == pytest.approx([1e-6, 100])
