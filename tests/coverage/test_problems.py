"""Maps and beams for the uplink, several antennas, subcarriers, coupling and service by a few stations."""

import numpy as np
import pytest

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, Rectangle, User, coverage_map, plot_beams

AREA = Rectangle(x=(10, 50), y=(0, 16), z=1.5)
SDMA = pyirs.SDMAOptimizer()


def stations(count):
    places = [(0, 0, 10), (60, -9, 12), (30, -40, 8)][:count]
    return [BaseStation(place, array=ULA(2 + n), power_dbm=10 + 3 * n) for n, place in enumerate(places)]


def surfaces(**options):
    return [IRS((25, 20, 6), array=URA(2, 4, 0.3), **options), IRS((26, 18, 6), array=URA(2, 2))]


def weak_direct(network):
    network.direct = pyirs.Link(pyirs.LogDistance(4), pyirs.LineOfSight())
    return network


@pytest.mark.parametrize(
    ("count", "settings"),
    [
        (1, {"direction": "uplink", "station_noise_dbm": -97}),
        (3, {"direction": "uplink"}),
        (3, {"direction": "uplink", "association": "joint"}),
        (3, {"direction": "uplink", "stations_per_user": 2}),
        (3, {"stations_per_user": 2}),
        (2, {"bandwidth_hz": 4e7, "subcarriers": 3}),
        (1, {"coupled": True}),
    ],
)
@pytest.mark.filterwarnings("ignore:the fading of")
def test_a_map_gives_what_a_lone_user_is_solved_to(free, count, settings):
    coupled, settings = "coupled" in settings, {key: settings[key] for key in settings.keys() - {"coupled"}}
    own = surfaces(coupling=pyirs.Dipoles()) if coupled else surfaces()
    network = weak_direct(free(stations(count), users=[User((9, 9, 1), power_dbm=7)], surfaces=own, **settings))
    network.links = {tuple(own): network.incident} if coupled else {}
    coverage = coverage_map(network, AREA, points=(3, 1))
    assert (coverage.gain > 0).all()
    for column, x in enumerate(coverage.x):
        network.users[0].position = x, 8, 1.5
        drawn = network.draw(0)
        assert coverage.with_surfaces[0, column] == pytest.approx(SDMA.solve(drawn).min_rate, rel=2e-3)
        assert coverage.without_surfaces[0, column] == pytest.approx(SDMA.solve(drawn.without_irs()).min_rate, rel=1e-4)


def test_a_map_says_that_it_leaves_the_users_arrays_out(free):
    network = free(stations(1), users=[User((9, 9, 1), array=ULA(2))])
    with pytest.warns(UserWarning, match="one isotropic antenna"):
        found = coverage_map(network, AREA, points=2)
    assert np.array_equal(found.with_surfaces, coverage_map(free(stations(1)), AREA, points=2).with_surfaces)


@pytest.mark.filterwarnings("ignore:a map's lone user")
def test_places_are_ranked_and_shown_under_clustered_fading():
    options = {"fading": "clustered", "user_antennas": 2, "subcarriers": 2, "bandwidth_hz": 1e7, "direction": "uplink"}
    network = pyirs.presets.tr38901("UMi", rings=0, users=3, **options)
    near, far = (IRS((x, 9, 3), array=URA(4, 4)) for x in (30, 900))
    ranking = pyirs.rank_places(network, [far, near], AREA, points=(2, 1), worst_percent=100)
    assert ranking.surfaces == (near, far)
    assert len(pyirs.plot_3d(network).lines) >= 3


def level(ax, user):
    (line,) = (each for each in ax.lines if each.get_label().endswith(f"of users[{user}]"))
    return line.get_ydata()


def spreading_db(one, other):
    return 20 * np.log10(4 * np.pi * np.linalg.norm(np.subtract(one.position, other.position)) * 2.5e9 / 299_792_458)


