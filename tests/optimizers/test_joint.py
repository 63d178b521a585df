import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyirs
from pyirs import JointOptimizer
from pyirs.optimizers.engine.climb_builder import ClimbBuilder
from pyirs.optimizers.engine.problem import Problem, Task
from pyirs.optimizers.engine.schemes.orders import OrderSearch


def one_antenna_rates(draw, coefficients):
    """The max-min rate for each row of coefficients, by bisection on the power that a common SINR takes."""
    gains = np.abs(draw.direct[:, 0] + coefficients @ draw.cascade[:, :, 0].T) ** 2 * draw.power_w / draw.noise_w
    gains.sort(axis=1)
    low, high = np.zeros((len(gains), 1)), np.log2(1 + gains[:, -1:]) / draw.num_users
    for _ in range(45):
        rate = (low + high) / 2
        fits = ((2**rate - 1) * 2 ** (rate * np.arange(draw.num_users)) / gains).sum(1, keepdims=True) <= 1
        low, high = np.where(fits, rate, low), np.where(fits, high, rate)
    return low[:, 0]


def grid(levels, elements):
    return np.array(list(itertools.product(np.arange(levels) * 2 * np.pi / levels, repeat=elements)))


def test_two_users_with_snrs_1_and_10():
    draw = pyirs.Realization([[10**0.5], [1]], np.empty((0, 1)), np.empty((2, 0)), power_w=1, noise_w=1)
    solution = JointOptimizer().solve(draw)
    assert solution.rates == pytest.approx([0.8831, 0.8831], abs=5e-5)
    assert abs(solution.beamformers[0, 0]) ** 2 == pytest.approx(0.0844, abs=5e-5)
    assert solution.order.tolist() == [1, 0]


def test_one_user_gets_the_aligned_gain(rayleigh):
    draw = rayleigh(users=1, elements=50)
    snr = draw.power_w * (abs(draw.direct[0, 0]) + np.abs(draw.cascade).sum()) ** 2
    assert JointOptimizer().solve(draw).min_rate == pytest.approx(np.log2(1 + snr), rel=1e-8)


@given(st.integers(0, 999), st.integers(2, 5), st.sampled_from([-10, 10, 30]))
def test_no_point_of_a_fine_grid_is_better(rayleigh, seed, users, snr_db):
    draw = rayleigh(seed, users=users, elements=2, snr_db=snr_db)
    solution = JointOptimizer().solve(draw)
    assert solution.min_rate >= 0.998 * one_antenna_rates(draw, np.exp(1j * grid(48, 2))).max()
    assert solution.rates == pytest.approx(one_antenna_rates(draw, solution.coefficients[None])[0], rel=1e-8)


@pytest.mark.parametrize(("antennas", "users", "power_dbm"), [(1, 4, 10), (4, 2, 10), (4, 3, -30)])
def test_at_least_as_good_as_scipy(scipy_search, antennas, users, power_dbm):
    for seed in range(3):
        draw = pyirs.presets.paper(power_dbm, antennas=antennas, users=users).draw(seed)
        assert JointOptimizer().solve(draw).min_rate >= 0.9995 * scipy_search(draw, "NOMA").best()


def test_the_order_search_matches_trying_every_order():
    for seed in range(10):
        draw = pyirs.presets.paper(-30, antennas=4, users=3).draw(seed)
        search = OrderSearch(ClimbBuilder(Problem(Task(draw, pyirs.MaxMinRate()))))
        climbs = [
            search.start((order,), start) for order in itertools.permutations(range(3)) for start in search.aligned
        ]
        for climb in climbs:
            climb.advance()
        assert JointOptimizer().solve(draw).min_rate >= 0.999 * max(climb.score for climb in climbs) / np.log(2)


def test_real_channels_do_not_hold_the_phases_at_a_saddle(rayleigh):
    for seed in range(10):
        draw = rayleigh(seed, users=3, elements=2, snr_db=0)
        draw = draw.replace(direct=draw.direct.real, incident=draw.incident.real, reflected=draw.reflected.real)
        assert JointOptimizer().solve(draw).min_rate >= 0.999 * one_antenna_rates(draw, np.exp(1j * grid(48, 2))).max()


@given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 3))
def test_the_history_rises_to_the_rate(rayleigh, seed, users, antennas):
    solution = JointOptimizer().solve(rayleigh(seed, users=users, antennas=antennas))
    assert solution.status == "converged"
    assert np.all(np.diff(solution.history) >= 0)
    assert solution.history[-1] == pytest.approx(solution.min_rate, rel=1e-9)


def test_a_user_with_no_channel_costs_the_others_nothing(rayleigh):
    draw = rayleigh(users=3, antennas=2)
    keep = np.array([[1], [0], [1]])
    solution = JointOptimizer().solve(draw.replace(direct=draw.direct * keep, reflected=draw.reflected * keep))
    others = JointOptimizer().solve(draw.replace(direct=draw.direct[::2], reflected=draw.reflected[::2]))
    assert solution.rates == pytest.approx([others.rates[0], 0, others.rates[1]])


@pytest.mark.parametrize(("users", "elements", "bits"), [(2, 10, 1), (4, 10, 1), (3, 5, 2), (3, 3, 3)])
def test_the_discrete_search_is_within_a_percent_of_brute_force(rayleigh, users, elements, bits):
    shares = []
    for seed in range(12):
        draw = rayleigh(seed, users=users, elements=elements, snr_db=5, bits=bits)
        draw = draw.replace(direct=0.3 * draw.direct)
        best = one_antenna_rates(draw, np.exp(1j * grid(2**bits, elements))).max()
        shares.append(JointOptimizer().solve(draw).min_rate / best)
    assert max(shares) <= 1 + 1e-9
    assert np.mean(shares) >= 0.99


