import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyirs.optimizers.paper.power import balanced_powers, powers_as_beamformers
from pyirs.optimizers.paper.sdr import native, reference
from pyirs.optimizers.paper.sdr.paths import scaled_paths
from pyirs.optimizers.paper.sdr.relaxations import beam_relaxation, phase_relaxation, strength_relaxation
from pyirs.optimizers.paper.sdr.steps import Steps, covariances, least_sinr

both_solvers = pytest.mark.parametrize("solve", [native.solve, reference.solve], ids=["native", "cvxpy"])


def fixed_beam_problem(realization):
    paths = scaled_paths(realization)
    strengths = np.linalg.norm(paths, axis=2).sum(1) ** 2
    paths = paths[strengths.argsort()]
    directions = paths[:, -1].conj().T / np.linalg.norm(paths[:, -1], axis=1)
    beamformers = directions * powers_as_beamformers(np.sort(strengths))
    return phase_relaxation(paths, beamformers), paths, beamformers


def assert_feasible(problem, matrix):
    assert np.linalg.eigvalsh(matrix)[0] > -1e-9
    np.testing.assert_allclose(problem.budget @ matrix.diagonal(), 1, atol=1e-6)
    assert problem.disorder(matrix) < 1e-5


def assert_solvers_agree(problem):
    ours, theirs = native.solve(problem), reference.solve(problem)
    assert_feasible(problem, ours)
    assert_feasible(problem, theirs)
    assert problem.sinr(ours) == pytest.approx(problem.sinr(theirs), rel=3e-4)


@given(st.integers(0, 1000), st.integers(1, 4), st.integers(1, 3))
def test_the_phase_relaxation_is_the_true_problem_at_rank_one(rayleigh, seed, users, antennas):
    problem, paths, beamformers = fixed_beam_problem(rayleigh(seed, users=users, antennas=antennas))
    reflection = np.exp(1j * np.random.default_rng(seed).uniform(0, 7, paths.shape[1]))
    matrix = np.outer(reflection, reflection.conj())
    in_order = (np.diff(np.linalg.norm(reflection @ paths, axis=1)) >= 0).all()
    assert (problem.disorder(matrix) == 0) == in_order
    if in_order or antennas > 1:
        assert problem.sinr(matrix) == pytest.approx(least_sinr(paths, reflection, beamformers))


@pytest.mark.parametrize("snr_db", [-20, 20, 50])
@pytest.mark.parametrize(("users", "antennas"), [(2, 1), (4, 1), (2, 3), (3, 2)])
def test_solvers_agree_on_the_phases(rayleigh, users, antennas, snr_db):
    assert_solvers_agree(fixed_beam_problem(rayleigh(users=users, antennas=antennas, elements=6, snr_db=snr_db))[0])


def test_solvers_agree_on_a_surface_large_enough_for_scs(rayleigh):
    assert_solvers_agree(fixed_beam_problem(rayleigh(elements=reference.LARGEST_FOR_CLARABEL + 4))[0])


@pytest.mark.parametrize("snr_db", [-20, 20, 50])
@pytest.mark.parametrize(("users", "antennas"), [(2, 4), (3, 2), (4, 4)])
def test_solvers_agree_on_the_beamformers(rayleigh, users, antennas, snr_db):
    channels = scaled_paths(rayleigh(users=users, antennas=antennas, snr_db=snr_db)).sum(1)
    assert_solvers_agree(beam_relaxation(channels)[0])


def test_solvers_agree_on_the_strongest_channel(rayleigh):
    assert_solvers_agree(strength_relaxation(scaled_paths(rayleigh(antennas=4))[0]))


@both_solvers
def test_one_antenna_reaches_the_aligned_gain(rayleigh, solve):
    path = scaled_paths(rayleigh())[0]
    problem = strength_relaxation(path)
    assert problem.sinr(solve(problem)) == pytest.approx(np.abs(path).sum() ** 2, rel=1e-6)


@both_solvers
def test_parallel_channels_reach_theorem_1(solve):
    gains = np.array([2.0, 30.0, 500.0])
    problem, _ = beam_relaxation(np.outer(np.sqrt(gains), [0.6, 0.8j]))
    assert problem.sinr(solve(problem)) == pytest.approx(balanced_powers(gains)[1], rel=2e-4)


