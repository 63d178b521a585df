"""The bound for NOMA against closed forms, brute force and cvxpy."""

from functools import partial
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyirs
from pyirs._ext.relax import FACTOR_RANK
from pyirs.optimizers.certificate import gains
from pyirs.optimizers.certificate import noma_orders as orders
from pyirs.testing._cases import hard_inputs

from .tools import blind_bound, channels_on_a_grid

HARD = hard_inputs()
bound = partial(blind_bound, "noma")


def gaussian(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def best_on_a_grid(realization, steps):
    """For one antenna: every phase on a grid, every order, and the SINR that balances the powers exactly."""
    users, snr = realization.num_users, np.abs(channels_on_a_grid(realization, steps)[:, :, 0]) ** 2
    interference = np.triu(np.ones((users, users)), 1) + realization.sic_residual * np.tri(users, k=-1)
    best = 0
    for order in permutations(range(users)):
        worst_decoder = np.minimum.accumulate(snr[:, order[::-1]], axis=1)[:, ::-1]
        perron_roots = np.abs(np.linalg.eigvals(interference + 1 / worst_decoder[:, :, None])).max(axis=1)
        best = max(best, 1 / perron_roots.min())
    return np.log2(1 + best)


def test_two_users_with_snrs_of_1_and_10():
    realization = pyirs.Realization.from_cascade([[1], [10**0.5]], np.empty((2, 0, 1)), power_w=1, noise_w=1)
    assert bound(realization) == pytest.approx(0.8831, abs=5e-5)


@pytest.mark.parametrize("residual", [0, 1])
def test_one_user_gets_the_aligned_rate(rayleigh, residual):
    realization = rayleigh(users=1, sic_residual=residual)
    aligned = abs(realization.direct).sum() + abs(realization.cascade).sum()
    assert 0 < bound(realization) - np.log2(1 + 100 * aligned**2) < 1e-6


@pytest.mark.parametrize("residual", [0, 0.03, 1])
@pytest.mark.parametrize(("users", "snr_db"), [(2, -20), (2, 30), (3, 10), (4, 20)])
def test_brute_force_comes_close_but_never_passes(rayleigh, users, snr_db, residual):
    shares = []
    for seed in range(5):
        realization = rayleigh(seed, users=users, elements=2, snr_db=snr_db, sic_residual=residual)
        shares.append(best_on_a_grid(realization, 40 if users < 4 else 24) / bound(realization))
    assert max(shares) <= 1
    assert np.median(shares) > 0.98


def test_every_setting_of_a_lossy_one_bit_surface_stays_below(rayleigh):
    surface = pyirs.SurfaceModel(5, bits=1, amplitude=lambda phases: 0.8 + 0.2 * np.cos(phases))
    realization = rayleigh(users=3, elements=5, surfaces=[surface])
    settings = product([0, np.pi], repeat=5)
    assert max(best_on_a_grid(realization.with_phases(phases), 1) for phases in settings) <= bound(realization)


@pytest.mark.parametrize("steps", [0, 1, 2, 5, 9])
def test_a_search_cut_short_is_looser_but_true(rayleigh, monkeypatch, steps):
    realization = rayleigh(3, users=4, elements=2, snr_db=5)
    full = bound(realization)
    monkeypatch.setattr(orders, "MAX_STEPS", steps)
    assert bound(realization) >= full >= best_on_a_grid(realization, 16)


@pytest.mark.parametrize("antennas", [1, 3])
def test_a_kernel_that_proposes_nonsense_cannot_make_the_bound_wrong(rayleigh, monkeypatch, antennas):
    realization = rayleigh(users=3, antennas=antennas, elements=3)
    honest = bound(realization)
    generator = np.random.default_rng(0)

    def nonsense(links, *_):
        rows, columns = links.shape
        return generator.random(rows) / 100, np.ones((columns, FACTOR_RANK)), generator.random(columns)

    monkeypatch.setattr(gains, "relax", nonsense)
    monkeypatch.setattr(orders, "relax", nonsense)
    assert bound(realization) > honest


@pytest.mark.parametrize(("rows", "antennas"), [(6, 3), (3, 6), (9, 5)])
def test_the_largest_gain_is_the_relaxations_optimum(rows, antennas):
    import cvxpy as cp

    links = gaussian(rows, rows, antennas)
    lifted = cp.Variable((rows, rows), hermitian=True)
    gain = cp.real(cp.trace(links @ links.conj().T @ lifted))
    optimum = cp.Problem(cp.Maximize(gain), [lifted >> 0, cp.diag(lifted) == 1]).solve(cp.SCS, eps=1e-8)
    assert -1e-6 < gains.largest_gain(links) / optimum - 1 < 1e-3


@given(seed=st.integers(0, 2**32), rows=st.integers(1, 7), columns=st.integers(1, 7))
def test_any_multipliers_give_a_feasible_dual_point(seed, rows, columns):
    links = gaussian(seed, rows, columns)
    multipliers = np.random.default_rng(seed).uniform(0.01, 1, rows)
    dual_point = multipliers / multipliers.sum() * gains.dual_bound(links, multipliers)
    eigenvalues = np.linalg.eigvalsh(np.diag(dual_point) - links @ links.conj().T)
    assert 0 < eigenvalues[0] < 1e-6 * dual_point.max()


@pytest.mark.parametrize(("snr_db", "residual"), [(-5, 0), (15, 0), (5, 0.05)])
def test_no_beamformers_reach_the_bound_in_any_order(rayleigh, snr_db, residual):
    import cvxpy as cp

    realization = rayleigh(2, users=3, antennas=2, elements=0, snr_db=snr_db, sic_residual=residual)
    sinr, rows = 2 ** bound(realization) - 1, realization.direct * np.sqrt(realization.power_w)
    for order in permutations(range(3)):
        beams = [cp.Variable((2, 2), hermitian=True) for _ in order]
        constraints = [beam >> 0 for beam in beams]
        for place, user in enumerate(order):
            heard = [cp.real(rows[user] @ beam @ rows[user].conj()) for beam in beams]
            constraints += [
                heard[t] >= sinr * (sum(heard[t + 1 :]) + residual * sum(heard[:t]) + 1) for t in range(place + 1)
            ]
        power = cp.Problem(cp.Minimize(sum(cp.real(cp.trace(beam)) for beam in beams)), constraints)
        assert power.solve(cp.SCS, eps=1e-6) >= 1 - 1e-4


@pytest.mark.parametrize("residual", [0, 0.02])
def test_parallel_channels_of_equal_strength_reach_the_bound(residual):
    direct = np.outer([1, 1j, -1], [3, 4j])
    spatial = pyirs.Realization.from_cascade(direct, np.empty((3, 0, 2)), power_w=2, noise_w=1, sic_residual=residual)
    one_antenna = spatial.replace(direct=np.full((3, 1), 5), cascade=np.empty((3, 0, 1)))
    assert 0 < bound(spatial) - best_on_a_grid(one_antenna, 1) < 1e-6


@pytest.mark.parametrize("name", HARD)
def test_hard_inputs(name):
    realization = HARD[name]
    first_antenna = realization.replace(
        direct=realization.direct[:, :1], cascade=realization.cascade[:, :, :1], surfaces=None
    )
    if "no channel" in name:
        assert bound(realization) == 0
    else:
        assert best_on_a_grid(first_antenna, 4) <= bound(realization) < 40
