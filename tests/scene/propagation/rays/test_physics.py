"""The traced channels against closed forms, and against Sionna's own solver."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, CosinePattern, Network, RayTraced, User
from pyirs.scene.propagation.rays import candidates, chains, tracer

pytestmark = pytest.mark.rays
HOPS = "direct", "incident", "reflected"
CANYON = {"scene": "simple_street_canyon", "rays": 20_000}


def free(stations, **settings):
    return Network(stations, **dict.fromkeys(HOPS, pyirs.Link(pyirs.FreeSpace(), pyirs.LineOfSight())), **settings)


def turned(position):
    array = URA(2, 3, 0.4, normal=(-1, -2, 0.3), up=(0.3, 0, 1), element_pattern=CosinePattern(0.5, peak_dbi=3))
    return {"position": position, "array": array}


@pytest.mark.parametrize("frequency_hz", [9e8, 2.8e10])
@pytest.mark.parametrize("association", ["strongest", "joint"])
def test_empty_space_is_free_space_for_turned_arrays_and_every_kind(frequency_hz, association):
    sector = ULA(3, axis=(1, 2, 3), normal=(1, 1, 0), element_pattern=CosinePattern(0.3))
    network = free(
        [BaseStation((0, 0, 10), array=sector), BaseStation((-900, 30, 25), array=URA(2, 2, normal=(1, 1, -1)))],
        users=[User((30, 5, 1.5)), User((-900, 30, 1.5)), User((60, 70, 2))],  # the second is under a station
        surfaces=[
            IRS(**turned((40, 40, 8)), bits=2),
            pyirs.StarIRS(**turned((45, 40, 8))),
            pyirs.ActiveIRS(**turned((50, 40, 8)), power_dbm=0, noise_dbm=-100),
            pyirs.ConnectedIRS(**turned((55, 40, 8)), group=3),
            pyirs.ElementIRS(**turned((60, 40, 8)), states=[1, -0.8j]),
        ],
        frequency_hz=frequency_hz,
        association=association,
        noise_dbm=[-100, -101, -102],
        user_gain_dbi=[0, 2, 4],
    )
    traced, plain = RayTraced(network, scene=None).draw(0), network.draw(0)
    for hop in HOPS:
        np.testing.assert_allclose(getattr(traced, hop), getattr(plain, hop), rtol=1e-7)
    for name in "surfaces", "stations", "serving", "noise_w":
        assert np.array_equal(getattr(traced, name), getattr(plain, name))


def images(source, sink, wavelength, mirror, sign):
    """A wave and its image, from element to element, as ``sign`` times the wave of the mirrored source."""
    start, end = (each.position + wavelength * array_of(each) for each in (source, sink))
    distances = [np.linalg.norm(end[:, None] - points, axis=2) for points in (start, start * mirror)]
    straight, bounced = (wavelength / (4 * np.pi * d) * np.exp(-2j * np.pi * d / wavelength) for d in distances)
    return straight + sign * bounced, np.abs(straight)


def array_of(entity):
    return np.zeros((1, 3)) if isinstance(entity, User) else entity.array.element_positions()


@pytest.mark.parametrize("upright", [False, True], ids=["floor", "wall"])
def test_a_metal_plane_gives_the_image_method(plates, floor, upright):
    wall = [(-200, 0, -200), (200, 0, -200), (200, 0, 200), (-200, 0, 200)]
    station = BaseStation((0, 20, 25), array=ULA(2, axis=(1, 1, 1)))
    surface = IRS((60, 40, 15), array=URA(2, 2, 0.25, normal=(1, 2, 0.5)))
    users = [User((35, 8, 1.5)), User((90, 30, 4)), User((0, 20, 2))]
    network = Network(station, users=users, surfaces=[surface], frequency_hz=1e10)
    found = RayTraced(network, scene=plates(wall) if upright else floor, rays=1000).draw(0)
    # A vertical antenna's image is in phase below a floor, and opposite behind a wall.
    mirror, sign = ((1, -1, 1), -1) if upright else ((1, 1, -1), 1)
    links = [(found.incident, station, surface)]
    links += [(row, station, user) for row, user in zip(found.direct, users, strict=True)]
    links += [(row, surface, user) for row, user in zip(found.reflected, users, strict=True)]
    for gains, source, sink in links:
        expected, size = images(source, sink, 299_792_458 / 1e10, mirror, sign)
        assert np.abs((gains - expected) / size).max() < 0.01


# ITU-R P.2040, table 3: the permittivity a f^b and the conductivity c f^d in S/m, for f in GHz.
ITU = {"brick": (3.91, 0, 0.0238, 0.16), "glass": (6.31, 0, 0.0036, 1.3394), "floorboard": (3.66, 0, 0.0044, 1.3515)}
ITU["wet_ground"] = 30, -0.4, 0.15, 1.3


@pytest.mark.parametrize("upright", [False, True], ids=["floor", "wall"])
@pytest.mark.parametrize(
    ("material", "ghz"),
    [("brick", 1.3), ("brick", 38), ("glass", 0.7), ("glass", 24), ("wet_ground", 5.9), ("floorboard", 73)],
)
def test_one_bounce_follows_the_itus_slab(plates, slab, material, ghz, upright):
    a, b, c, d = ITU[material]
    plane = [(-90, 0, -90), (90, 0, -90), (90, 0, 90), (-90, 0, 90)]
    turn = (lambda x, y, z: (x, y, z)) if upright else (lambda x, y, z: (x, z, y))
    network = Network(BaseStation(turn(-4, 7, 3)), users=[User(turn(17, 2, 3))], frequency_hz=ghz * 1e9)
    scene = plates([turn(*corner) for corner in plane], material=f"itu_{material}")
    found = RayTraced(network, scene=scene, rays=500).draw(0).direct.item()
    straight, bounced = slab(ghz * 1e9, a * ghz**b, c * ghz**d, along=21, heights=(7, 2), upright=upright)
    assert found - straight == pytest.approx(bounced, rel=2e-3)


def test_each_path_meets_the_pattern_in_its_own_direction(floor):
    def direct(array):
        network = Network(BaseStation((0, 0, 5), array=array), users=[User((20, 0, 10))])
        return RayTraced(network, scene=floor, rays=1000).draw(0).direct.item()

    up, down = (direct(ULA(1, normal=(0, 0, z), element_pattern=CosinePattern(2))) for z in (1, -1))
    wavelength = 299_792_458 / 2.5e9
    for gain, rise in (up, 5), (down, 15):
        length = np.hypot(20, rise)
        friis = wavelength / (4 * np.pi * length) * np.exp(-2j * np.pi * length / wavelength)
        assert gain == pytest.approx(friis * rise / length, rel=1e-3)


def test_a_star_surface_keeps_the_paths_on_each_users_side(plates):
    wall = plates([(-99, -9, -99), (99, -9, -99), (99, -9, 99), (-99, -9, 99)])

    def reflected(kind, scene):
        surface = kind((0, 0, 3), array=URA(1, 1, normal=(0, 1, 0)))
        network = Network(BaseStation((5, 30, 9)), users=[User((9, 9, 1)), User((9, -5, 1))], surfaces=[surface])
        return RayTraced(network, scene=scene, rays=1000).draw(0).reflected[:, 0]

    star, passive, alone = reflected(pyirs.StarIRS, wall), reflected(IRS, wall), reflected(IRS, None)
    np.testing.assert_allclose(star, [alone[0], passive[1]])
    assert np.abs(passive / alone - 1).min() > 0.1


def street(count, **settings):
    users = [User(pyirs.Rectangle(x=(-60, 60), y=(-7, 8), z=1.5)) for _ in range(count)]
    return Network(BaseStation((-33, 5, 20)), users=users, frequency_hz=4.7e9, **settings)


@pytest.mark.parametrize("frequency_hz", [1.2e9, 6.1e9, 1.3e10])
def test_a_street_matches_sionnas_own_solver(frequency_hz):
    traced = RayTraced(street(8), **CANYON)
    import sionna.rt as rt

    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = traced.frequency_hz = frequency_hz
    scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(rt.Transmitter("station", [-33, 5, 20]))
    for index, position in enumerate(traced.drop(4).user_positions.tolist()):
        scene.add(rt.Receiver(f"user{index}", position))
    paths = rt.PathSolver()(scene, samples_per_src=traced.rays, refraction=False, max_num_paths_per_src=10_000)
    gains = paths.cir(normalize_delays=False, out_type="numpy")[0].reshape(8, -1)
    assert np.array(paths.valid).sum() > 4 * 8
    power = np.sum(np.abs(gains) ** 2, axis=1)
    np.testing.assert_allclose(10 ** (-traced.drop(4).coupling_loss_db[:, 0] / 10), power, rtol=1e-3)
    # Sionna's delays have single precision, so its phases blur in proportion to the frequency.
    assert (np.abs(traced.draw(4).direct[:, 0] - gains.sum(1)) < 1e-12 * frequency_hz * np.sqrt(power)).all()


@pytest.mark.filterwarnings("ignore:the scene lies")
@pytest.mark.parametrize("shift", [(3000, -9000, 0), (691_000, 5_335_000, 520), (-8_238_000, 4_970_000, 0)])
def test_map_coordinates_keep_the_reflections(plates, shift):
    def channels(shift):
        ground = np.add([(-70, -70, 0), (70, -70, 0), (70, 70, 0), (-70, 70, 0)], shift)
        wall = np.add([(-40, 13, 0), (50, 31, 0), (50, 31, 25), (-40, 13, 25)], shift)
        users = [User(np.add((27.3, 3.1, 1.5), shift))] * 2
        surfaces = [IRS(np.add((9.2, -8.1, 6), shift), array=URA(1, 2))]
        network = Network(BaseStation(np.add((0.3, 0.1, 9), shift)), users=users, surfaces=surfaces, frequency_hz=5.2e9)
        traced = RayTraced(network, scene=plates(ground, wall, material="itu_marble"), rays=3000)
        corners = [line.get_data_3d() for line in pyirs.plot_3d(traced).lines if line.get_label() == "Direct link"]
        plt.close("all")
        return traced.draw(0), np.hstack(corners).T - shift

    (near, near_corners), (far, far_corners) = channels((0, 0, 0)), channels(shift)
    for hop in HOPS:
        np.testing.assert_allclose(getattr(far, hop), getattr(near, hop), rtol=1e-3)
    np.testing.assert_allclose(far_corners, near_corners, atol=0.05)


def test_a_draw_does_not_depend_on_its_batch(monkeypatch):
    traced = RayTraced(street(3, surfaces=[IRS((20, 8, 9), array=URA(2, 2))]), **CANYON)
    together = traced._draw_many(range(40))
    monkeypatch.setattr(tracer, "_tracers", {})
    monkeypatch.setattr(tracer, "CANDIDATES_AT_ONCE", 50)
    monkeypatch.setattr(candidates, "WORDS_AT_ONCE", 1)
    monkeypatch.setattr(chains, "RAYS_AT_ONCE", 7000)
    apart = {39: traced.draw(39), **dict(enumerate(traced._draw_many(range(14))))}
    for seed, realization in apart.items():
        for hop in HOPS:
            np.testing.assert_allclose(getattr(realization, hop), getattr(together[seed], hop), rtol=1e-5)


def test_a_user_inside_a_building_has_no_channel_and_a_rate_of_zero():
    network = street(1, surfaces=[IRS((20, 8, 9), array=URA(2, 2))])
    network.users = [User((0, 0, 1.5)), User((0, 22, 1.5))]
    traced = RayTraced(network, **CANYON)
    realization = traced.draw(0)
    assert realization.direct[0].all()
    assert not realization.direct[1].any()
    assert not realization.reflected[1].any()
    assert pyirs.JointOptimizer().solve(realization).rates[1] == 0
    assert traced.link_budget().users[1].direct_snr_db == -np.inf
    assert traced.drop(0).coupling_loss_db[1, 0] == np.inf
