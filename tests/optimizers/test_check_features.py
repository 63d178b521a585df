"""check_optimizer on the features that an optimizer declares, and the wrappers on the same problems."""

import numpy as np
import pytest

import pyirs
from pyirs import NOMASolution, OMASolution, PerCell, SDMASolution, UnsupportedProblemError
from pyirs.model.layout import Layout
from pyirs.optimizers.base import ALL_FEATURES
from pyirs.optimizers.certificate import upper_bound
from pyirs.optimizers.estimation import estimate
from pyirs.testing import check_optimizer
from pyirs.testing._conformance import check_each
from pyirs.testing._features import feature_inputs, problem

HARD, WIDER = feature_inputs(ALL_FEATURES)
SERVICE = WIDER["service: 10 dBm, N = 3"]
ONE_EACH = {name: SERVICE if name == "service" else problem([name], 2) for name in ALL_FEATURES}


class AtRandom(pyirs.Optimizer):
    """Random beams at full power, with random orders and shares."""

    supported_features = ALL_FEATURES
    objective = pyirs.SumRate()

    def __init__(self, scheme=NOMASolution, forge=None):
        self.scheme, self._forge = scheme, forge

    def solve(self, realization, rng=None):
        rng, layout = np.random.default_rng(rng), Layout(realization)
        terminals, streams = layout.terminals, layout.terminals.streams
        beams = np.zeros((layout.subcarriers, terminals.budgets[-1][0].stop, len(streams)))
        for column, user in enumerate(streams):
            own = beams[:, terminals.senders[user], column]
            own[...] = rng.standard_normal(own.shape)
        if terminals.allowed is not None and not terminals.uplink:
            beams *= terminals.allowed[streams].T
        if layout.assignment is not None:
            beams *= layout.assignment[:, None, streams]
        for part, watts in terminals.budgets:
            beams[:, part] *= np.sqrt(watts) / (np.linalg.norm(beams[:, part]) or 1)
        order = np.array([rng.permutation(realization.num_users) for _ in beams])
        beams, order = (beams, order) if layout.is_wideband else (beams[0], order[0])
        shares = {"time_shares": (order + 1) / (order + 1).sum(-1, keepdims=True)} if self.scheme is OMASolution else {}
        phases = realization.quantize(rng.uniform(0, 7, realization.num_elements))
        solution = self.scheme(realization, phases=phases, beamformers=beams, order=order, **shares)
        if self._forge:
            vars(solution).update(self._forge(realization, solution))
        return solution


def test_an_honest_optimizer_passes_with_every_feature():
    check_optimizer(AtRandom(), strict=True)


@pytest.mark.parametrize(
    ("feature", "forge", "reason"),
    [
        ("user_antennas", lambda r, s: {"beamformers": s.beamformers[::-1]}, "claims rates"),
        ("uplink", lambda r, s: {"beamformers": np.sqrt(r.user_power_w / 2)[:, None] * [1, 1]}, "wrong user"),
        ("uplink", lambda r, s: {"beamformers": np.diag(np.sqrt(r.user_power_w[::-1]))}, "user 0 spends"),
        ("subcarriers", lambda r, s: {"order": s.order[:, ::-1]}, "claims rates"),
        ("subcarriers", lambda r, s: {"sinr": 2 * s.sinr}, "rates of its sinr"),
        ("coupling", lambda r, s: {"rates": s.evaluate(r.replace(coupling=None)).rates}, "claims rates"),
        ("service", lambda r, s: {"beamformers": s.beamformers[:, ::-1]}, "wrong station"),
    ],
)
def test_a_fault_with_one_feature_is_found(feature, forge, reason):
    with pytest.raises(AssertionError, match=reason):
        check_each(AtRandom(forge=forge), {feature: ONE_EACH[feature]})


