from dataclasses import dataclass, replace

import numpy as np
import pytest

import pyirs
from pyirs import (
    IRS,
    ULA,
    URA,
    ActiveIRS,
    BaseStation,
    CosinePattern,
    FreeSpace,
    LineOfSight,
    Link,
    LogDistance,
    Network,
    Rayleigh,
    User,
)

LIGHT = 299_792_458.0


def free_space(wavefront="spherical"):
    return dict.fromkeys(("direct", "incident", "reflected"), Link(FreeSpace(), LineOfSight(wavefront=wavefront)))


def scene(users, stations=1, **settings):
    sites = [BaseStation((90 * b, 0, 10), array=ULA(3), power_dbm=20 + b) for b in range(stations)]
    return Network(sites, users=users, surfaces=[IRS((40, 30, 8), array=URA(2, 3))], **settings)


def test_each_antenna_of_a_user_is_a_row_with_its_own_distance():
    users = [User((30, 5, 1.5), array=ULA(2, 3.0)), User((20, 9, 2)), User((50, -4, 1), array=URA(2, 2))]
    network = scene(users, frequency_hz=7e9, **free_space())
    realization, wavelength = network.draw(0), LIGHT / 7e9
    assert realization.user_antennas == (2, 1, 4)

    def spots(entity):
        return entity.position + wavelength * (entity.array or ULA(1)).element_positions()

    for source, gains in (network.base_station, realization.direct), (network.surfaces[0], realization.reflected):
        exact = np.concatenate([np.linalg.norm(spots(user)[:, None] - spots(source), axis=2) for user in users])
        centres = np.repeat([np.linalg.norm(np.subtract(user.position, source.position)) for user in users], (2, 1, 4))
        expected = wavelength / (4 * np.pi * centres[:, None]) * np.exp(-2j * np.pi * exact / wavelength)
        np.testing.assert_allclose(gains, expected, rtol=1e-8)


def test_a_users_pattern_counts_in_the_channels_the_budget_and_the_association():
    facing_east = ULA(2, normal=(1, 0, 0), element_pattern=CosinePattern(2, peak_dbi=6))
    plain, turned = (scene([User((20, 0, 10), array=array)], 2, **free_space()) for array in (ULA(2), facing_east))
    assert plain.draw(0).serving.tolist() == [0]
    assert turned.draw(0).serving.tolist() == [1]
    np.testing.assert_allclose(turned.draw(0).direct, plain.draw(0).direct * np.repeat([0, 10**0.3], 3))
    assert turned.link_budget().links[1].pattern_db == pytest.approx(6)
    assert (plain.drop(0).coupling_loss_db - turned.drop(0).coupling_loss_db)[0, 1] == pytest.approx(6)


def test_a_users_antennas_are_correlated_and_follow_jakes():
    from scipy.special import j0

    link = Link(LogDistance(0, reference_db=0), Rayleigh(correlated=True))
    users = [User((30, 5, 1.5), array=ULA(2, 0.2)) for _ in range(1500)]
    drop = scene(users, direct=link, user_speed_mps=15, doppler="jakes").drop(1)
    first, _, third = (drop.draw(slot).direct for slot in range(3))
    assert np.mean(first[::2] * first[1::2].conj()) == pytest.approx(np.sinc(0.4), abs=0.05)
    assert np.mean(first * third.conj()) == pytest.approx(j0(2 * np.pi * 15 * 2e-3 * 2.5e9 / LIGHT), abs=0.05)


@pytest.mark.parametrize("stations", [1, 2])
@pytest.mark.parametrize("array", [None, ULA(2)])
def test_the_uplink_has_the_downlinks_channels_and_cells(stations, array):
    users = [User((30, 5, 1.5), power_dbm=10, array=array), User((70, 9, 2))]
    down = scene(users, stations, noise_dbm=[-100, -90])
    up = replace(down, base_station=down.base_stations, direction="uplink", station_noise_dbm=-110)
    for seed in range(12):  # past the draw at which a scene is cached
        for one, two in (down.draw(seed), up.draw(seed)), (down.drop(seed).draw(1), up.drop(seed).draw(1)):
            assert (one.direction, two.direction) == ("downlink", "uplink")
            np.testing.assert_array_equal(one.cascade, two.cascade)
            np.testing.assert_array_equal(one.serving, two.serving)
            np.testing.assert_allclose([*two.user_power_w, two.noise_w], [0.01, 10**-0.7, 1e-14])
    users[0].power_dbm = 0
    assert up.draw(0).user_power_w[0] == pytest.approx(1e-3)
    up.station_noise_dbm = None
    with pytest.raises(ValueError, match="give station_noise_dbm"):
        up.draw(0)


