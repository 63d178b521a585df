import pickle

import numpy as np
import pytest

import pyirs
from pyirs import BaseStation, Clustered, IndoorUser, Link, Network, PanelArray, UrbanMacro, User, presets
from pyirs.scene.propagation.clustered import ray_links
from pyirs.scene.propagation.clustered.large_scale import draw_large_scale


def sites(count, height=25):
    """Independent ones, at almost one place."""
    return [BaseStation((0, 1e-3 * i, height)) for i in range(count)]


def large_scale(scenario, state, gigahertz, places, count=4000):
    site, user = np.indices((count, len(places))).reshape(2, -1)
    ends = np.tile([0.0, 0, 10], (len(site), 1)), np.array(places, float)[user]
    los = np.full(len(site), state == "LOS")
    return draw_large_scale(scenario, state, gigahertz * 1e9, site, user, ends, los, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("scenario", "state", "gigahertz", "log_ds", "log_asa"),
    [
        ("UMa", "NLOS", 28, -6.28 - 0.204 * np.log10(28), 2.08 - 0.27 * np.log10(28)),
        ("UMa", "LOS", 2, -6.955 - 0.0963 * np.log10(6), 1.81),  # below 6 GHz it holds the values of 6 GHz
        ("UMi", "NLOS", 0.9, -6.83 - 0.24 * np.log10(3), 1.81 - 0.08 * np.log10(3)),
        ("UMi", "LOS", 60, -7.14 - 0.24 * np.log10(61), 1.73 - 0.08 * np.log10(61)),
        ("UMi", "O2I", 60, -6.62, 1.76),
        ("RMa", "NLOS", 0.7, -7.43, 1.52),
        ("InH", "NLOS", 70, -7.173 - 0.28 * np.log10(71), 1.863 - 0.11 * np.log10(71)),
    ],
)
def test_median_spreads_follow_the_frequency(scenario, state, gigahertz, log_ds, log_asa):
    drawn = large_scale(scenario, state, gigahertz, [(100, 0, 1.5)])
    medians = np.log10(np.median([drawn.delay_spread_s, drawn.angle_spreads[2]], axis=1))
    assert medians == pytest.approx([log_ds, log_asa], abs=0.03)


def test_large_scale_parameters_are_correlated_with_each_other():
    drawn = large_scale("UMi", "LOS", 3.5, [(100, 0, 1.5)])
    found = np.corrcoef([drawn.shadowing, drawn.k_factor_db, np.log(drawn.delay_spread_s)])
    assert found[[0, 0, 1], [1, 2, 2]] == pytest.approx([0.5, -0.4, -0.7], abs=0.04)


def test_shadowing_is_correlated_between_near_users_on_one_floor():
    outdoors = [User((300, y, 1.5)) for y in (0, 0, 25, 100)]
    indoors = [IndoorUser((300, y, z)) for y, z in [(0, 1.5), (7, 1.5), (0, 4.5)]]
    link = Link(UrbanMacro(line_of_sight=False), Clustered())
    loss_db = Network(sites(600), users=outdoors + indoors, direct=link).drop(0).coupling_loss_db
    found = np.corrcoef(loss_db)
    assert loss_db.std(1) == pytest.approx([6] * 4 + [7] * 3, rel=0.1)
    assert found[0, 1:5] == pytest.approx([1, np.exp(-25 / 50), np.exp(-100 / 50), 0], abs=0.1)
    assert found[4, 5:] == pytest.approx([np.exp(-1), 0], abs=0.1)


def test_shadowing_goes_with_the_delay_spread_and_can_be_turned_off():
    def drop(fading, **options):
        link = Link(pyirs.UrbanMicro(line_of_sight=False, **options), fading)
        return Network(sites(300, 10), users=[User((200, 0, 1.5))], direct=link).drop(0)

    shadowed = drop(Clustered())
    paths = [shadowed.paths(0, station) for station in range(300)]
    variances = [np.cov(each.delays_s, aweights=each.powers, ddof=0) for each in paths]
    assert np.corrcoef(shadowed.coupling_loss_db[0], np.log(variances))[0, 1] == pytest.approx(0.68, abs=0.1)
    plain = drop(pyirs.Rayleigh(), shadowing=False).coupling_loss_db
    np.testing.assert_allclose(drop(Clustered(), shadowing=False).coupling_loss_db, plain)
    assert shadowed.coupling_loss_db.mean() == pytest.approx(plain.mean(), abs=1.2)


@pytest.mark.parametrize("name", ["UMi", "InH"])
def test_the_coupling_loss_is_the_first_ports_mean_power(name):
    network = presets.tr38901_full(name, users=2, frequency_hz=30e9, **({"rings": 0} if name == "UMi" else {}))
    network.base_stations, network.subcarriers = network.base_stations[:3], None
    drop = network.drop(1)
    power = np.mean([abs(drop.draw(slot).direct) ** 2 for slot in range(150)], axis=0)
    assert -10 * np.log10(power.reshape(2, 2, 3, 4)[..., 0].mean(1)) == pytest.approx(drop.coupling_loss_db, abs=1)


