"""Traced links with users' arrays, polarization, subcarriers, the uplink and paths over two surfaces."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import constants

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, CosinePattern, Network, PanelArray, RayTraced, User

pytestmark = pytest.mark.rays
HOPS = "direct", "incident", "reflected"
FREE = pyirs.Link(pyirs.FreeSpace(), pyirs.LineOfSight())
CANYON = {"scene": "simple_street_canyon", "rays": 20_000}


def network(**settings):
    handset = ULA(3, axis=(1, 2, 1), normal=(-1, 1, 0), element_pattern=CosinePattern(0.4))
    surfaces = [IRS((20, 8, 9), array=URA(2, 3, normal=(0, -1, 0))), IRS((45, -7, 6), array=URA(2, 2))]
    return Network(
        [BaseStation((-33, 5, 20), array=ULA(2)), BaseStation((-50, -3, 12), array=URA(1, 3))],
        users=[User((9, 1, 1.5), array=handset, power_dbm=11), User((33, -2, 1.5)), User((50, 3, 2), array=ULA(2))],
        surfaces=surfaces,
        **{"frequency_hz": 4.7e9, "user_gain_dbi": [1, 2, 3], **dict.fromkeys(HOPS, FREE), **settings},
    )


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_empty_space_is_free_space_for_handsets_and_two_surfaces(direction):
    plain = network(direction=direction, stations_per_user=1)
    plain.links = {tuple(plain.surfaces): FREE}
    traced = RayTraced(plain, scene=None)
    found, expected = traced.draw(0), plain.draw(0)
    assert expected.coupling[6:, :6].all()
    for name in *HOPS, "coupling":
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-7)
    for name in "user_antennas", "user_power_w", "direction", "serving", "service":
        assert np.array_equal(getattr(found, name), getattr(expected, name))
    np.testing.assert_allclose(*([row[1:] for row in each.link_budget().users] for each in (traced, plain)))


def test_a_link_between_surfaces_has_the_paths_of_a_station_in_its_place():
    plain = network()
    first, second = plain.surfaces
    plain.links = {(first, second): FREE, (second, first): FREE}
    traced = RayTraced(plain, **CANYON)
    coupling = traced.draw(0).coupling
    lines = len(pyirs.plot_3d(traced, paths=1).lines)
    plain.links = {}
    assert lines == len(pyirs.plot_3d(traced, paths=1).lines) + 2
    plt.close("all")
    plain.base_stations, plain.surfaces = [BaseStation(first.position, array=first.array)], [second]
    np.testing.assert_allclose(coupling[6:, :6], traced.draw(0).incident)
    np.testing.assert_allclose(coupling[:6, 6:], coupling[6:, :6].T, atol=1e-3 * np.abs(coupling).max())


def test_each_subcarrier_is_the_narrowband_channel_of_the_same_arrays_there(floor):
    def at(frequency_hz, **band):
        spacing = 0.5 * frequency_hz / 6e9  # the same metres
        station = BaseStation((0, 0, 9), array=ULA(16, spacing))
        surface = IRS((30, 20, 5), array=URA(3, 4, spacing, normal=(1, -2, 0)))
        users = [User((25, 7, 1.5), array=ULA(2, spacing))]
        plain = Network(station, users=users, surfaces=[surface], frequency_hz=frequency_hz, **band)
        return RayTraced(plain, scene=floor, rays=1000).draw(0)

    wide = at(6e9, bandwidth_hz=3e8, subcarriers=15)
    assert wide.direct.shape == (15, 2, 16)
    for subcarrier in 0, 11:
        frequency_hz = 6e9 + (subcarrier - 7) * 2e7
        narrow = at(frequency_hz)
        for hop in HOPS:  # a path keeps the carrier's amplitude, where Friis's falls with the frequency
            expected = getattr(narrow, hop) * frequency_hz / 6e9
            np.testing.assert_allclose(getattr(wide, hop)[subcarrier], expected, atol=1e-3 * np.abs(expected).max())


def test_polarized_wideband_channels_match_sionnas_own_solver():
    crossed = {"element_pattern": None, "slants_deg": (45, -45)}
    user = User((31, -2, 1.5), array=PanelArray(element_pattern=None, slants_deg=(0, 90)))
    plain = Network(BaseStation((-33, 5, 20), array=PanelArray(**crossed)), users=[user], frequency_hz=1.9e9)
    traced = RayTraced(plain, **CANYON)
    traced.bandwidth_hz, traced.subcarriers = 8e7, 8
    import sionna.rt as rt

    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = 1.9e9
    scene.tx_array, scene.rx_array = (
        rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization=each) for each in ("cross", "VH")
    )
    scene.add([rt.Transmitter("station", [-33, 5, 20]), rt.Receiver("user", [31, -2, 1.5])])
    paths = rt.PathSolver()(scene, samples_per_src=20_000, refraction=False, max_num_paths_per_src=10_000)
    response = paths.cfr((np.arange(8) - 3.5) * 1e7, normalize_delays=False, out_type="numpy")
    expected = response.reshape(2, 2, 8).transpose(2, 0, 1)[..., ::-1]  # Sionna's first slant is -45°
    np.testing.assert_allclose(traced.draw(0).direct, expected, atol=5e-3 * np.abs(expected).max())
    gains = paths.cir(out_type="numpy")[0].reshape(2, 2, -1)[:, 1]
    assert traced.drop(0).coupling_loss_db.item() == pytest.approx(
        -10 * np.log10(np.sum(abs(gains) ** 2) / 2), abs=0.01
    )


def test_a_drop_lists_a_links_paths(floor):
    plain = Network(BaseStation((0, 0, 10)), users=[User((5, 5, -1)), User((0, 30, 6))])
    drop = RayTraced(plain, scene=floor, rays=1000).drop(0)
    paths, lengths = drop.paths(1), np.hypot(30, [4, 16])
    np.testing.assert_allclose(paths.delays_s, lengths / constants.c)
    np.testing.assert_allclose(paths.powers, lengths**-2 / np.sum(lengths**-2), rtol=1e-3)
    below = np.degrees(np.arctan2([4, 16], 30))
    np.testing.assert_allclose(paths.departure_deg, np.c_[[90, 90], 90 + below])
    np.testing.assert_allclose(paths.arrival_deg, np.c_[[-90, -90], 90 + below * [-1, 1]])
    assert not len(drop.paths(0).powers)


def test_a_campaign_stores_and_resumes_a_wideband_uplink(tmp_path):
    plain = network(direction="uplink", bandwidth_hz=2e7, subcarriers=2)
    plain.users[1].position = pyirs.Outdoors(pyirs.Rectangle(x=(0, 40), y=(-20, 20), z=1.5), scene=CANYON["scene"])
    traced, optimizer = RayTraced(plain, **CANYON), pyirs.WithoutIRS(pyirs.SDMAOptimizer())

    def run(trials):
        scenario = pyirs.Scenario(network=traced, optimizers={"None": optimizer}, trials=trials, seed=1)
        return pyirs.Campaign(scenario, tmp_path / "street.h5").run(workers=1)

    run(2)
    assert "None" in str(run(3).table())
    traced.bounces = 0
    with pytest.raises(ValueError, match="scene has changed"):
        run(4)


def test_a_subclass_keeps_its_own_attributes_of_the_new_names():
    class Own(RayTraced):
        def __init__(self, plain):
            super().__init__(plain, scene=None)
            self.materials, self.transmission, self.subcarriers = ["oak"], "analog", 64

    with pytest.warns(UserWarning, match="set network.subcarriers"):
        own = Own(network())
    assert (own.materials, own.transmission, own.subcarriers) == (["oak"], "analog", 64)
    np.testing.assert_allclose(own.draw(0).direct, network().draw(0).direct)
