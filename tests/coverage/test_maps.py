import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.special import exp1

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, Rectangle, User, coverage_map, rank_places

AREA = Rectangle(x=(10, 50), y=(-10, 20), z=1.5)
WALL = pyirs.Wall((20, -50), (20, 5))


def panel(x, y, kind=IRS, **options):
    return kind((x, y, 6), array=URA(4, 4), **options)


@pytest.mark.parametrize("association", ["strongest", "joint"])
def test_each_point_has_the_rate_of_a_draw_and_a_solve(free, association):
    stations = [BaseStation((0, 0, 10), array=ULA(2)), BaseStation((60, 30, 10), power_dbm=5)]
    surfaces = [panel(25, 15), panel(40, 0, pyirs.StarIRS)]
    network = free(stations, WALL, surfaces=surfaces, association=association, user_gain_dbi=3)
    found = coverage_map(network, AREA, points=(4, 3))
    assert (found.x.tolist(), found.y.tolist()) == ([15, 25, 35, 45], [-5, 5, 15])
    for row, column in np.ndindex(3, 4):
        network.users[0].position = found.x[column], found.y[row], 1.5
        realization = network.draw()
        rates = [pyirs.JointOptimizer().solve(each).min_rate for each in (realization, realization.without_irs())]
        assert [found.with_surfaces[row, column], found.without_surfaces[row, column]] == pytest.approx(rates, abs=2e-3)
        assert found.gain[row, column] == pytest.approx(rates[0] - rates[1], abs=2e-3)


def test_draws_average_the_fading_and_no_part_repeats_another():
    link = pyirs.Link(pyirs.LogDistance(0, reference_db=110), pyirs.Rayleigh())
    network = pyirs.Network(BaseStation((0, 0, 10)), users=[User((9, 9, 1))], direct=link, noise_dbm=-110)
    one, many = (coverage_map(network, AREA, points=50, draws=draws).with_surfaces for draws in (1, 9))
    assert len(np.unique(one)) == one.size
    assert many.mean() == pytest.approx(np.exp(0.1) * exp1(0.1) / np.log(2), abs=0.03)
    assert many.std() == pytest.approx(one.std() / 3, rel=0.1)
    assert np.array_equal(one, coverage_map(network, AREA, points=50).with_surfaces)
    assert not np.array_equal(one, coverage_map(network, AREA, points=50, rng=1).with_surfaces)


def test_an_override_sees_a_user_at_each_point():
    class Shaded(pyirs.Network):
        def link(self, transmitter, receiver):
            return pyirs.Link(pyirs.Blocked()) if receiver.position[0] > 30 else super().link(transmitter, receiver)

    rates = coverage_map(Shaded(BaseStation((0, 0, 10)), users=[User((9, 9, 1))]), AREA, points=4).with_surfaces
    assert (rates > 0).tolist() == [[True, True, False, False]] * 4


def test_an_overridden_draw_gets_a_warning():
    network = pyirs.presets.paper()
    network.draw = lambda rng: pyirs.Network.draw(network, rng).without_irs()
    with pytest.warns(pyirs.LikelyMistakeWarning, match=r"never calls Network\.draw"):
        coverage_map(network, AREA, points=2)


@pytest.mark.filterwarnings("error")
def test_a_cellular_map_may_pass_close_to_a_site():
    network = pyirs.presets.tr38901("UMa", users=1, rings=1, elements=4)
    found = coverage_map(network, Rectangle(x=(-9, 9), y=(-9, 9), z=1.5), points=4)
    assert (found.with_surfaces >= found.without_surfaces).all()
    assert found.without_surfaces.min() > 0
    assert not network.direct.loss.extrapolate


def test_a_moving_station_stands_where_the_draw_has_it_and_may_be_on_a_point(free):
    network = free(BaseStation(AREA))
    found = coverage_map(network, AREA, points=(40, 30), rng=5)
    row, column = np.unravel_index(found.with_surfaces.argmax(), (30, 40))
    assert (found.x[column], found.y[row], 1.5) == pytest.approx(
        network.link_budget(5).positions["base_station"], abs=0.5
    )
    assert np.isfinite(coverage_map(free(BaseStation((30, 5, 1.5))), AREA, points=1).with_surfaces).all()


def test_the_figure_shows_the_arrays_and_greys_out_the_shadow(free):
    found = coverage_map(free(BaseStation((0, 0, 10)), WALL, surfaces=[panel(25, 15)]), AREA, points=(8, 6))
    figure = found.plot()
    figure.canvas.draw()
    before, after, gain = (ax.images[-1] for ax in figure.axes[:3])
    assert np.array_equal(before.get_array().mask, found.without_surfaces == 0)
    assert before.get_array().mask.any()
    assert np.array_equal(after.get_array(), found.with_surfaces)
    assert np.array_equal(gain.get_array(), found.gain)
    assert (after.origin, list(after.get_extent()), after.get_clim()) == ("lower", [10, 50, -10, 20], before.get_clim())
    assert {text.get_text() for text in figure.legends[0].texts} == {"Base station", "Surface", "Wall", "No signal"}
    ax = plt.subplots()[1]
    assert found.plot("gain", ax=ax) is ax.figure
    with pytest.raises(TypeError, match="not 3 matplotlib Axes"):
        found.plot(ax=ax)