def test_the_beam_relaxation_spends_the_least_power_that_the_papers_form_needs(rayleigh):
    channels = scaled_paths(rayleigh(users=3, antennas=4, snr_db=10)).sum(1)
    problem, _ = beam_relaxation(channels)
    sinr = problem.sinr(native.solve(problem))
    streams = [cp.Variable((4, 4), hermitian=True) for _ in channels]
    heard = [[cp.real(h @ stream @ h.conj()) for stream in streams] for h in channels]
    decoded = [heard[k][t] >= sinr * (sum(heard[k][t + 1 :]) + 1) for k in range(3) for t in range(k + 1)]
    program = cp.Problem(cp.Minimize(cp.real(cp.trace(sum(streams)))), decoded + [stream >> 0 for stream in streams])
    assert program.solve(cp.SCS, eps=1e-7) == pytest.approx(1, rel=1e-4)


@both_solvers
def test_an_order_that_no_phases_can_meet_keeps_the_current_point(solve):
    paths = np.array([[1, 1, 10], [1, 1j, 1]], complex)[:, :, None]
    beamformers, current = powers_as_beamformers(np.array([9.0, 9.0])), np.array([1, -1, 1], complex)
    assert solve(phase_relaxation(paths, beamformers)) is None
    assert Steps(solve, 10, np.random.default_rng(0)).phases(paths, current, beamformers) is current


@both_solvers
def test_the_ordering_constraint_binds(solve):
    """Both users gain from the same phases, but the first may not pass the second."""
    paths = np.array([[2, 2], [1, 2]], complex)[:, :, None]
    beamformers = np.sqrt(np.array([[0.9, 0.1]], complex))
    steps = Steps(solve, 400, np.random.default_rng(0))
    first, second = np.abs(steps.phases(paths, np.array([-1, 1], complex), beamformers) @ paths)[:, 0] ** 2
    assert 1.9 < first <= second * (1 + 1e-9) < 2.1  # 8 + 8 cos(θ) = 5 + 4 cos(θ) at 2


def test_randomization_finds_the_best_phases_of_a_small_surface(rayleigh):
    path = scaled_paths(rayleigh(3, antennas=4, elements=2))[0]
    grid = np.exp(1j * np.linspace(0, 2 * np.pi, 300))
    searched = np.linalg.norm(grid[:, None, None] * path[0] + grid[:, None] * path[1] + path[2], axis=2).max()
    found = Steps(native.solve, 400, np.random.default_rng(0)).strongest(path)
    assert np.linalg.norm(found @ path) == pytest.approx(searched, rel=1e-4)
    assert found[-1] == 1


def test_randomization_beats_the_plain_factor_where_the_rank_is_above_one():
    channels = np.random.default_rng(0).standard_normal((8, 6)).view(complex)
    channels /= np.linalg.norm(channels, axis=1, keepdims=True)
    problem, _ = beam_relaxation(channels)

    def reached(randomizations):
        steps = Steps(native.solve, randomizations, np.random.default_rng(0))
        beamformers = steps.beamformers(channels, np.zeros((3, 8), complex))
        assert np.linalg.norm(beamformers) == pytest.approx(1)
        return least_sinr(channels[:, None], np.ones(1, complex), beamformers)

    assert 2 * reached(0) < reached(400) < problem.sinr(native.solve(problem))


def test_theorem_2_fails_on_rayleigh_channels():
    """The optimum has rank 3, and there is no other optimum.

    An interior-point method ends at the optimum of highest rank and fewest tight constraints. Every other one
    lies in its range and keeps those constraints tight, so it is unique if those equations have one solution.
    """
    channels = np.random.default_rng(0).standard_normal((16, 16)).view(complex) / np.sqrt(2)
    channels = channels[np.linalg.norm(channels, axis=1).argsort()]
    problem, bases = beam_relaxation(channels)
    matrix = native.solve(problem)
    sinr, powers = problem.sinr(matrix), problem.powers(matrix)
    tight = problem.signal @ powers < sinr * (problem.interference @ powers + 1) * (1 + 1e-4)
    weights = (problem.signal - sinr * problem.interference)[tight].reshape(-1, 16, 16)

    ranks, columns = [], []
    for stream, covariance in enumerate(covariances(matrix, bases)):
        values, vectors = np.linalg.eigh(covariance / covariance.trace())
        assert not ((values > 1e-4) & (values < 1e-3)).any()
        heard = channels @ vectors[:, values > 1e-3]
        outer = np.einsum("jk,ka,kb->jab", weights[:, :, stream], heard, heard.conj())
        columns.append((outer.real + outer.imag).reshape(len(outer), -1))
        ranks.append(heard.shape[1])
    equations = np.hstack(columns)
    assert max(ranks) == 3
    assert np.linalg.matrix_rank(equations, rtol=1e-5) == equations.shape[1]
