"""Diffraction and transmission against closed forms, and against Sionna's own solver."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import constants, special

import pyirs
from pyirs import BaseStation, Network, RayTraced, User
from pyirs.scene.propagation.rays import tracer
from pyirs.scene.propagation.rays.traced import tracer_of

pytestmark = pytest.mark.rays
STATION = (-33, 5, 20)
# In the open, round a corner, in a side street, behind a house and inside it.
USERS = [(0, 0, 1.5), (24, 30, 1.5), (-23, 30, 1.5), (0, 45, 1.5), (0, 22, 1.5)]
SCREEN = [(0, -900, -900), (0, 900, -900), (0, 900, 10), (0, -900, 10)]


def canyon(frequency_hz=4.7e9, users=USERS, **options):
    network = Network(BaseStation(STATION), users=list(map(User, users)), frequency_hz=frequency_hz)
    return RayTraced(network, **{"scene": "simple_street_canyon", "rays": 50_000, **options})


@pytest.mark.parametrize(
    ("frequency_hz", "transmission"), [(1.8e9, False), (5.9e9, False), (2.6e10, False), (2.4e9, True)]
)
def test_a_street_matches_sionnas_own_solver(frequency_hz, transmission):
    traced = canyon(frequency_hz, diffraction=True, transmission=transmission, bounces=2)
    import sionna.rt as rt

    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = frequency_hz
    scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(rt.Transmitter("station", list(STATION)))
    for index, position in enumerate(USERS):
        scene.add(rt.Receiver(f"user{index}", list(position)))
    paths = rt.PathSolver()(scene, max_depth=2, samples_per_src=300_000, diffraction=True, refraction=transmission)
    gains = paths.cir(normalize_delays=False, out_type="numpy")[0].reshape(len(USERS), -1)
    reached = slice(-1)  # the house's floor lies in the ground, so inside it rounding picks the material
    found, loss_db = traced.draw(0).direct[:, 0], traced.drop(0).coupling_loss_db[reached, 0]
    assert found[-1] != 0 if transmission else found[-1] == 0
    np.testing.assert_allclose(-loss_db, 10 * np.log10(np.sum(np.abs(gains[reached]) ** 2, axis=1)), atol=0.1)
    assert np.abs(found[reached] / gains[reached].sum(1) - 1).max() < 10 ** (0.5 / 20) - 1


@pytest.mark.parametrize("frequency_hz", [9e8, 3e9, 2.8e10])
def test_a_metal_screen_gives_fresnels_knife_edge(plates, frequency_hz):
    heights, wavelength = np.array([4, 8, 9.5, 10.5, 12, 15]), constants.c / frequency_hz
    network = Network(BaseStation((-300, 0, 10)), users=[User((200, 0, z)) for z in heights], frequency_hz=frequency_hz)
    traced = RayTraced(network, scene=plates(SCREEN), rays=1000, bounces=1, diffraction=True, edge_diffraction=True)
    straight = np.hypot(500, heights - 10)
    detour = 300 + np.hypot(200, heights - 10) - straight
    sine, cosine = special.fresnel(np.sign(10 - heights) * np.sqrt(4 * detour / wavelength))
    free = wavelength / (4 * np.pi * straight) * np.exp(-2j * np.pi * straight / wavelength)
    expected = free * (1 + 1j) / 2 * (0.5 - cosine - 1j * (0.5 - sine))
    np.testing.assert_allclose(traced.draw(0).direct[:, 0], expected, rtol=0.03)


@pytest.mark.parametrize(("ghz", "thickness"), [(0.8, 0.3), (5.2, 0.12), (39, 0.02)])
def test_a_wall_passes_what_the_itus_slab_does(plates, ghz, thickness):
    network = Network(BaseStation((-12, -5, 2)), users=[User((12, 5, 2))], frequency_hz=ghz * 1e9)
    wall = {"relative_permittivity": 4.4, "conductivity": 0.03, "thickness": thickness}
    traced = RayTraced(network, scene=plates(SCREEN), rays=1000, transmission=True, materials={"sheet": wall})
    wavenumber, cos = 2 * np.pi * ghz * 1e9 / constants.c, 12 / 13
    root = np.sqrt(4.4 - 0.03j / (2 * np.pi * ghz * 1e9 * constants.epsilon_0) - 1 + cos**2)
    face, inside = (cos - root) / (cos + root), np.exp(-1j * wavenumber * thickness * root)
    passed = (1 - face**2) * inside / (1 - face**2 * inside**2)  # ITU-R P.2040
    free = np.exp(-26j * wavenumber) / (52 * wavenumber)
    assert traced.draw(0).direct.item() == pytest.approx(free * passed, rel=2e-3)


def test_nothing_leaks_in_where_walls_and_roofs_meet(plates):
    square = np.array([(0, 0), (20, 0), (20, 20), (0, 20)])
    sheets = []
    for plan, top in (square, 12), (square + np.array([20, 0]), 9):  # two houses, of sheets that share no corners
        sheets += [[(*a, 0), (*b, 0), (*b, top), (*a, top)] for a, b in zip(plan, np.roll(plan, 1, 0), strict=True)]
        sheets.append([(*a, top) for a in plan])
    scene = plates(*sheets, [(-90, -90, 0), (90, -90, 0), (90, 90, 0), (-90, 90, 0)])
    inside = np.random.default_rng(0).uniform((1, 1, 1), (39, 19, 8), (20, 3))
    network = Network(BaseStation((7, -40, 25)), users=[*map(User, inside), User((13, 45, 1.5))])
    found = RayTraced(network, scene=scene, rays=5000, diffraction=True, edge_diffraction=True).draw(0).direct
    assert not found[:-1].any()
    assert found[-1].all()


def paths_of(traced):
    links = np.array([(STATION, user.position) for user in traced.users], float)
    return tracer_of(traced).paths(links), tracer_of(traced).corners(links)


def test_each_option_only_adds_paths_and_each_path_follows_its_corners():
    fewer = paths_of(canyon())[0]
    for options in {"diffraction": True}, {"diffraction": True, "transmission": True}:
        found, corners = paths_of(canyon(**options))
        assert sum(map(len, found)) > sum(map(len, fewer))
        for old, new, ways in zip(fewer, found, corners, strict=True):
            assert all(np.isclose(gain, new["gain"], rtol=1e-4, atol=0).any() for gain in old["gain"])
            for path, legs in zip(new, (np.diff(way, axis=0) for way in ways), strict=True):
                lengths = np.linalg.norm(legs, axis=1)
                assert path["delay_s"] * constants.c == pytest.approx(lengths.sum(), abs=0.02)
                np.testing.assert_allclose(path["departure"] * lengths[0], legs[0], atol=0.05)
                np.testing.assert_allclose(path["arrival"] * lengths[-1], -legs[-1], atol=0.05)
        fewer = found


def test_a_diffracted_link_does_not_depend_on_its_batch(monkeypatch):
    together = canyon(diffraction=True).draw(0).direct
    monkeypatch.setattr(tracer, "_tracers", {})
    np.testing.assert_allclose(canyon(users=USERS[3:0:-2], diffraction=True).draw(0).direct, together[3:0:-2], 1e-5)


def test_the_3d_view_bends_a_path_at_the_edge(plates):
    network = Network(BaseStation((-30, -6, 4)), users=[User((15, 3, 7))])
    traced = RayTraced(network, scene=plates(SCREEN), rays=1000, diffraction=True, edge_diffraction=True)
    (line,) = (each for each in pyirs.plot_3d(traced, paths=1).lines if each.get_label() == "Direct link")
    plt.close("all")
    np.testing.assert_allclose(np.transpose(line.get_data_3d()), [(-30, -6, 4), (0, 0, 10), (15, 3, 7)], atol=0.01)


def test_options_that_would_do_nothing_are_named(plates):
    with pytest.raises(ValueError, match="set diffraction=True too"):
        canyon(edge_diffraction=True)
    with pytest.raises(ValueError, match="bounces=0"):
        canyon(transmission=True, bounces=0)
    with pytest.raises(TypeError, match="diffraction"):
        canyon(diffraction="yes")
    with pytest.warns(UserWarning, match="set edge_diffraction=True"):
        assert not canyon(users=[(9, 0, 1)], scene=plates(SCREEN), diffraction=True, rays=100).draw(0).direct.any()