def test_the_best_place_is_the_one_that_lights_the_shadow(free):
    network = free(BaseStation((0, 0, 10)), WALL)
    candidates = [panel(5, 3), panel(30, -30), panel(60, 40), panel(25, 15)]  # by the station, unlit, far, near
    ranking = rank_places(network, candidates, AREA, points=10)
    assert ranking.order.tolist()[0] == 3
    assert ranking.surfaces[0] is candidates[3]
    assert (ranking.order[-1], ranking.gains[-1]) == (1, 0)
    assert np.array_equal(ranking.worst, ranking.before.with_surfaces == 0)
    assert network.surfaces == ()
    network.surfaces = [candidates[3]]
    assert ranking.gains[0] == pytest.approx(coverage_map(network, AREA, points=10).gain[ranking.worst].mean())
    assert repr(ranking).splitlines()[1].endswith("(25, 15, 6)")
    assert [text.get_text() for text in ranking.plot().axes[0].texts if text.get_text()] == list("1234")


def test_candidates_meet_the_same_fading():
    network = pyirs.presets.paper()
    ranking = rank_places(network, [panel(1e6, 1e6)], AREA, points=20, worst_percent=5, rng=None)
    assert ranking.worst.sum() == 20
    assert 0 <= ranking.gains[0] < 1e-5


def test_bad_input_is_named():
    network = pyirs.presets.paper()
    flat = Rectangle(x=(1, 1), y=(0, 5), z=1)
    for name, value in ("points", 0), ("points", 10**5), ("points", (2, 2, 2)), ("draws", 0), ("area", (0, 5)):
        with pytest.raises((TypeError, ValueError), match=f"^{name}"):
            coverage_map(network, **{"area": AREA, name: value})
    for points, draws in (1, 10**10), (2000, 10**4):
        for run in coverage_map, lambda network, area, **options: rank_places(network, [panel(9, 9)], area, **options):
            with pytest.raises(ValueError, match=f"^draws={draws} is too many"):
                run(network, AREA, points=points, draws=draws)
    with pytest.raises(ValueError, match="no width"):
        coverage_map(network, flat)
    with pytest.raises(TypeError, match="network is a Realization"):
        coverage_map(network.draw(0), AREA)
    for name, value in ("candidates", []), ("candidates", [(1, 2, 3)]), ("worst_percent", 0):
        with pytest.raises((TypeError, ValueError), match=f"^{name}"):
            rank_places(network, **{"candidates": [panel(9, 9)], "area": AREA, name: value})


@pytest.mark.rays
def test_a_traced_map_shows_buildings_and_a_ranking_leaves_them_out(free):
    station, area = BaseStation((-33, 5, 20), array=ULA(2)), Rectangle(x=(-10, 40), y=(-6, 34), z=1.5)
    city = pyirs.RayTraced(free(station, frequency_hz=3.5e9), scene="simple_street_canyon", rays=20_000)
    ranking = rank_places(city, [panel(0, 22), panel(24, -7)], area, points=(10, 8))  # the first is indoors
    found = ranking.maps[0]
    indoors = (found.y[:, None] > 9.6) & ((found.x < 16) | (found.x > 31.5))
    assert not found.with_surfaces[indoors].any()
    assert found.with_surfaces[~indoors].all()
    assert not ranking.worst[indoors].any()
    assert (ranking.order.tolist(), ranking.gains[1], city.surfaces) == ([1, 0], 0, ())
    city.surfaces, city.users = [ranking.surfaces[0]], [User((found.x[6], found.y[6], 1.5))]
    assert found.with_surfaces[6, 6] == pytest.approx(pyirs.JointOptimizer().solve(city.draw()).min_rate, abs=0.01)
    figure = found.plot("with_surfaces")
    assert np.array_equal(figure.axes[0].images[-1].get_array().mask, indoors)
    assert "Building" in [text.get_text() for text in figure.legends[0].texts]


@pytest.mark.parametrize("frequency_hz", [7e8, 5.8e9, 3.9e10])
def test_a_map_in_free_space_follows_friis(free, frequency_hz):
    station = BaseStation((3, 1, 12), array=ULA(3), power_dbm=27)
    network = free(station, surfaces=[panel(25, 15)], frequency_hz=frequency_hz, noise_dbm=-91, user_gain_dbi=2)
    found = coverage_map(network, AREA, points=(3, 2))
    distances = np.sqrt((found.x - 3) ** 2 + (found.y[:, None] - 1) ** 2 + 10.5**2)
    snr, unit = 10 ** ((27 + 91 + 2) / 10), 299_792_458 / frequency_hz / (4 * np.pi)
    np.testing.assert_allclose(found.without_surfaces, np.log2(1 + 3 * snr * (unit / distances) ** 2))
    station.array = ULA(1)
    onward = np.sqrt((found.x - 25) ** 2 + (found.y[:, None] - 15) ** 2 + 4.5**2)
    amplitudes = unit / distances + 16 * unit**2 / (np.sqrt(22**2 + 14**2 + 6**2) * onward)
    np.testing.assert_allclose(
        coverage_map(network, AREA, points=(3, 2)).with_surfaces, np.log2(1 + snr * amplitudes**2)
    )
