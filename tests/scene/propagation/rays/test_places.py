"""Terrain, outdoor regions and replaced materials."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import pyirs
from pyirs import AboveTerrain, BaseStation, Network, Outdoors, RayTraced, Rectangle, User

pytestmark = pytest.mark.rays
AREA = Rectangle(x=(-40, 40), y=(-40, 40), z=1.5)


def terrain(x, y):
    return 30 + np.abs(x) / 4 + y / 10


@pytest.fixture(scope="module")
def valley(plates):
    """Two slopes in tiles, with a house over 10 < x < 30 and -20 < y < 20."""
    square = np.array([(0, 0), (25, 0), (25, 25), (0, 25)])
    tiles = [square + np.array([x, y]) for x in range(-50, 50, 25) for y in range(-50, 50, 25)]
    house = [(10, -20), (30, -20), (30, 20), (10, 20)]
    walls = [[(*a, 25), (*b, 25), (*b, 50), (*a, 50)] for a, b in zip(house, np.roll(house, 1, 0), strict=True)]
    return plates(*([(x, y, terrain(x, y)) for x, y in tile] for tile in tiles), *walls, [(*a, 50) for a in house])


def in_the_house(x, y):
    return (np.abs(x - 20) < 10) & (np.abs(y) < 20)


def test_outdoor_users_are_the_regions_own_less_those_under_a_roof(valley):
    region = pickle.loads(pickle.dumps(Outdoors(AboveTerrain(AREA, scene=valley), scene=valley)))
    rng, twin = np.random.default_rng(3), np.random.default_rng(3)
    x, y, _ = np.transpose([AREA.sample(twin) for _ in range(300)])
    expected = np.column_stack([x, y, terrain(x, y) + 1.5])[~in_the_house(x, y)]
    assert 240 < len(expected) < 280
    np.testing.assert_allclose([region.sample(rng) for _ in expected], expected, atol=1e-5)


def test_a_network_and_its_map_follow_the_terrain(valley):
    station = BaseStation(AboveTerrain((-25, 0, 12), scene=valley))
    area = AboveTerrain(AREA, scene=valley)
    traced = RayTraced(Network(station, users=[User(Outdoors(area, scene=valley))]), scene=valley, bounces=0)
    np.testing.assert_allclose(traced.drop(0).station_positions, [(-25, 0, terrain(-25, 0) + 12)])
    coverage = pyirs.coverage_map(traced, area, points=8)
    x, y = np.meshgrid(coverage.x, coverage.y)
    assert np.array_equal(coverage._backdrop.buildings, in_the_house(x, y))
    traced.users = [User((-5, 15, terrain(-5, 15) + 1.5))]
    assert coverage.with_surfaces[5, 3] == pytest.approx(pyirs.SDMAOptimizer().solve(traced.draw(0)).min_rate)
    traced.users = [User(area)]
    for walls in coverage._backdrop.outlines, np.array(traced.plot().collections[-1].get_segments()):
        assert np.linalg.norm(np.diff(walls, axis=1), axis=2).sum() == pytest.approx(120)
    plt.close("all")


def test_regions_that_miss_the_scene_say_so(valley):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="no terrain at x=70, y=0"):
        AboveTerrain((70, 0, 2), scene=valley).sample(rng)
    with pytest.raises(ValueError, match="give its height with AboveTerrain"):
        Outdoors(AREA, scene=valley).sample(rng)
    with pytest.raises(ValueError, match="scene=None is empty"):
        Outdoors(AREA, scene=None)
    with pytest.raises(TypeError, match="is no Region"):
        Outdoors((1, 2, 3), scene=valley)


def bounce(scene, frequency_hz, materials):
    network = Network(BaseStation((-4, 3, 7)), users=[User((17, 3, 2))], frequency_hz=frequency_hz)
    return RayTraced(network, scene=scene, rays=500, materials=materials).draw(0).direct.item()


@pytest.fixture(scope="module")
def marble(plates):
    return plates([(-90, -90, 0), (90, -90, 0), (90, 90, 0), (-90, 90, 0)], material="itu_marble")


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize(
    ("ghz", "materials", "values"),
    [
        (3.5, {"marble": "brick"}, (3.91, 0.0238 * 3.5**0.16)),
        (0.7, {"itu_marble": {"itu_type": "itu_glass"}}, (6.31, 0.0036 * 0.7**1.3394)),  # marble has no law there
        (3.5, {"mat-itu_marble": {"relative_permittivity": 9, "conductivity": 0.2}}, (9, 0.2)),
        (80, {"marble": {"relative_permittivity": 2, "conductivity": 1, "thickness": 0.1}}, (2, 1)),
    ],
)
def test_a_new_material_reflects_as_its_slab(marble, slab, loaded, ghz, materials, values):
    if loaded:
        bounce(marble, 3.5e9, None)
        import sionna.rt as rt

        marble = rt.load_scene(str(marble))
    straight, bounced = slab(ghz * 1e9, *values, along=21, heights=(7, 2), upright=False)
    assert bounce(marble, ghz * 1e9, materials) - straight == pytest.approx(bounced, rel=2e-3)


@pytest.mark.parametrize(
    ("materials", "message"),
    [
        ({"granite": "brick"}, "names 'granite'.* it has marble"),
        ({"marble": "granite"}, "granite.*brick"),
        ({"marble": {"conductivity": 1}}, "both of"),
        ({"marble": {"itu_type": "wood", "conductivity": 1, "relative_permittivity": 2}}, "either itu_type"),
        ({"marble": {"thickness": -1}}, "thickness"),
        ({"marble": {"permittivity": 3}}, "relative_permittivity"),
        ({"marble": 5}, "is no material"),
        ("brick", "is no mapping"),
        (None, "replace it, as in materials="),
    ],
)
def test_bad_materials_are_named(marble, materials, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bounce(marble, 7e8, materials)
