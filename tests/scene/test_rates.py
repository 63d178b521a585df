"""What scenes do to optimized rates."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

import pyirs
from pyirs import IRS, ULA, URA, Blocked, Link, presets


def rates(network, count=200, seed=0, optimizer=None):
    optimizer = optimizer or pyirs.JointOptimizer()
    return np.array([optimizer.solve(network.draw([seed, trial]), 0).min_rate for trial in range(count)])


def with_second_surface():
    network = presets.paper()
    network.surfaces += (IRS((40, 5, 8), array=URA(6, 10, 1 / 8, normal=(0, 1, 0))),)
    return network


def test_the_papers_scene_gives_the_known_means(paper):
    assert rates(paper, 1000).mean() == pytest.approx(6.30, rel=0.02)
    assert rates(paper, 1000, optimizer=pyirs.WithoutIRS(pyirs.OMAOptimizer())).mean() == pytest.approx(3.98, rel=0.03)


def test_a_second_surface_raises_the_rate_of_every_draw(paper):
    assert (rates(with_second_surface()) > rates(paper) + 0.1).all()


@pytest.mark.parametrize("hop", ["incident", "reflected"])
def test_a_blocked_surface_changes_no_rate(paper, hop):
    network = with_second_surface()
    second = network.surfaces[1]
    pairs = [(network.base_station, second)] if hop == "incident" else [(second, user) for user in network.users]
    network.links = dict.fromkeys(pairs, Link(Blocked()))
    exact = pyirs.ClosedFormOptimizer()
    assert rates(network, optimizer=exact) == pytest.approx(rates(paper, optimizer=exact), rel=1e-12)
    assert rates(network) == pytest.approx(rates(paper), rel=1e-12)


def test_rotating_and_moving_the_scene_keeps_the_rates_distribution():
    turn, shift = Rotation.from_rotvec((0.4, -1.1, 2.0)).apply, np.array((-500, 70, 30))

    class Moved(pyirs.Rectangle):
        def sample(self, rng):
            return turn(super().sample(rng)) + shift

    original, moved = presets.paper(antennas=2, users=2), presets.paper(antennas=2, users=2)
    for entity in (moved.base_station, *moved.surfaces):
        entity.position = turn(entity.position) + shift
    moved.base_station.array = ULA(2, axis=turn((0, 1, 0)))
    moved.surfaces[0].array = URA(6, 10, 1 / 8, normal=turn((0, -1, 0)), up=turn((0, 0, 1)))
    moved.users = [pyirs.User(Moved(x=(30, 50), y=(10, 30), z=1.5))] * 2
    expected = rates(original)
    assert rates(moved).mean() == pytest.approx(expected.mean(), rel=1e-3)
    assert stats.ks_2samp(rates(moved, seed=1), expected).pvalue > 0.01
