import itertools

import numpy as np
import pytest

import pyirs
from pyirs.model.layout import Layout
from pyirs.optimizers.lone_user import aligned_paths, lone_rates

USERS = 8
BEHIND = [False, True] * (USERS // 2)
KINDS = {
    "passive": [pyirs.SurfaceModel(12)],
    "1 bit": [pyirs.SurfaceModel(12, bits=1)],
    "3 bits": [pyirs.SurfaceModel(12, bits=3)],
    "lossy": [pyirs.SurfaceModel(12, amplitude=pyirs.PracticalAmplitude())],
    "star": [pyirs.StarModel(12, behind=BEHIND)],
    "coupled": [pyirs.StarModel(12, behind=BEHIND, protocol="coupled")],
    "mode": [pyirs.StarModel(12, behind=BEHIND, protocol="mode", bits=2)],
    "groups": [pyirs.ConnectedModel(12, group=3)],
    "connected": [pyirs.ConnectedModel(12)],
    "states": [pyirs.ElementModel(12, states=[0.9, 0.6j, -0.8 + 0.1j])],
    "response": [pyirs.ElementModel(12, response=lambda v: (1 - 0.1 * v) * np.exp(1j * v), bounds=(0, 4.5))],
    "active": [pyirs.ActiveModel(12, power_w=900, noise_w=1)],
    "mixed": [pyirs.SurfaceModel(4, bits=2), pyirs.ConnectedModel(4), pyirs.StarModel(4, behind=BEHIND)],
}


def solved(realization):
    alone = (Layout(realization).select(users=[user]) for user in range(realization.num_users))
    return np.array([pyirs.JointOptimizer().solve(each).min_rate for each in alone])


def assert_agree(found, expected):
    """Both are local searches, so either may miss a little. 0.03 bit/s/Hz is 0.1 dB."""
    assert abs(np.mean(found - expected)) < 0.03
    assert np.abs(found - expected).max() < 0.15


@pytest.mark.parametrize("antennas", [1, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_agrees_with_solve(rayleigh, kind, antennas):
    realization = rayleigh(users=USERS, antennas=antennas, elements=12, surfaces=KINDS[kind])
    assert_agree(lone_rates(realization), solved(realization))


@pytest.mark.parametrize("serving", [None, [0, 2] * (USERS // 2)], ids=["joint", "served"])
def test_several_stations_agree_with_solve(rayleigh, serving):
    stations = [pyirs.StationModel(size, power_w=power) for size, power in ((2, 100), (1, 5), (1, 30))]
    realization = rayleigh(users=USERS, antennas=4, elements=12)
    realization = realization.replace(stations=stations, serving=serving, noise_w=np.arange(1, USERS + 1))
    assert_agree(lone_rates(realization), solved(realization))


def test_one_antenna_gives_the_closed_forms(rayleigh):
    realization = rayleigh(users=USERS, elements=12)
    d, f, g = np.abs(realization.direct[:, 0]), realization.incident[:, 0], realization.reflected
    for size in 1, 4, 12:
        groups = np.linalg.norm(g.reshape(USERS, -1, size), axis=2) @ np.linalg.norm(f.reshape(-1, size), axis=1)
        surface = pyirs.ConnectedModel(12, group=size) if size > 1 else pyirs.SurfaceModel(12)
        np.testing.assert_allclose(
            lone_rates(realization.replace(surfaces=[surface])), np.log2(1 + 100 * (d + groups) ** 2)
        )


@pytest.mark.parametrize("antennas", [1, 2])
def test_states_come_close_to_brute_force_and_never_pass_it(rayleigh, antennas):
    states = [0.9, 0.6j, -0.8 + 0.1j]
    realization = rayleigh(users=50, antennas=antennas, elements=5, surfaces=[pyirs.ElementModel(5, states=states)])
    channels = realization.direct[:, None] + np.array(list(itertools.product(states, repeat=5))) @ realization.cascade
    miss = np.log2(1 + 100 * (np.abs(channels) ** 2).sum(2).max(1)) - lone_rates(realization)
    assert miss.min() > -1e-9
    assert miss.mean() < 0.003


@pytest.mark.parametrize("kind", ["passive", "1 bit", "groups", "active"])
def test_missing_links(rayleigh, kind):
    full = rayleigh(users=3, antennas=2, elements=12, surfaces=KINDS[kind])
    realization = full.replace(direct=full.direct * [[0], [0], [1]], reflected=full.reflected * [[0], [1], [0]])
    rates, unlit = lone_rates(realization), lone_rates(full.replace(incident=0 * full.incident))
    assert rates[0] == 0
    assert rates[1] == pytest.approx(solved(realization)[1], abs=0.15)
    np.testing.assert_allclose(unlit, np.log2(1 + 100 * (np.abs(full.direct) ** 2).sum(1)), rtol=1e-4)
    assert rates[2] == pytest.approx(unlit[2], rel=1e-4)


def test_aligned_paths_add_to_the_direct_wave_of_one_antenna(rayleigh):
    realization = rayleigh(users=USERS, elements=12)
    direct, cascade = realization.direct, realization.cascade
    np.testing.assert_allclose(np.abs(direct + aligned_paths(direct, cascade)), np.abs(direct) + np.abs(cascade).sum(1))
