import numpy as np
import pytest

import pyirs
from pyirs import AlternatingOptimizer, ClosedFormOptimizer


@pytest.mark.parametrize("seed", range(4))
def test_phases_are_those_of_proposition_1(rayleigh, seed):
    realization = rayleigh(seed)
    solution = ClosedFormOptimizer().solve(realization)
    direct, incident, reflected = realization.direct[:, 0], realization.incident[:, 0], realization.reflected
    strong = (np.abs(direct) + np.abs(reflected) @ np.abs(incident)).argmax()
    expected = np.angle(direct[strong]) - np.angle(reflected[strong]) - np.angle(incident)
    np.testing.assert_allclose(solution.coefficients, np.exp(1j * expected), atol=1e-12)
    assert solution.order[-1] == strong


@pytest.mark.parametrize("bits", [None, 1, 2])
def test_powers_solve_the_two_user_quadratic(rayleigh, bits):
    realization = rayleigh(1, bits=bits)
    solution = ClosedFormOptimizer().solve(realization)
    weak, strong = np.sort(np.abs(realization.combined(solution.phases)[:, 0]) ** 2) * realization.power_w
    sinr = np.roots([1 / strong, 1 / weak + 1 / strong, -1]).max()
    np.testing.assert_allclose(solution.rates, np.log2(1 + sinr))


def test_it_closes_on_algorithm_1_as_power_grows(rayleigh):
    def shortfall(snr_db):
        draws = [rayleigh(seed, snr_db=snr_db) for seed in range(5)]
        general, closed = AlternatingOptimizer(), ClosedFormOptimizer()
        return np.mean([general.solve(draw, 0).min_rate - closed.solve(draw).min_rate for draw in draws])

    assert shortfall(10) > 0.05
    assert abs(shortfall(70)) < 0.01


@pytest.mark.parametrize("size", [{"users": 1}, {"users": 3}, {"antennas": 2}])
def test_other_sizes_are_refused(rayleigh, size):
    with pytest.raises(pyirs.UnsupportedProblemError, match=r"N = 1 antenna and K = 2 users.*JointOptimizer"):
        ClosedFormOptimizer().solve(rayleigh(**size))