def test_only_declared_features_are_posed():
    class Forgetful(AtRandom):
        supported_features = ("uplink",)

        def solve(self, realization, rng=None):
            assert realization.direction == "downlink"
            return super().solve(realization, rng)

    with pytest.raises(AssertionError, match=r"fails on \[uplink: "):
        check_optimizer(Forgetful())
    assert feature_inputs(()) == ({}, {})


@pytest.mark.parametrize(
    ("wrap", "scheme"),
    [
        (PerCell, NOMASolution),
        (PerCell, OMASolution),
        (pyirs.RandomPhases, SDMASolution),
        (pyirs.WithoutIRS, OMASolution),
        (lambda inner: pyirs.ImperfectCSI(inner, nmse_db=-9), NOMASolution),
    ],
)
def test_wrapped_designs_are_feasible_and_true(wrap, scheme):
    cases = {name: case for name, case in WIDER.items() if wrap is not PerCell or case.serving is not None}
    assert check_each(wrap(AtRandom(scheme)), cases).keys() == cases.keys()


@pytest.mark.parametrize("feature", ALL_FEATURES)
def test_what_is_not_built_is_refused_by_name_and_has_no_bound(feature):
    case, robust = ONE_EACH[feature], pyirs.ImperfectCSI(pyirs.SDMAOptimizer(), nmse_db=-9, robust=True)
    for optimizer in pyirs.AlternatingOptimizer(), pyirs.ClosedFormOptimizer(), robust:
        with pytest.raises(UnsupportedProblemError, match=feature):
            optimizer.solve(case, 0)
    assert upper_bound("sdma", case, AtRandom(SDMASolution).solve(case, 0)) is None


def test_an_estimates_error_follows_the_mean_over_a_users_antennas_and_the_band():
    gains = np.array([[1, 3, 20], [2, 0, 40]])  # two subcarriers; the first two rows are one user's
    direct = np.sqrt(gains)[..., None] * np.ones(4000)
    band = pyirs.Wideband(direct, direct[:, :0], direct[..., :0], power_w=1, noise_w=1, user_antennas=[2, 1])
    errors = abs(estimate(band, 0.1, np.random.default_rng(0)).direct - direct) ** 2
    np.testing.assert_allclose(errors.mean(2), [[0.15, 0.15, 3]] * 2, rtol=0.06)


def harvested(design):
    return design.received_w[1].sum() * 1e9


def half_power(design):
    return 0.005 - design.power_w


OWN = pyirs.SDMAOptimizer(objective=pyirs.CustomObjective(harvested, [half_power], min_rate=1, idle=[1], probes=1))


@pytest.mark.parametrize("wrap", [pyirs.WithoutIRS, pyirs.RandomPhases, lambda o: pyirs.ImperfectCSI(o, nmse_db=-40)])
def test_a_custom_objective_is_valued_on_the_whole_design_under_a_wrapper(wrap):
    case = problem((), 2)
    solution = check_each(wrap(OWN), {"own": case})["own"]
    heard = case.combined(solution.phases)[1] @ solution.beamformers
    assert solution.value == pytest.approx(np.linalg.norm(heard) ** 2 * 1e9)
    assert (solution.status, solution.power_w) == ("converged", pytest.approx(0.005, rel=1e-3))


def test_a_slow_surface_keeps_a_custom_objectives_constraints():
    slots = [problem((), 2)] * 3
    schedule = pyirs.SlowSurface(OWN, training=2).run(slots, 0)
    assert schedule.value == pytest.approx(OWN.solve(slots[0]).value, rel=0.01)
    assert (schedule.status, schedule.idle) == ("converged", (1,))
    assert schedule.min_rate >= 1 - 1e-6


def test_a_custom_objective_is_not_divided_among_cells_or_slots():
    case = WIDER["uplink: an empty cell"]
    with pytest.raises(UnsupportedProblemError, match="PerCell does not support CustomObjective"):
        PerCell(OWN).solve(case)
    with pytest.raises(UnsupportedProblemError, match="Scheduled does not support CustomObjective"):
        pyirs.Scheduled(OWN, users=2).run([case])