def test_sectors_share_their_rays_and_a_line_of_sight_comes_first():
    network = presets.tr38901("UMi", users=30, rings=0, fading="clustered")
    network.direct.loss.line_of_sight, network.wrap_around = True, None
    drop, outdoors = network.drop(0), 0
    for user, (x, y, z) in enumerate(drop.user_positions - drop.station_positions[0]):
        paths = drop.paths(user, 0)
        np.testing.assert_array_equal(paths.arrival_deg, drop.paths(user, 2).arrival_deg)
        assert paths.powers.sum() == pytest.approx(1)
        if len(paths.powers) % 20:
            outdoors += 1
            assert paths.departure_deg[0] == pytest.approx(
                np.degrees([np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)])
            )
    assert 0 < outdoors < 15


def scene(**options):
    small = {"users": 4, "rings": 0, "antennas": 2, "user_antennas": 2, "elements": 6, "fading": "clustered"}
    return presets.tr38901("UMi", frequency_hz=3.5e9, **small | options)


def links(draw):
    return np.concatenate([draw.direct.ravel(), draw.incident.ravel(), draw.reflected.ravel()])


def test_a_narrowband_draw_is_the_middle_subcarrier():
    narrow, wide = (scene(subcarriers=count).drop(3).draw(4) for count in (None, 33))
    assert (wide.direct.shape, wide.incident.shape, wide.bandwidth_hz) == ((33, 8, 6), (33, 18, 6), 20e6)
    np.testing.assert_allclose(links(wide[16]), links(narrow), rtol=2e-3)


def test_a_large_drop_works_out_the_same_rays_again(monkeypatch):
    network = scene(antennas=PanelArray(1, 2, slants_deg=(45, -45)), subcarriers=3)
    kept = links(network.drop(0).draw(0))
    monkeypatch.setattr(ray_links, "KEPT_RAYS", 0)
    drop = network.drop(0)
    network.base_stations[0].array.azimuth_deg = 0
    network.surfaces[0].array.element_pattern.exponent = 5
    np.testing.assert_array_equal(links(drop.draw(0)), kept)
    np.testing.assert_array_equal(links(pickle.loads(pickle.dumps(drop)).draw(0)), kept)


def test_moving_users_leave_the_first_hop_still():
    drop = scene(user_speed_mps=0.1).drop(0)
    first, second = drop.draw(0), drop.draw(1)
    np.testing.assert_array_equal(first.incident, second.incident)
    for before, after in (first.direct, second.direct), (first.reflected, second.reflected):
        assert 0 < np.linalg.norm(after - before) < 0.02 * np.linalg.norm(before)


def test_a_vertical_surface_passes_only_what_leaks_to_a_horizontal_antenna():
    def power(slants):
        surface = pyirs.IRS((0, 0, 10), array=PanelArray(2, 2, slants_deg=slants))
        user = User((40, 0, 10), array=PanelArray(slants_deg=(0, 90), element_pattern=None))
        link = Link(pyirs.FreeSpace(), pyirs.CDL("E", delay_spread_s=1e-8))
        network = Network(BaseStation((50, 20, 10)), users=[user], surfaces=[surface], reflected=link)
        return (abs(network.draw(0).reflected) ** 2).reshape(2, -1, 4).mean(2)

    vertical, both = power(0), power((0, 90))
    assert vertical[1, 0] < 0.05 * vertical[0, 0]
    assert both / both[0, 0] == pytest.approx(np.eye(2), abs=0.6)


def test_a_star_surface_keeps_the_rays_on_each_users_own_side():
    def drawn(kind, x):
        pattern = None if kind is pyirs.StarIRS else pyirs.CosinePattern(0)
        surface = kind(
            (0, 0, 5), array=pyirs.URA(2, 2, normal=(1 if pattern is None else x, 0, 0), element_pattern=pattern)
        )
        link = Link(pyirs.FreeSpace(), pyirs.CDL("A", delay_spread_s=1e-8))
        network = Network(BaseStation((x, 50, 5)), users=[User((x, 9, 1))], surfaces=[surface], reflected=link)
        return np.sort(abs(network.draw(0).reflected))

    for x in 10, -10:
        np.testing.assert_allclose(drawn(pyirs.StarIRS, x), drawn(pyirs.IRS, x))


def test_the_presets_uplink_is_solved():
    draw = scene(direction="uplink", user_power_dbm=20, subcarriers=2, bandwidth_hz=1e6).draw(0)
    assert 10 * np.log10(draw.noise_w) + 30 == pytest.approx(-109)
    assert draw.user_power_w == pytest.approx(0.1)
    assert pyirs.SDMAOptimizer().solve(draw, rng=0).min_rate > 0


def test_what_cannot_be_clustered_is_refused():
    with pytest.raises(ValueError, match=r"one loss of TR 38.901.*LogDistance"):
        Network(sites(1), users=[User((50, 0, 1.5))], direct=Link(pyirs.LogDistance(3), Clustered())).draw(0)
    with pytest.raises(ValueError, match="at most 5000 users"):
        Network(
            sites(1), users=[User((50, 0, 1.5))] * 5001, direct=Link(UrbanMacro(line_of_sight=True), Clustered())
        ).drop(0)
    with pytest.raises(ValueError, match="fading='cluster'"):
        presets.tr38901(fading="cluster")
    with pytest.raises(ValueError, match="configuration=3"):
        presets.tr38901_full(configuration=3)
