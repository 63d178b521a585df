"""The bound for SDMA against closed forms, brute force and cvxpy."""

import numpy as np
import pytest

from .tools import blind_bound, channels_on_a_grid


def best_rates(channels):
    """For (settings, K, N) channels: the dual uplink's powers, balanced by a fixed point. Each rate is achievable."""
    powers = np.full(channels.shape[:2], 1 / channels.shape[1])
    for _ in range(100):
        covariance = np.eye(channels.shape[2]) + np.einsum("sk,skn,skl->snl", powers, channels.conj(), channels)
        shares = powers * np.einsum("skn,snl,skl->sk", channels, np.linalg.inv(covariance), channels.conj()).real
        powers *= np.sqrt((1 - shares) / shares)
        powers /= powers.sum(1, keepdims=True)
    return -np.log2(1 - shares.min(1))


def test_orthogonal_users_do_not_disturb_each_other(rayleigh):
    realization = rayleigh(users=3, antennas=3, elements=0, snr_db=0).replace(direct=np.diag([1, 2j, 10]))
    assert 0 < blind_bound("sdma", realization) - np.log2(1 + 1 / (1 + 1 / 4 + 1 / 100)) < 1e-6


@pytest.mark.parametrize("antennas", [1, 3])
def test_identical_users_hear_each_others_streams_in_full(rayleigh, antennas):
    realization = rayleigh(antennas=antennas, elements=0, snr_db=10).replace(direct=np.ones((2, antennas)))
    heard = 10 * antennas / 2
    assert 0 < blind_bound("sdma", realization) - np.log2(1 + heard / (heard + 1)) < 1e-6


@pytest.mark.parametrize(("users", "antennas", "snr_db"), [(2, 2, 40), (3, 4, -10), (5, 2, 10), (4, 1, 0)])
def test_without_a_surface_it_is_the_optimum(rayleigh, users, antennas, snr_db):
    realization = rayleigh(users=users, antennas=antennas, elements=0, snr_db=snr_db)
    assert 0 < blind_bound("sdma", realization) / best_rates(channels_on_a_grid(realization, 1))[0] - 1 < 1e-4


@pytest.mark.parametrize(
    ("users", "antennas", "snr_db", "closeness"), [(3, 1, 0, 0.98), (2, 2, 20, 0.9), (2, 4, -10, 0.9), (3, 2, 20, 0.98)]
)
def test_brute_force_never_passes(rayleigh, users, antennas, snr_db, closeness):
    draws = [rayleigh(seed, users=users, antennas=antennas, elements=2, snr_db=snr_db) for seed in range(5)]
    shares = [best_rates(channels_on_a_grid(draw, 12)).max() / blind_bound("sdma", draw) for draw in draws]
    assert max(shares) <= 1
    assert np.median(shares) > closeness


@pytest.mark.parametrize("users", [2, 3])
def test_a_surface_lit_from_one_direction_carries_one_stream(rayleigh, users):
    """However strong the surface, the other streams have only the direct links."""
    base = rayleigh(users=users, antennas=4, elements=2, snr_db=30)
    realization = base.replace(incident=30 * np.outer([1, 1j], base.incident[0]))
    assert 0 < blind_bound("sdma", realization) - best_rates(channels_on_a_grid(realization, 16)).max() < 2


def test_it_is_the_relaxations_optimum(rayleigh):
    """At the bound's SINR, the least power ``tr(Xᴴ G⁻¹ X)`` over the relaxed G and the amplitudes X is the budget."""
    import cvxpy as cp

    realization = rayleigh(1, antennas=2, elements=4, snr_db=0)
    sinr = 2 ** blind_bound("sdma", realization) - 1
    rows = np.concatenate([realization.direct[:, None], realization.cascade], axis=1)
    lifted, spent = cp.Variable((5, 5), hermitian=True), cp.Variable((2, 2), hermitian=True)
    gram = sum(rows[:, :, n] @ lifted @ rows[:, :, n].conj().T for n in range(2))
    heard = cp.Variable((2, 2), complex=True)
    constraints = [lifted >> 0, cp.diag(lifted) == 1, cp.bmat([[gram, heard], [heard.H, spent]]) >> 0]
    constraints += [cp.real(heard[k, k]) >= sinr**0.5 * cp.norm(cp.hstack([heard[k, 1 - k], 1])) for k in (0, 1)]
    assert -1e-5 < cp.Problem(cp.Minimize(cp.real(cp.trace(spent))), constraints).solve(cp.SCS, eps=1e-7) - 1 < 1e-3
