"""SumRate and MinPower, against cvxpy, closed forms and SciPy."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyirs
from pyirs import JointOptimizer, MinPower, OMAOptimizer, RSMAOptimizer, SDMAOptimizer, SumRate

KINDS = [JointOptimizer, OMAOptimizer, SDMAOptimizer, RSMAOptimizer]
DEMANDS = [1.0, [0.5, 1.5, 1.0]]


def optimum(objective, constraints):
    problem = cp.Problem(objective, constraints)
    problem.solve(solver=cp.CLARABEL)
    assert problem.status == cp.OPTIMAL
    return problem.value


def oma_model(draw):
    times, powers = cp.Variable(draw.num_users, nonneg=True), cp.Variable(draw.num_users, nonneg=True)
    snrs = cp.multiply((np.abs(draw.direct) ** 2).sum(1), powers)
    return -cp.rel_entr(times, times + snrs) / np.log(2), cp.sum(powers), cp.sum(times) <= 1


@pytest.mark.parametrize("seed", range(3))
def test_oma_max_min_against_cvxpy(rayleigh, seed):
    draw = rayleigh(seed, users=3, antennas=2, elements=0, snr_db=10 * seed - 5)
    rates, power, frame = oma_model(draw)
    expected = optimum(cp.Maximize(cp.min(rates)), [frame, power <= draw.power_w])
    assert OMAOptimizer().solve(draw).rates == pytest.approx([expected] * 3, rel=1e-6)


@pytest.mark.parametrize("least", [0, 0.1, [0.3, 0, 0.05]])
@pytest.mark.parametrize("seed", range(4))
def test_oma_sum_rate_against_cvxpy(rayleigh, seed, least):
    draw = rayleigh(seed, users=3, antennas=2, elements=0, snr_db=3)
    weights = 1 / np.log2(1 + draw.power_w * (np.abs(draw.direct) ** 2).sum(1))  # a tie, so that slots are shared
    rates, power, frame = oma_model(draw)
    expected = optimum(cp.Maximize(weights @ rates), [frame, power <= draw.power_w, rates >= np.array(least)])
    solution = OMAOptimizer(objective=SumRate(weights=weights, min_rate=least)).solve(draw)
    assert solution.rates @ weights == pytest.approx(expected, rel=1e-6)
    assert np.all(solution.rates >= least)


@pytest.mark.parametrize("rate", DEMANDS)
def test_oma_min_power_against_cvxpy(rayleigh, rate):
    draw = rayleigh(users=3, antennas=2, elements=0, snr_db=30)
    rates, power, frame = oma_model(draw)
    expected = optimum(cp.Minimize(power), [frame, rates >= np.array(rate)])
    assert OMAOptimizer(objective=MinPower(rate)).solve(draw).power_w == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("rate", DEMANDS)
@pytest.mark.parametrize("seed", range(3))
def test_sdma_min_power_against_cvxpy(rayleigh, seed, rate):
    draw = rayleigh(seed, users=3, antennas=3 + seed, elements=0, snr_db=30)
    beams, sinrs = cp.Variable((3 + seed, 3), complex=True), np.broadcast_to(2 ** np.array(rate) - 1, 3)
    heard = draw.direct @ beams
    cones = [cp.norm(cp.hstack([heard[k], 1])) <= np.sqrt(1 + 1 / sinrs[k]) * cp.real(heard[k, k]) for k in range(3)]
    expected = optimum(cp.Minimize(cp.norm(beams, "fro")), cones) ** 2
    assert SDMAOptimizer(objective=MinPower(rate)).solve(draw).power_w == pytest.approx(expected, rel=2e-4)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(3))
def test_noma_min_power_against_the_relaxation_of_both_orders(rayleigh, seed):
    draw = rayleigh(seed, users=2, antennas=3, elements=0, snr_db=30)
    powers = []
    for first, last in (draw.direct, draw.direct[::-1]):  # three constraints on two blocks: the relaxation is tight
        early, late = (cp.Variable((3, 3), hermitian=True) for _ in range(2))
        heard = [[cp.real(row @ block @ row.conj()) for block in (early, late)] for row in (first, last)]
        links = [signal >= 3 * (rest + 1) for signal, rest in heard] + [heard[1][1] >= 3]
        problem = cp.Problem(cp.Minimize(cp.real(cp.trace(early + late))), [early >> 0, late >> 0, *links])
        powers.append(problem.solve(solver=cp.CLARABEL))
    assert JointOptimizer(objective=MinPower(2)).solve(draw).power_w == pytest.approx(min(powers), rel=1e-3)


@pytest.mark.parametrize("rate", DEMANDS)
def test_noma_min_power_on_one_antenna(rayleigh, rate):
    draw = rayleigh(users=3, elements=0, snr_db=40)
    gains, expected = np.abs(draw.direct[:, 0]) ** 2, 0.0
    for user in np.argsort(-gains):
        expected += (2 ** np.broadcast_to(rate, 3)[user] - 1) * (expected + 1 / gains[user])
    solution = JointOptimizer(objective=MinPower(rate)).solve(draw)
    assert solution.power_w == pytest.approx(expected, rel=2e-4)
    assert solution.history[-1] == pytest.approx(solution.power_w)
    assert solution.status == "converged"


@pytest.mark.parametrize("antennas", [1, 4])
@pytest.mark.parametrize("kind", KINDS)
def test_min_power_at_the_max_min_rate_spends_the_budget(kind, antennas):
    draw = pyirs.presets.paper(-15, antennas=antennas).draw(0)
    rate = kind().solve(draw).min_rate
    at_the_limit, with_room = (kind(objective=MinPower(rate)).solve(draw.replace(power_w=p)) for p in (draw.power_w, 1))
    assert at_the_limit.status == with_room.status == "converged"
    assert [at_the_limit.power_w, with_room.power_w] == pytest.approx([draw.power_w] * 2, rel=2e-3)
    assert with_room.min_rate == pytest.approx(rate, rel=1e-8)


@pytest.mark.parametrize("objective", [MinPower, lambda rate: SumRate(min_rate=rate)])
@pytest.mark.parametrize("kind", KINDS)
def test_too_high_a_demand_is_infeasible_and_keeps_true_rates(rayleigh, kind, objective):
    draw = rayleigh(antennas=2)
    most = kind().solve(draw).min_rate
    for rate in (1.01 * most, 1e6):
        solution = kind(objective=objective(rate)).solve(draw)
        assert solution.status == "infeasible"
        assert solution.min_rate == pytest.approx(most, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_no_demand_takes_no_power(rayleigh, kind):
    assert kind(objective=MinPower(0)).solve(rayleigh()).power_w == 0


@pytest.mark.parametrize("kind", KINDS)
def test_on_one_antenna_the_plain_sum_rate_serves_the_strongest_alone(rayleigh, kind):
    draw = rayleigh(users=3)
    strongest = (np.abs(draw.direct) + np.abs(draw.cascade).sum(1)).max()
    expected = np.log2(1 + draw.power_w * strongest**2)
    assert kind(objective=SumRate()).solve(draw).sum_rate == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", [JointOptimizer, RSMAOptimizer])
def test_the_sum_rate_gives_the_weak_user_just_its_demand(kind):
    draw = pyirs.Realization([[10], [2]], np.empty((0, 1)), np.empty((2, 0)), power_w=1, noise_w=1)
    late = (4 - 1) / (4 * 2)  # solves 4 (1 - late) / (4 late + 1) = 1
    solution = kind(objective=SumRate(min_rate=1)).solve(draw)
    assert solution.rates == pytest.approx([np.log2(1 + 100 * late), 1], rel=1e-4)


@given(st.sampled_from(KINDS), st.integers(0, 999), st.integers(1, 3), st.floats(1e-9, 0.98), st.floats(0, 60))
def test_demands_that_can_be_met_are_met(rayleigh, kind, seed, antennas, share, apart_db):
    draw = rayleigh(seed, users=3, antennas=antennas, elements=4)
    fade = 10 ** (-apart_db / 20 * np.array([[0], [0.5], [1]]))
    draw = draw.replace(direct=draw.direct * fade, reflected=draw.reflected * fade)
    fair = kind().solve(draw)
    rate = share * fair.min_rate
    most, least = (kind(objective=objective).solve(draw) for objective in (SumRate(min_rate=rate), MinPower(rate)))
    assert min(most.min_rate, least.min_rate) >= rate * (1 - 1e-9)
    assert "infeasible" not in (most.status, least.status)
    assert most.sum_rate >= fair.sum_rate * (1 - 1e-9)
    assert least.power_w <= draw.power_w * share * 1.01  # the rate is concave in the power


@pytest.mark.parametrize("kind", KINDS)
def test_a_vanishing_demand_is_met(rayleigh, kind):
    for objective in (SumRate(min_rate=1e-310), MinPower(1e-310)):
        assert kind(objective=objective).solve(rayleigh(antennas=2)).min_rate >= 1e-310


@pytest.mark.parametrize("power_dbm", [-20, 10])
def test_weighted_sum_rate_against_twenty_scipy_starts(scipy_search, power_dbm):
    draw, weights = pyirs.presets.paper(power_dbm, antennas=4, users=4, elements=100).draw(0), [0.1, 0.4, 0.3, 0.2]
    starts = list(np.random.default_rng(0).uniform(0, 2 * np.pi, (20, 100)))
    solution = SDMAOptimizer(objective=SumRate(weights=weights)).solve(draw)
    assert solution.rates @ weights >= 0.995 * scipy_search(draw, "SDMA", weights).best(starts)
    assert solution.history[-1] == pytest.approx(solution.rates @ weights)
