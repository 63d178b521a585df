"""ProportionalFair, EnergyEfficiency and SecrecyRate against optima that are known in other ways."""

import numpy as np
import pytest
from scipy.linalg import eigvalsh
from scipy.optimize import minimize_scalar

import pyirs
from pyirs import EnergyEfficiency, ProportionalFair, SecrecyRate

each_scheme = pytest.mark.parametrize(
    "scheme", [pyirs.JointOptimizer, pyirs.OMAOptimizer, pyirs.SDMAOptimizer, pyirs.RSMAOptimizer]
)


def highest(function, low, high):
    found = minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-10})
    return max(-found.fun, function(low), function(high))


@pytest.mark.parametrize("weights", [[1, 1], [1, 4]])
def test_fairness_on_orthogonal_channels_against_a_search_over_the_split(weights):
    realization = pyirs.Realization.from_cascade(np.diag([1, 5]), np.empty((2, 0, 2)), power_w=1, noise_w=1)
    shares = np.divide(weights, sum(weights))
    best = highest(lambda split: np.prod(np.log2([1 + split, 1 + 25 * (1 - split)]) ** shares), 0, 1)
    solution = pyirs.SDMAOptimizer(objective=ProportionalFair(weights)).solve(realization)
    assert solution.value == pytest.approx(best, rel=1e-5)


@each_scheme
@pytest.mark.parametrize(("snr_db", "min_rate"), [(-10, 0), (30, 0), (30, 7)], ids=["budget", "inside", "demand"])
@pytest.mark.parametrize("elements", [0, 8])
def test_efficiency_against_a_search_over_the_power(rayleigh, scheme, snr_db, min_rate, elements):
    realization = rayleigh(users=1, antennas=1 if elements else 3, elements=elements, snr_db=snr_db)
    gain = (np.linalg.norm(realization.direct) + np.abs(realization.cascade).sum()) ** 2
    least_w = (2**min_rate - 1) / gain
    best = highest(lambda p: np.log2(1 + p * gain) / (p / 0.4 + 2 + 0.1 * elements), least_w, realization.power_w)
    objective = EnergyEfficiency(circuit_w=2, amplifier_efficiency=0.4, element_w=0.1, min_rate=min_rate)
    solution = scheme(objective=objective).solve(realization)
    assert solution.value == pytest.approx(best, rel=1e-4)
    assert solution.min_rate >= min_rate * (1 - 1e-9)


def test_elements_cost_power_unless_the_surface_is_left_out(rayleigh):
    optimizer = pyirs.SDMAOptimizer(objective=EnergyEfficiency(circuit_w=2, element_w=1))
    for wrap, elements in (pyirs.WithoutIRS, 0), (pyirs.RandomPhases, 8):
        solution = wrap(optimizer).solve(rayleigh(users=1), rng=0)
        gain = (2**solution.sum_rate - 1) / solution.power_w
        best = highest(lambda p, gain=gain, elements=elements: np.log2(1 + p * gain) / (p + 2 + elements), 0, 100)
        assert solution.value == pytest.approx(best, rel=1e-5)


@each_scheme
@pytest.mark.parametrize(("seed", "snr_db"), [(0, -10), (1, 10), (2, 30)])
def test_secrecy_against_the_generalized_eigenvector(rayleigh, scheme, seed, snr_db):
    realization = rayleigh(seed, antennas=3, elements=0, snr_db=snr_db)
    spy, user = (np.eye(3) + realization.power_w * np.outer(row.conj(), row) for row in realization.direct)
    solution = scheme(objective=SecrecyRate([0])).solve(realization)
    assert solution.value == pytest.approx(np.log2(eigvalsh(user, spy)[-1]), rel=1e-4)
    assert solution.rates[0] == 0
    assert solution.min_rate == solution.rates[1] >= solution.value


@each_scheme
@pytest.mark.parametrize("factor", [1, 1.01, 30j])
@pytest.mark.parametrize("elements", [0, 4])
def test_an_eavesdropper_with_a_stronger_copy_of_the_channel_leaves_nothing(rayleigh, scheme, factor, elements):
    one, copies = rayleigh(users=1, antennas=2, elements=elements), [[1], [factor]]
    realization = one.replace(direct=one.direct * copies, reflected=one.reflected * copies)
    solution = scheme(objective=SecrecyRate([1])).solve(realization)
    assert 0 <= solution.value <= (1e-12 if factor == 1 else 0)
    assert solution.history.min() >= 0


@each_scheme
@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (SecrecyRate([2]), r"eavesdroppers=\[2\] is out of range"),
        (SecrecyRate([0, 1]), "no user to serve"),
        (ProportionalFair([1, 2, 3]), "weights.* has 3 entries"),
        (EnergyEfficiency(circuit_w=1, min_rate=[1]), "min_rate.* has 1 entries"),
    ],
)
def test_an_objective_that_does_not_fit_the_users_is_named(rayleigh, scheme, objective, message):
    with pytest.raises(ValueError, match=message):
        scheme(objective=objective).solve(rayleigh())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SecrecyRate([-1]), "eavesdroppers=-1"),
        (lambda: SecrecyRate([0.5]), "eavesdroppers=0.5"),
        (lambda: SecrecyRate([False, True]), "truth values"),
        (lambda: ProportionalFair([0, 0]), "weights"),
        (lambda: EnergyEfficiency(circuit_w=0), "circuit_w=0"),
        (lambda: EnergyEfficiency(circuit_w=1, amplifier_efficiency=40), "amplifier_efficiency=40"),
        (lambda: EnergyEfficiency(circuit_w=1, element_w=-1), "element_w=-1"),
    ],
)
def test_a_bad_setting_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_settings_for_each_slot_are_refused_with_eavesdroppers(rayleigh):
    with pytest.raises(pyirs.UnsupportedProblemError, match="use dynamic=False"):
        pyirs.OMAOptimizer(objective=SecrecyRate([1]), dynamic=True).solve(rayleigh())
