import tracemalloc
import warnings

import numpy as np
import pytest

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, ElementIRS, FreeSpace, LineOfSight, Link, Network, User
from pyirs.model.wideband import Wideband

LIGHT = 299_792_458.0


def scene(surface=None, wavefront=None, **settings):
    if wavefront:
        link = Link(FreeSpace(), LineOfSight(wavefront=wavefront))
        settings |= dict.fromkeys(("direct", "incident", "reflected"), link)
    return Network(
        BaseStation((0, 0, 10), array=ULA(3)),
        users=[User((30, 5, 1.5), array=ULA(2)), User((20, 9, 2))],
        surfaces=[surface or IRS((40, 30, 8), array=URA(2, 16))],
        **settings,
    )


def test_released_fading_is_flat_and_says_so_once():
    network = scene(bandwidth_hz=2e7, subcarriers=4, cyclic_prefix=0.07, user_speed_mps=3, doppler="jakes")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        drawn = [network.draw(0), network.draw(1), network.drop(0).draw(0)]
    assert ["same on every subcarrier" in str(each.message) for each in caught] == [True]
    for wide in drawn:
        assert isinstance(wide, Wideband)
        assert (wide.cascade.shape, wide.bandwidth_hz, wide.cyclic_prefix) == ((4, 3, 32, 3), 2e7, 0.07)
        assert not wide.reflected.flags.writeable
    np.testing.assert_array_equal(drawn[0].cascade, [scene().draw(0).cascade] * 4)


def test_one_subcarrier_is_the_narrowband_draw():
    np.testing.assert_array_equal(scene(bandwidth_hz=1e6, subcarriers=1).draw(4).cascade, [scene().draw(4).cascade])


def test_a_bandwidth_alone_keeps_a_seeds_channels():
    network = pyirs.presets.paper()
    before = network.draw(5)
    network.bandwidth_hz = 1e6
    np.testing.assert_array_equal(network.draw(5).cascade, before.cascade)
    assert network.draw(5).bandwidth_hz == 1e6


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
def test_a_line_of_sight_has_the_phases_of_the_same_hardware_at_each_frequency(wavefront):
    wide = scene(wavefront=wavefront, frequency_hz=28e9, bandwidth_hz=4e9, subcarriers=4).draw(0)
    for narrow, frequency_hz in zip(wide, [26.5e9, 27.5e9, 28.5e9, 29.5e9], strict=True):
        network, scale = scene(wavefront=wavefront, frequency_hz=frequency_hz), frequency_hz / 28e9
        for entity in network.base_station, network.users[0], network.surfaces[0]:
            entity.array.spacing *= scale
        expected = network.draw(0)
        for name in "direct", "incident", "reflected":  # the loss is the carrier's
            np.testing.assert_allclose(getattr(narrow, name), scale * getattr(expected, name), rtol=1e-8)


def test_a_line_of_sight_turns_alike_with_and_without_subcarriers():
    moving = {"wavefront": "plane", "user_speed_mps": 20, "doppler": "jakes"}
    wide, narrow = scene(bandwidth_hz=1e8, subcarriers=3, **moving).drop(2), scene(**moving).drop(2)
    for slot in range(3):
        np.testing.assert_allclose(wide.draw(slot).cascade[1], narrow.draw(slot).cascade)


def test_states_are_interpolated_through_the_phases_wrap():
    def cell(hertz):
        return (0.5 + (hertz - 2e9) / 4e9)[:, None] * np.exp(1j * (np.array([2.0, -1.0]) + hertz[:, None] / 4e8))

    known = np.linspace(3e9, 2e9, 6)
    surface = ElementIRS((40, 30, 8), array=ULA(4), states=cell(known), frequencies_hz=known)
    wide = scene(surface, "plane", bandwidth_hz=9e8, subcarriers=3).draw(0)
    np.testing.assert_allclose(wide.surfaces[0].states, cell(np.array([2.2e9, 2.5e9, 2.8e9])))
    narrow = scene(surface, frequency_hz=2.13e9).draw(0)
    np.testing.assert_allclose(narrow.surfaces[0].states, cell(np.array([2.13e9]))[0])
    with pytest.raises(
        ValueError, match=r"surfaces\[0\]'s element is known at 2 to 3 GHz, but the network uses 28 GHz"
    ):
        scene(surface, frequency_hz=28e9).draw(0)


