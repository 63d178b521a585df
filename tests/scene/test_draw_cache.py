"""The quick way to draw an unchanged scene gives the very channels of the long way."""

import copy
import pickle
import weakref

import numpy as np
import pytest

import pyirs
from pyirs import IRS, URA, Blocked, FreeSpace, LineOfSight, Link, presets
from pyirs.scene.sampling import draw_cache

SETTLED = draw_cache.DRAWS_BEFORE_CACHING + 2  # the last of so many draws take the quick way


def second_surface(network):
    network.surfaces += (pyirs.StarIRS((40, 20, 8), array=URA(3, 2, element_pattern=pyirs.CosinePattern(2))),)


def no_scattering(network):
    network.direct.fading = network.incident.fading = network.reflected.fading = LineOfSight(wavefront="spherical")


CACHEABLE = {
    "as it is": lambda network: None,
    "no surface": lambda network: setattr(network, "surfaces", []),
    "second surface": second_surface,
    "no scattering": no_scattering,
    "one link apart": lambda n: n.links.update({(n.surfaces[0], n.users[0]): Link(FreeSpace(), LineOfSight())}),
    "blocked": lambda network: setattr(network.direct, "loss", network.direct.loss + Blocked()),
    "noise per user": lambda network: setattr(network, "noise_dbm", [-100, -90]),
    "own amplitude": lambda network: setattr(network.surfaces[0], "amplitude", np.cos),
}
RANDOM = {
    "users round a STAR": lambda n: (
        second_surface(n),
        setattr(n, "users", [pyirs.User(pyirs.Disc((40, 20, 1), 9))] * 4),
    ),
    "shadowing": lambda network: setattr(network.direct, "loss", network.direct.loss + pyirs.Shadowing(3)),
    "region": lambda network: setattr(network.surfaces[0], "position", pyirs.Disc((35, 35, 10), 3)),
    "correlated": lambda network: setattr(network.reflected.fading, "correlated", True),
    "indoors": lambda network: setattr(network, "users", [pyirs.IndoorUser((30, 20, 1.5))]),
    "own pattern": lambda network: setattr(network.base_station.array, "element_pattern", lambda angle: 2),
}


@pytest.mark.parametrize("change", CACHEABLE | RANDOM)
def test_both_ways_agree_bit_for_bit(change, same):
    network = presets.paper(antennas=3)
    (CACHEABLE | RANDOM)[change](network)
    quick, long = np.random.default_rng(1), np.random.default_rng(1)
    for _ in range(SETTLED):
        drawn, uncached = network.draw(quick), copy.copy(network).draw(long)
        assert same(drawn, uncached)
        assert np.array_equal(drawn.cascade, uncached.cascade)
        assert drawn.surfaces == uncached.surfaces
        assert np.array_equal(drawn.noise_w, uncached.noise_w)
        assert not drawn.direct.flags.writeable
    assert (draw_cache._entries[network].gaussians is not None) == (change in CACHEABLE)


def test_a_link_swapped_for_its_equal_is_followed(paper):
    pair = paper.base_station, paper.users[0]
    paper.links[pair], other = Link(FreeSpace()), Link(FreeSpace())
    for _ in range(SETTLED):
        paper.draw(0)
    paper.links[pair] = other
    other.loss = Blocked()
    assert not paper.draw(0).direct[0].any()


def test_a_pattern_with_state_is_called_at_each_draw(paper):
    gain = [1]
    paper.surfaces = [IRS((35, 35, 10), array=URA(1, 1, element_pattern=lambda angle: gain[0]))]
    before = [paper.draw(0) for _ in range(SETTLED)][-1]
    gain[0] = 4
    assert np.allclose(paper.draw(0).incident / before.incident, 2)


def test_draws_leave_no_trace_on_a_network_and_do_not_keep_it():
    network = presets.paper()
    network.links[network.base_station, network.users[0]] = Link(FreeSpace())
    before = pickle.dumps(network)
    for _ in range(SETTLED):
        network.draw(0)
    assert pickle.dumps(network) == before
    reference = weakref.ref(network)
    del network
    assert reference() is None