def test_the_discrete_search_on_several_antennas(rayleigh):
    shares = []
    for seed in range(6):
        draw = rayleigh(seed, users=3, antennas=2, elements=5, snr_db=5, bits=1)
        best = max(JointOptimizer().solve(draw.with_phases(phases)).min_rate for phases in grid(2, 5))
        shares.append(JointOptimizer().solve(draw).min_rate / best)
    assert np.mean(shares) >= 0.99


@given(st.integers(0, 999), st.integers(1, 3), st.integers(1, 3), st.integers(1, 3))
def test_the_discrete_search_is_never_worse_than_rounding(rayleigh, seed, users, antennas, bits):
    draw = rayleigh(seed, users=users, antennas=antennas, elements=20, bits=bits)
    rounded = draw.quantize(JointOptimizer().solve(draw.replace(bits=None)).phases)
    rebalanced = JointOptimizer().solve(draw.with_phases(rounded))
    assert JointOptimizer().solve(draw).min_rate >= rebalanced.min_rate * (1 - 1e-12)


def test_a_continuous_surface_beside_a_discrete_one_stays_continuous(rayleigh):
    draw = rayleigh(elements=3, snr_db=0, surfaces=[pyirs.SurfaceModel(2, bits=1), pyirs.SurfaceModel(1)])
    settings = [(*levels, phase) for levels in grid(2, 2) for phase in grid(720, 1)[:, 0]]
    best = one_antenna_rates(draw, np.exp(1j * np.array(settings))).max()
    assert JointOptimizer().solve(draw).min_rate == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("antennas", [1, 2])
def test_a_dark_surface_changes_nothing_wherever_it_stands(rayleigh, antennas):
    lit = pyirs.SurfaceModel(8, bits=2, amplitude=pyirs.PracticalAmplitude())
    draw = rayleigh(users=3, antennas=antennas, surfaces=[lit])
    wider = draw.replace(
        incident=np.pad(draw.incident, [(3, 2), (0, 0)]),
        reflected=np.pad(draw.reflected, [(0, 0), (3, 2)], constant_values=1),
        surfaces=[pyirs.SurfaceModel(3, bits=1), lit, pyirs.SurfaceModel(2)],
    )
    assert JointOptimizer().solve(wider).rates == pytest.approx(JointOptimizer().solve(draw).rates, rel=1e-12)


def test_a_start_that_cancels_every_channel_leaves_no_trace_in_the_history():
    draw = pyirs.Realization(np.ones((2, 2)), np.ones((1, 2)), np.ones((2, 1)), power_w=1, noise_w=1, bits=1)
    for optimizer in (JointOptimizer(), pyirs.RSMAOptimizer()):
        solution = optimizer.solve(draw)
        assert solution.min_rate == pytest.approx(np.log2(9) / 2, rel=1e-4)
        assert solution.history.min() >= 0


def test_a_setting_in_a_subclass_body_is_refused_not_ignored():
    with pytest.raises(TypeError, match="certify would be hidden"):
        type("Mine", (JointOptimizer,), {"certify": True})


def test_it_designs_for_the_amplitude(rayleigh):
    amplitude, settings, shares, gains = pyirs.PracticalAmplitude(), grid(24, 3), [], []
    for seed in range(8):
        ideal = rayleigh(seed, elements=3, snr_db=0)
        draw = ideal.replace(surfaces=[pyirs.SurfaceModel(3, amplitude=amplitude)])
        rate = JointOptimizer().solve(draw).min_rate
        shares.append(rate / one_antenna_rates(draw, amplitude(settings) * np.exp(1j * settings)).max())
        gains.append(rate / JointOptimizer().solve(draw.with_phases(JointOptimizer().solve(ideal).phases)).min_rate)
    assert min(shares) >= 0.995
    assert np.mean(gains) > 1.01


def test_it_designs_for_imperfect_cancellation():
    draw = pyirs.Realization([[3], [10]], np.empty((0, 1)), np.empty((2, 0)), power_w=1, noise_w=1, sic_residual=0.05)
    late = np.linspace(0, 1, 200_001)
    sinrs = np.minimum(9 * (1 - late) / (9 * late + 1), 100 * late / (0.05 * 100 * (1 - late) + 1))
    assert JointOptimizer().solve(draw).min_rate == pytest.approx(np.log2(1 + sinrs.max()), rel=1e-4)


def test_many_users_on_one_antenna_but_not_with_a_beam_each(rayleigh):
    solution = JointOptimizer().solve(rayleigh(users=200))
    assert solution.rates == pytest.approx(one_antenna_rates(rayleigh(users=200), solution.coefficients[None])[0])
    with pytest.raises(pyirs.UnsupportedProblemError, match="limit of 64 users"):
        JointOptimizer().solve(rayleigh(users=65, antennas=2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda draw: JointOptimizer(objective="sum"), "objective='sum'"),
        (lambda draw: JointOptimizer(objective=pyirs.SumRate), r"SumRate\(\)"),
        (lambda draw: JointOptimizer(certify="yes"), "certify='yes'"),
        (lambda draw: pyirs.OMAOptimizer(dynamic=2), "dynamic=2"),
        (lambda draw: JointOptimizer().solve(pyirs.presets.paper()), "realization is a Network"),
        (lambda draw: pyirs.RSMAOptimizer().solve(None), "realization is a NoneType"),
        (lambda draw: JointOptimizer(objective=pyirs.SumRate(weights=[1, 2, 3])).solve(draw), "each of the 2 users"),
    ],
)
def test_bad_arguments_are_named(rayleigh, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(rayleigh())
