import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl
from hypothesis import given
from hypothesis import strategies as st

import pyirs
from pyirs import AlternatingOptimizer
from pyirs.optimizers.paper.ordering import ORDERINGS
from pyirs.optimizers.paper.power import balanced_powers
from pyirs.optimizers.paper.sdr import backends, native
from pyirs.testing._cases import POWERS_DBM, hard_inputs
from pyirs.testing._design import check_solution

from . import transcription

HARD = hard_inputs()
# A realization copies its arrays, so these reach the solvers as the ordinary case does.
SAME_NUMBERS = ("read-only", "Fortran", "strided", "single-precision", "only the cascade")


def gains(realization, phases):
    return np.linalg.norm(realization.combined(phases), axis=1) ** 2 * realization.power_w / realization.noise_w


@given(st.integers(0, 1000), st.integers(1, 4), st.integers(1, 3), st.integers(-30, 60))
def test_history_never_falls_and_ends_at_the_rate(rayleigh, seed, users, antennas, snr_db):
    realization = rayleigh(seed, users=users, antennas=antennas, snr_db=snr_db)
    solution = AlternatingOptimizer(max_iterations=5).solve(realization, seed)
    check_solution(realization, solution)
    assert (np.diff(solution.history) >= 0).all()
    assert solution.history[-1] == pytest.approx(solution.min_rate, rel=1e-9)


@pytest.mark.parametrize(("antennas", "first", "repeated"), [(1, "", "P"), (3, "SSB", "PB")])
def test_it_alternates_the_papers_relaxations(rayleigh, monkeypatch, antennas, first, repeated):
    """S is one user's strongest channel, P the phases and B the beamformers."""
    solved, solve = [], native.solve

    def recording(problem):
        solved.append("B" if problem.blocks > 1 else "P" if len(problem.ordering) else "S")
        return solve(problem)

    monkeypatch.setattr(native, "solve", recording)
    solution = AlternatingOptimizer().solve(rayleigh(antennas=antennas), 0)
    assert "".join(solved) == first + repeated * (len(solution.history) - 1)


@pytest.mark.parametrize("seed", range(4))
def test_algorithm_1_nearly_meets_a_search_over_two_elements(rayleigh, seed):
    realization = rayleigh(seed, elements=2, snr_db=30)
    grid = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    searched = max(balanced_powers(np.sort(gains(realization, [a, b])))[1] for a in grid for b in grid)
    solution = AlternatingOptimizer().solve(realization, 0)
    assert solution.min_rate == pytest.approx(np.log2(1 + searched), rel=0.01)
    assert np.ptp(solution.rates) < 1e-9
    assert (np.diff(gains(realization, solution.phases)[solution.order]) >= 0).all()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("antennas", "users", "elements", "power_dbm"),
    [(1, 2, 12, 13), (1, 3, 6, -8), (1, 4, 8, 24), (3, 2, 8, -3), (2, 3, 6, 7), (4, 2, 6, 17)],
)
def test_it_matches_a_transcription_of_the_paper(antennas, users, elements, power_dbm, seed):
    draw = pyirs.presets.paper(power_dbm, antennas=antennas, users=users, elements=elements).draw(seed)
    draw = draw.replace(reflected=draw.reflected * 60 / elements)  # as strong as the paper's surface
    links, snr = (draw.direct, draw.incident, draw.reflected), draw.power_w / draw.noise_w
    expected = transcription.max_min_rate(*links, snr, np.random.default_rng(1))
    assert AlternatingOptimizer().solve(draw, 0).min_rate == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("antennas", [1, 2])
def test_each_ordering_ranks_by_its_own_measure(antennas):
    realization = pyirs.Realization(
        np.outer([3, 1, 2], np.ones(antennas)), np.ones((2, antennas)), [[0, 0], [5, 5j], [1, -1]], power_w=1, noise_w=1
    )
    assert AlternatingOptimizer(ordering="ccs").solve(realization, 0).order.tolist() == [0, 2, 1]
    assert AlternatingOptimizer(ordering="direct").solve(realization, 0).order.tolist() == [1, 2, 0]


