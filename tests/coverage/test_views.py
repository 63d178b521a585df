import matplotlib.pyplot as plt
import numpy as np
import pytest

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, User, plot_3d, plot_beams

USERS = [User((30, 9, 1.5)), User((35, 40, 1.5))]
KINDS = {
    "passive": (IRS, {}),
    "star": (pyirs.StarIRS, {}),
    "active": (pyirs.ActiveIRS, {"power_dbm": 0, "noise_dbm": -90}),
    "connected": (pyirs.ConnectedIRS, {"group": 4}),
}


def curves(ax):
    return {line.get_label(): line.get_data() for line in ax.lines}


def spreading_db(one, other):
    return 20 * np.log10(4 * np.pi * np.linalg.norm(np.subtract(one.position, other.position)) * 2.5e9 / 299_792_458)


@pytest.mark.parametrize("cut", ["azimuth", "elevation"])
def test_a_matched_beam_peaks_at_its_user_with_the_arrays_gain(free, cut):
    array = URA(4, 4, normal=(1, 0.3, 0), element_pattern=pyirs.CosinePattern(0, peak_dbi=3))
    network = free(BaseStation((0, 0, 10), array=array, power_dbm=20))
    angles, dbm = curves(plot_beams(network, pyirs.SDMAOptimizer().solve(network.draw(0)), cut=cut))[
        "Stream of users[0]"
    ]
    assert angles[0] == pytest.approx(np.arctan2(9, 30) if cut == "azimuth" else np.arctan2(-8.5, np.hypot(30, 9)))
    assert dbm[0] == pytest.approx(20 + 3 + 10 * np.log10(16), abs=1e-3)
    assert dbm[0] == pytest.approx(dbm.max(), abs=1e-3)
    assert dbm[len(dbm) // 2] < dbm[0] - 30


@pytest.mark.parametrize("optimizer", [pyirs.JointOptimizer(), pyirs.OMAOptimizer(dynamic=True)], ids=["NOMA", "OMA"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_surfaces_pattern_less_the_spreading_is_what_each_user_gets_from_it(free, kind, optimizer):
    entity, options = KINDS[kind]
    surface = entity((25, 20, 6), array=URA(2, 4), **options)
    stations = BaseStation((0, 0, 10), array=ULA(2))
    network = free(stations, users=USERS, surfaces=[IRS((9, 30, 6), array=URA(1, 2)), surface])
    network.direct = pyirs.Link(pyirs.Blocked())
    realization = network.draw(0)
    solution = optimizer.solve(realization)
    drawn = curves(plot_beams(network, solution, of=surface))
    assert "Towards base_station" in drawn
    for k, user in enumerate(USERS):
        setting = getattr(solution, "slot_configurations", [solution.configuration] * 2)[k]
        theta = pyirs.SDMASolution(realization, configuration=setting, beamformers=np.zeros((2, 2))).scattering(k)
        wave = realization.reflected[k, 2:] @ theta[2:, 2:] @ realization.incident[2:] @ solution.beamformers[:, k]
        expected = 20 * np.log10(abs(wave)) + 30 + spreading_db(surface, user)
        assert drawn[f"Stream of users[{k}]"][1][0] == pytest.approx(expected, abs=1e-6)


def test_each_station_shows_its_own_cell(free):
    stations = [BaseStation((0, 0, 10), array=ULA(2)), BaseStation((40, 50, 10), array=ULA(3))]
    network = free(stations, users=USERS)
    realization = network.draw(0)
    solution = pyirs.RSMAOptimizer().solve(realization)
    drawn = curves(plot_beams(network, solution, of=stations[1]))
    assert [label for label in drawn if "tream" in label] == ["Stream of users[1]", "Common stream"]
    waves = realization.direct[1, 2:] @ np.c_[solution.beamformers[2:, 1], solution.common_beamformer[2:]]
    peak = max(drawn[label][1][0] for label in ("Stream of users[1]", "Common stream"))
    assert peak == pytest.approx(20 * np.log10(np.abs(waves).max()) + 30 + spreading_db(stations[1], USERS[1]))


def test_a_solution_of_another_draw_is_refused():
    network = pyirs.presets.paper(users=2, elements=4)
    solution = pyirs.WithoutIRS(pyirs.JointOptimizer()).solve(network.draw(3))
    assert (
        plot_beams(network, solution, rng=np.random.default_rng(3), of=network.surfaces[0], users=[1]).name == "polar"
    )
    with pytest.raises(ValueError, match="give the rng of the draw"):
        plot_beams(network, solution)
    for name, value in ("of", network.users[0]), ("cut", "level"), ("users", [2]), ("ax", plt.subplots()[1]):
        with pytest.raises((TypeError, ValueError), match=f"^{name}"):
            plot_beams(network, solution, rng=3, **{name: value})


def lines_3d(ax, label):
    return [np.transpose(line.get_data_3d()) for line in ax.lines if line.get_label() == label]


def test_the_3d_view_has_every_entity_link_and_wall(free):
    surface = IRS((25, 20, 6), array=URA(2, 2))
    network = free(BaseStation((0, 0, 10)), pyirs.Wall((20, -5), (20, 9), height=8), users=USERS, surfaces=[surface])
    ax = plot_3d(network)
    ax.figure.canvas.draw()
    assert lines_3d(ax, "User")[0].tolist() == [list(user.position) for user in USERS]
    assert lines_3d(ax, "Blocked link")[0].tolist() == [[0, 0, 10], [30, 9, 1.5]]
    assert len(lines_3d(ax, "Link by a surface")) == 3
    assert len(ax.collections[0].get_paths()) == 1
    assert not lines_3d(plot_3d(network, paths=0), "Link by a surface")
    with pytest.raises(TypeError, match="is not 3D"):
        plot_3d(network, ax=plt.subplots()[1])


@pytest.mark.rays
def test_a_traced_view_has_the_paths_with_their_bounces(free):
    network = free(BaseStation((-30, 0, 9), array=ULA(2)), users=[User((30, 0, 3))], frequency_hz=3.5e9)
    city = pyirs.RayTraced(network, scene="simple_street_canyon", rays=20_000)
    ax = plot_3d(city, paths=20)
    ax.figure.canvas.draw()
    straight, *bounced = lines_3d(ax, "Direct link")
    assert straight.tolist() == [[-30, 0, 9], [30, 0, 3]]
    assert any(np.allclose(corners[1], (14.92, 0, -0.03), atol=0.02) for corners in bounced)  # off the ground
    assert "Stream of users[0]" in curves(plot_beams(city, pyirs.JointOptimizer().solve(city.draw(0))))