@pytest.mark.parametrize("active", [False, True])
def test_the_uplinks_budget_matches_its_channels(active):
    network = scene([User((30, 5, 1.5), power_dbm=13), User((70, 9, 2))], 2, direction="uplink", **free_space("plane"))
    network.noise_dbm = -97
    if active:
        network.surfaces = [ActiveIRS((40, 30, 8), array=URA(2, 3), power_dbm=0, noise_dbm=-60)]
    budget, channels = network.link_budget(), network.draw(0)
    received = abs(channels.direct[:, ::3]) ** 2 * channels.user_power_w[:, None]
    assert budget.users[0].direct_snr_db == pytest.approx(10 * np.log10(received[0, 0] / channels.noise_w))
    assert budget.cells[0].sinr_db == pytest.approx(10 * np.log10(received[0, 0] / (received[1, 0] + channels.noise_w)))
    arriving, onward = abs(channels.reflected[0]) * channels.user_power_w[0] ** 0.5, abs(channels.incident[:, 0])
    gain, added = (1e-3 / (arriving**2 + 1e-9).sum(), 1e-9) if active else (1, 0)
    snr = gain * (arriving @ onward) ** 2 / (channels.noise_w + gain * added * onward @ onward)
    assert budget.users[0].reflected_snr_db == pytest.approx(10 * np.log10(snr))
    assert repr(budget).startswith("Uplink, users' power 13 to 23 dBm, noise -97 dBm")


def test_a_few_strongest_stations_serve_each_user():
    network = scene([User((x, 5, 1.5)) for x in (10, 150, 260)], 4, stations_per_user=2)
    expected = [[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]]
    realization, drop = network.draw(0), network.drop(0)
    assert realization.serving is None
    assert drop.serving is None
    assert realization.service.tolist() == drop.service.tolist() == drop.draw(0).service.tolist() == expected
    assert network.link_budget().cells[1].station == "base_stations[1], base_stations[2]"
    network.stations_per_user = 5
    with pytest.raises(ValueError, match="stations_per_user=5"):
        network.draw(0)


def test_users_antennas_count_towards_the_size_limit():
    network = Network(BaseStation((0, 0, 9), array=ULA(2**10)), users=[User((9, 9, 1), array=ULA(2**10))] * 65)
    with pytest.raises(ValueError, match="past the limit"):
        network.draw(0)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: User((1, 1, 1), array=2), "array=2 is no ElementArray"),
        (lambda: User((1, 1, 1), power_dbm=np.nan), "power_dbm"),
        (lambda: scene([User((1, 1, 1))], direction="up"), "direction='up'"),
        (lambda: scene([User((1, 1, 1))], 2, association=[0], stations_per_user=2), "clashes"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


def test_older_subclasses_keep_their_own_attributes_of_the_new_names():
    class Study(Network):
        direction = (1, 0, 0)

        def __init__(self, *arguments, **settings):
            self.subcarriers = 64
            super().__init__(*arguments, **settings)
            self.bandwidth_hz = 2e7

    @dataclass
    class Handset(User):
        owner: str
        power_dbm: str = "class 3"

    class Panel(IRS):
        def coupling(self):
            return 0.1

    station, users = BaseStation((0, 0, 9)), [Handset((9, 9, 1), "a bus", "class 2")]
    study = Study(station, users=users, surfaces=[Panel((5, 5, 5), array=ULA(2))])
    with pytest.warns(pyirs.LikelyMistakeWarning, match="Study sets subcarriers itself"):
        drawn = study.draw(3)
    plain = Network(station, users=[User((9, 9, 1))], surfaces=[IRS((5, 5, 5), array=ULA(2))]).draw(3)
    np.testing.assert_array_equal(drawn.cascade, plain.cascade)
    assert (study.subcarriers, study.direction, users[0].power_dbm) == (64, (1, 0, 0), "class 2")
    assert study.surfaces[0].coupling() == 0.1


def test_a_subclass_can_use_the_new_settings():
    class Study(Network):
        def __init__(self):
            super().__init__(BaseStation((0, 0, 9)), users=[User((9, 9, 1))], direction="uplink")

    study = Study()
    study.bandwidth_hz, study.cyclic_prefix = 1e6, 0.25
    drawn = study.draw(0)
    assert (drawn.direction, drawn.bandwidth_hz, drawn.cyclic_prefix) == ("uplink", 1e6, 0.25)
    with pytest.raises(ValueError, match="direction='up'"):
        study.direction = "up"