def test_exhaustive_search_never_loses_and_sometimes_wins(rayleigh):
    draws = [rayleigh(seed, users=3, antennas=1 + seed % 2, snr_db=10) for seed in range(6)]
    rates = {
        ordering: np.array([AlternatingOptimizer(ordering=ordering).solve(draw, 1).min_rate for draw in draws])
        for ordering in ORDERINGS
    }
    lead = rates["exhaustive"] - np.maximum(rates["ccs"], rates["direct"])
    assert lead.min() > -1e-12
    assert lead.max() > 1e-3


@pytest.mark.parametrize("antennas", [1, 3])
def test_b_bit_phases_are_rounded_and_the_beamformers_solved_again(rayleigh, antennas):
    ideal = rayleigh(antennas=antennas)
    coarse = ideal.replace(bits=1)
    optimizer = AlternatingOptimizer()
    continuous, solution = optimizer.solve(ideal, 0), optimizer.solve(coarse, 0)
    rounded = continuous.evaluate(coarse, phases=coarse.quantize(continuous.phases))
    np.testing.assert_array_equal(solution.phases, rounded.phases)
    assert solution.min_rate > rounded.min_rate + 1e-3
    at_those_phases = AlternatingOptimizer(ordering="exhaustive").solve(coarse.with_phases(solution.phases), 0)
    assert solution.min_rate == pytest.approx(at_those_phases.min_rate, rel=1e-4)


def test_it_designs_for_ideal_hardware_and_is_scored_on_the_true(rayleigh):
    ideal = rayleigh()
    lossy = ideal.replace(surfaces=[pyirs.SurfaceModel(8, amplitude=lambda phases: 0.5)], sic_residual=0.01)
    planned, solution = (AlternatingOptimizer().solve(realization, 0) for realization in (ideal, lossy))
    np.testing.assert_array_equal(solution.beamformers, planned.beamformers)
    assert solution.min_rate < planned.min_rate == pytest.approx(solution.history[-1])


@pytest.mark.parametrize("ordering", ORDERINGS)
@pytest.mark.parametrize("antennas", [1, 2])
def test_a_user_with_no_channel_goes_first_and_costs_the_others_nothing(rayleigh, antennas, ordering):
    pair = rayleigh(antennas=antennas)
    trio = pair.replace(direct=np.insert(pair.direct, 1, 0, 0), reflected=np.insert(pair.reflected, 1, 0, 0))
    alone, solution = (AlternatingOptimizer(ordering=ordering).solve(draw, 0) for draw in (pair, trio))
    assert solution.order[0] == 1
    assert not solution.beamformers[:, 1].any()
    np.testing.assert_allclose(solution.rates, np.insert(alone.rates, 1, 0))
    assert not solution.history.any()


@pytest.mark.parametrize("backend", ["native", "cvxpy"])
@pytest.mark.parametrize("antennas", [1, 2])
def test_a_user_whom_the_starting_phases_silence_is_served(antennas, backend):
    links = np.outer([1, 2], np.ones(antennas)), np.ones((1, antennas)), [[-1], [2]]
    solution = AlternatingOptimizer(backend=backend).solve(pyirs.Realization(*links, power_w=10, noise_w=1), 0)
    assert solution.history[0] < 1e-9
    assert solution.min_rate > 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [name for name in HARD if not name.startswith(SAME_NUMBERS)])
def test_backends_agree_on_the_hard_inputs(name):
    ordering = "exhaustive" if HARD[name].num_users == 2 else "direct"
    rates = []
    for backend in ("native", "cvxpy"):
        solution = AlternatingOptimizer(ordering=ordering, backend=backend).solve(HARD[name], 0)
        check_solution(HARD[name], solution)
        rates.append(solution.min_rate)
    assert rates[0] == pytest.approx(rates[1], rel=0.01, abs=1e-8)