def test_a_response_is_called_at_each_subcarrier():
    def response(settings, frequency_hz):
        return np.exp(1j * settings * frequency_hz / 1e9)

    surface = ElementIRS((40, 30, 8), array=ULA(1), response=response, bounds=(0, 2), frequencies_hz=(2e9, 3e9))
    wide = scene(surface, "plane", bandwidth_hz=4e8, subcarriers=2).draw(0)
    assert [each.surfaces[0].response(1.0) for each in wide] == pytest.approx(np.exp([2.4j, 2.6j]))
    solution = pyirs.SDMAOptimizer().solve(
        Network(BaseStation((0, 0, 9)), users=[User((9, 9, 1))], surfaces=[surface]).draw(0)
    )
    assert solution.scattering(0) == pytest.approx(np.exp(2.5j * solution.configuration[0])[None])


def test_a_band_too_large_is_refused_before_it_is_allocated():
    network = scene(IRS((40, 30, 8), array=URA(128, 128)), bandwidth_hz=2e7, subcarriers=1024)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="gains over its 1024 subcarriers, past the limit"):
            network.draw(0)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"subcarriers": 4}, "give bandwidth_hz too"),
        ({"subcarriers": 0, "bandwidth_hz": 1e6}, "subcarriers=0"),
        ({"subcarriers": 2, "bandwidth_hz": 6e9}, "reaches 0 Hz"),
        ({"bandwidth_hz": -1}, "bandwidth_hz=-1"),
        ({"cyclic_prefix": 16}, "cyclic_prefix=16"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        scene(**settings)


def test_a_link_without_paths_says_so():
    with pytest.raises(ValueError, match="has no paths"):
        scene().drop(0).paths(0, 0)


@pytest.mark.parametrize("fading", ["TDL", "CDL"])
def test_links_of_paths_beside_flat_ones_have_the_mean_power_of_their_coupling_loss(fading):
    station = BaseStation((0, 0, 10), array=ULA(1, element_pattern=pyirs.CosinePattern(peak_dbi=4)))
    users = [User((30, 5, 1.5), array=ULA(2)), pyirs.IndoorUser((20, 9, 2)), User((50, 0, 2))]
    paths = Link(pyirs.LogDistance(3) + pyirs.Shadowing(6), getattr(pyirs, fading)("A", delay_spread_s=3e-7))
    links = {(station, user): paths for user in users[:2]}
    drop = Network(station, users=users, links=links, user_gain_dbi=[3, 0, 1], bandwidth_hz=2e7, subcarriers=8).drop(1)
    with pytest.warns(pyirs.LikelyMistakeWarning, match="same on every subcarrier"):
        gains = np.array([drop.draw(slot).direct[..., 0] for slot in range(600)])
    assert (gains[:, 0] == gains[:, 1]).all(0).tolist() == [False, False, False, True]
    found_db = -10 * np.log10(np.mean(abs(gains) ** 2, axis=(0, 1)))
    np.testing.assert_allclose(found_db, drop.coupling_loss_db[[0, 0, 1, 2], 0], atol=0.5)
    assert drop.paths(1).powers.sum() == pytest.approx(1)


def test_a_drop_keeps_its_settings():
    link = Link(FreeSpace(), pyirs.CDL("C", delay_spread_s=1e-7))
    network = scene(direct=link, incident=link, reflected=link, bandwidth_hz=2e7, subcarriers=2)
    network.base_station.array.element_pattern = pyirs.CosinePattern()
    untouched, drop = network.drop(3).draw(0), network.drop(3)
    network.base_station.array.element_pattern.peak_dbi, network.users[0].array.n, link.fading.delay_spread_s = (
        9,
        3,
        1e-6,
    )
    network.subcarriers, network.direction, network.frequency_hz = 5, "uplink", 6e9
    drawn = drop.draw(0)
    np.testing.assert_array_equal(drawn.cascade, untouched.cascade)
    assert drawn.direction == "downlink"