def random_design(realization, streams):
    rng = np.random.default_rng(1)
    beams = 1e-3 * rng.standard_normal((*realization.direct.shape[:-2], realization.num_antennas, len(streams), 2))
    phases = rng.uniform(0, 6, realization.num_elements)
    return pyirs.SDMASolution(realization, phases=phases, beamformers=beams @ (1, 1j), streams=streams)


@pytest.mark.parametrize("of_surface", [False, True])
@pytest.mark.filterwarnings("ignore:the fading of")
def test_a_users_streams_and_subcarriers_add_in_power(free, of_surface):
    users = [User((30, 9, 1.5), array=ULA(2)), User((35, 4, 1.5))]
    network = free(stations(1), users=users, surfaces=surfaces()[:1], bandwidth_hz=1e5, subcarriers=3)
    drawn = network.draw(0)
    design = random_design(drawn, [0, 0, 1])
    channels = drawn.reflected * design.coefficients @ drawn.incident if of_surface else drawn.direct
    source = network.surfaces[0] if of_surface else network.base_station
    ax = plot_beams(network, design, of=source)
    for user, row, columns in (0, 0, slice(2)), (1, 2, slice(2, 3)):
        power = np.sum(np.abs(channels[:, row, None] @ design.beamformers[..., columns]) ** 2)
        expected = 10 * np.log10(power) + 30 + spreading_db(source, users[user])
        assert level(ax, user)[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.filterwarnings("ignore:the fading of")
def test_a_beam_squints(free):
    network = free(BaseStation((0, 0, 1.5), array=ULA(64)), bandwidth_hz=1e9, subcarriers=2)
    beams = np.zeros((2, 64, 1), complex)
    beams[1, :, 0] = 1e-3 * np.exp(-0.5j * np.pi * np.arange(64))  # at the carrier, 30° off broadside
    ax = plot_beams(network, pyirs.SDMASolution(network.draw(0), phases=[], beamformers=beams))
    peak = ax.lines[0].get_xdata()[level(ax, 0).argmax()]
    assert np.sin(peak) == pytest.approx(0.5 / 1.1, abs=3e-3)


def test_crossed_elements_do_not_interfere(free):
    network = free(BaseStation((0, 0, 9), array=pyirs.PanelArray(slants_deg=(45, -45), element_pattern=None)))
    design = pyirs.SDMASolution(network.draw(0), phases=[], beamformers=np.full((2, 1), np.sqrt(1e-3 / 2)))
    np.testing.assert_allclose(level(plot_beams(network, design), 0), 0, atol=1e-9)


def test_coupled_surfaces_radiate_what_the_user_gets(free):
    network = free(stations(1), surfaces=surfaces(coupling=pyirs.Dipoles()))
    coupled, other = network.surfaces
    network.links = {(other, coupled): network.incident, (other, network.users[0]): pyirs.Link(pyirs.Blocked())}
    network.direct = pyirs.Link(pyirs.Blocked())
    design = random_design(network.draw(0), [0])
    expected = 10 * np.log10(design.sinr.item()) - 80 + spreading_db(coupled, network.users[0])
    assert level(plot_beams(network, design, of=coupled), 0)[0] == pytest.approx(expected, abs=1e-6)


def test_an_uplink_shows_the_gain_of_each_combiner(free):
    network = free(BaseStation((0, 0, 10), array=ULA(8)), direction="uplink")
    ax = plot_beams(network, SDMA.solve(network.draw(0)))
    assert level(ax, 0)[0] == pytest.approx(10 * np.log10(8))
    assert ax.yaxis.get_major_formatter()(10) == "10 dBi"

    network.surfaces, network.direct = surfaces()[:1], pyirs.Link(pyirs.Blocked())
    solution = SDMA.solve(network.draw(0))
    gain_db = level(plot_beams(network, solution, of=network.surfaces[0]), 0)[0]
    snr_db = 23 - spreading_db(*network.surfaces, *network.users) + gain_db + 80
    assert snr_db == pytest.approx(10 * np.log10(solution.sinr.item()), abs=1e-3)