@pytest.mark.parametrize("ordering", ORDERINGS)
@pytest.mark.parametrize("antennas", [1, 4])
def test_the_rate_rises_with_power_in_any_units(antennas, ordering):
    optimizer = AlternatingOptimizer(ordering=ordering)
    draws = [pyirs.presets.paper(power, antennas=antennas, elements=12, users=3).draw(0) for power in POWERS_DBM]
    rates = [optimizer.solve(draw, 0).min_rate for draw in draws]
    assert (np.diff(rates) > 0).all()
    draw = draws[2]
    tiny = draw.replace(direct=draw.direct * 1e-6, incident=draw.incident * 1e-6, noise_w=draw.noise_w * 1e-12)
    assert optimizer.solve(tiny, 0).min_rate == pytest.approx(rates[2], rel=1e-6)


def test_status_tells_whether_the_iteration_was_cut_short(rayleigh):
    assert AlternatingOptimizer().solve(rayleigh(), 0).status == "converged"
    solution = AlternatingOptimizer(max_iterations=1).solve(rayleigh(), 0)
    assert (solution.status, len(solution.history)) == ("max_iterations", 2)


@pytest.mark.parametrize(
    ("settings", "size", "message"),
    [
        ({}, {"elements": 1025}, "M = 1025.*limit of 1024"),
        ({"backend": "cvxpy"}, {"elements": 129}, "M = 129.*limit of 128"),
        ({}, {"users": 33}, "K = 33.*limit of 32"),
        ({}, {"antennas": 129}, "N = 129.*limit of 128"),
        ({}, {"users": 20, "antennas": 16}, "= 320.*limit of 256"),
        ({"ordering": "exhaustive"}, {"users": 7}, "K = 7.*limit of 6.*exhaustive"),
        ({"ordering": "exhaustive"}, {"users": 6, "elements": 144}, "M = 144.*limit of 143.*exhaustive"),
    ],
)
def test_what_cannot_finish_is_refused(rayleigh, settings, size, message):
    with pytest.raises(pyirs.UnsupportedProblemError, match=f"{message}.*JointOptimizer"):
        AlternatingOptimizer(**settings).solve(rayleigh(**size))


@pytest.mark.parametrize(
    ("name", "value"),
    [("ordering", "best"), ("backend", "mosek"), ("randomizations", 0), ("tolerance", -1), ("max_iterations", 2.5)],
)
def test_bad_settings_are_named(name, value):
    with pytest.raises((TypeError, ValueError), match=f"{name}={value!r}"):
        AlternatingOptimizer(**{name: value})


@pytest.mark.parametrize("rng", ["one", -1])
def test_a_bad_seed_is_named(rayleigh, rng):
    with pytest.raises((TypeError, ValueError), match=f"rng={rng!r}"):
        AlternatingOptimizer().solve(rayleigh(), rng)


def test_blas_has_one_thread_during_solves_and_its_own_count_afterwards(rayleigh, monkeypatch):
    def counts():
        return {pool["num_threads"] for pool in blas.info()}

    backends._controller.cache_clear()  # other tests may have loaded a further BLAS since
    blas = threadpoolctl.ThreadpoolController().select(user_api="blas")
    during, solve = set(), native.solve
    monkeypatch.setattr(native, "solve", lambda problem: during.update(counts()) or solve(problem))
    with blas.limit(limits=2):
        before = counts()
        AlternatingOptimizer().solve(rayleigh(), 0)
        assert during == {1}
        assert counts() == before


def test_solves_in_several_threads_do_not_disturb_each_other(rayleigh):
    draws = [rayleigh(seed, antennas=2) for seed in range(6)]
    optimizer = AlternatingOptimizer()
    with ThreadPoolExecutor(3) as pool:
        rates = list(pool.map(lambda draw: optimizer.solve(draw, 0).min_rate, draws))
    assert rates == [optimizer.solve(draw, 0).min_rate for draw in draws]


def test_the_native_backend_does_not_load_cvxpy():
    script = "import sys, pyirs; pyirs.AlternatingOptimizer().solve(pyirs.presets.paper().draw(0)); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "pyirs.optimizers.paper.sdr.native" in loaded
    assert "cvxpy" not in loaded
