"""RayTraced in the place of a network, and the scenes that it takes."""

import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import pyirs
from pyirs import IRS, URA, BaseStation, Network, RayTraced, User
from pyirs.scene.propagation.rays import tracer

pytestmark = pytest.mark.rays


def canyon(power_dbm=20, **options):
    users = [User(pyirs.Rectangle(x=(-60, 60), y=(-7, 8), z=1.5)) for _ in range(2)]
    station = BaseStation((-33, 5, 20), array=pyirs.ULA(2), power_dbm=power_dbm)
    network = Network(station, users=users, surfaces=[IRS((20, 8, 9), array=URA(2, 2))], frequency_hz=3.5e9)
    return RayTraced(network, **{"scene": "simple_street_canyon", "rays": 20_000, **options})


def test_a_seed_gives_the_networks_users():
    traced = canyon()
    assert traced.link_budget(3).positions == traced.network.link_budget(3).positions
    assert traced.link_budget(3).positions != traced.link_budget(4).positions


def test_settings_reach_the_network_and_count_from_the_next_draw():
    traced = canyon()
    before = traced.draw(0)
    traced.base_station.power_dbm, traced.noise_dbm, traced.surfaces[0].position = 30, -90, (25, 8, 9)
    after = traced.draw(0)
    assert (after.power_w, after.noise_w, traced.network.noise_dbm) == (1, pytest.approx(1e-12), -90)
    assert np.array_equal(after.direct, before.direct)
    assert not np.allclose(after.incident, before.incident, atol=0)
    traced.bounces, traced.frequency_hz = 0, 7e9
    link = traced.link_budget().links[0]
    assert link.loss_db == pytest.approx(20 * np.log10(4 * np.pi * link.distance * 7e9 / 299_792_458))
    with pytest.warns(pyirs.LikelyMistakeWarning, match="set bounces"):
        traced.max_depth = 5


def test_what_does_not_move_is_traced_once_and_many_trials_in_one_call(monkeypatch, tmp_path):
    shots, calls, shoot, trace = [], [], tracer.shoot, tracer.Tracer._trace
    monkeypatch.setattr(tracer, "_tracers", {})
    monkeypatch.setattr(tracer, "shoot", lambda *arguments: shots.append(1) or shoot(*arguments))
    monkeypatch.setattr(tracer.Tracer, "_trace", lambda self, *ends: calls.append(len(ends[0])) or trace(self, *ends))
    optimizers = {"NOMA": pyirs.JointOptimizer()}
    scenario = pyirs.Scenario(network=canyon, sweep={"power_dbm": [0, 10]}, optimizers=optimizers, trials=30, seed=1)
    assert not pyirs.Campaign(scenario, tmp_path / "run.h5").run(workers=1, progress=False).failures
    assert len(shots) == 2
    assert len(calls) <= 2
    assert sum(calls) == 1 + 30 * 4


def test_a_campaign_on_two_workers_takes_a_loaded_scene_and_resumes(tmp_path):
    named = canyon()
    import sionna.rt as rt

    loaded = canyon(scene=rt.load_scene(rt.scene.simple_street_canyon))
    scenario = pyirs.Scenario(network=loaded, optimizers={"NOMA": pyirs.JointOptimizer()}, trials=4, seed=1)
    pyirs.Campaign(scenario, tmp_path / "run.h5").run(workers=2, progress=False)
    grown = scenario.replace(network=named, trials=6)
    results = pyirs.Campaign(grown, tmp_path / "run.h5").run(workers=1, progress=False)
    expected = [pyirs.JointOptimizer().solve(grown.draw(trial)).min_rate for trial in range(6)]
    np.testing.assert_allclose(results["NOMA"].min_rate, expected, rtol=1e-3)
    with pytest.raises(ValueError, match="channels differ"):
        pyirs.Campaign(grown.replace(network=canyon(bounces=0)), tmp_path / "run.h5").run(workers=1, progress=False)


def test_stale_trials_are_those_with_a_reflection_at_another_frequency(plates, floor):
    network = Network(BaseStation((0, 0, 5)), users=[User(pyirs.Rectangle(x=(5, 60), y=(0, 1), z=2))], frequency_hz=6e9)
    patch = plates([(0, -9, 0), (10, -9, 0), (10, 9, 0), (0, 9, 0)], material="itu_wood")
    traced = RayTraced(network, scene=patch, rays=1000)
    bounces = [traced.drop(seed).user_positions[0, 0] * 5 / 7 < 10 for seed in range(12)]
    assert 0 < sum(bounces) < 12
    assert [traced._stale([seed]) for seed in range(12)] == bounces
    assert not RayTraced(network, scene=floor, rays=1000)._stale(range(12))  # metal reflects all at any frequency
    traced.frequency_hz = 3.5e9
    assert not traced._stale(range(12))


def test_a_drop_holds_its_channels_and_runs_slots(tmp_path):
    traced = canyon()
    drop = traced.drop(2)
    assert isinstance(drop, pyirs.Drop)
    assert np.array_equal(drop.draw(7).direct, traced.draw(2).direct)
    np.testing.assert_allclose(drop.coupling_loss_db[:, 0], [row.loss_db for row in traced.link_budget(2).links[:2]])
    turns = pyirs.Scheduled(pyirs.SDMAOptimizer(), users=1, policy="round_robin")
    scenario = pyirs.Scenario(network=traced, optimizers={"turns": turns}, trials=2, slots=2, seed=1)
    results = pyirs.Campaign(scenario, tmp_path / "run.h5").run(workers=1, progress=False)
    assert not results.failures
    assert (results["turns"].rates > 0).all()


def test_a_moving_surface_is_traced_where_it_stands():
    traced = canyon()
    traced.surfaces[0].position = pyirs.Rectangle(x=(0, 30), y=(7, 8), z=9)
    drops = traced._drop_many([0, 1])
    for seed, drop in enumerate(drops):
        fixed = canyon()
        fixed.surfaces[0].position = drop.surface_positions[0]
        np.testing.assert_allclose(drop.draw().reflected, fixed.draw(seed).reflected)


def test_the_layout_has_the_buildings_outlines():
    ax = canyon().plot()
    corners = np.concatenate(ax.collections[-1].get_segments())
    plt.close("all")
    assert len(corners) == 6 * 4 * 2 * 2  # six buildings, whose walls are two triangles each
    assert np.abs(corners[:, 1]).min() == pytest.approx(8.61, abs=0.01)


def test_a_loaded_scene_is_read_anew_but_never_changed(floor):
    network = Network(BaseStation((0, 0, 5)), users=[User((20, 0, 2))], frequency_hz=6e9)
    from_file = RayTraced(network, scene=str(floor), rays=1000).draw().direct
    import sionna.rt as rt

    scene = rt.load_scene(str(floor))
    traced = RayTraced(network, scene=scene, rays=1000)
    sent = pickle.dumps(traced)
    np.testing.assert_allclose(traced.draw().direct, from_file)
    assert (scene.frequency[0], scene.transmitters, scene.tx_array) == (3.5e9, {}, None)
    (plate,) = scene.objects.values()
    plate.position = (900, 0, 0)
    np.testing.assert_allclose(traced.draw().direct, RayTraced(network, scene=None).draw().direct)
    np.testing.assert_allclose(pickle.loads(sent).draw().direct, from_file)


def test_materials_follow_the_frequency():
    traced = canyon()
    import sionna.rt as rt

    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = traced.frequency_hz = 2.8e10
    expected = RayTraced(traced.network, scene=scene, rays=traced.rays).draw(0).direct
    np.testing.assert_allclose(traced.draw(0).direct, expected, rtol=1e-5)
    traced.frequency_hz = 1e8
    with pytest.raises(ValueError, match=r"frequency_hz=1e\+08 is outside the range of one of the scene's materials"):
        traced.draw(0)


def test_an_edited_mesh_is_read_again(plates, tmp_path):
    network = Network(BaseStation((0, 0, 5)), users=[User((20, 0, 2))])
    for x, blocked in (10, True), (-10.5, False):
        file = plates([(x, -9, -9), (x, 9, -9), (x, 9, 9), (x, -9, 9)], folder=tmp_path)
        assert RayTraced(network, scene=file, bounces=0).draw().direct.any() != blocked


DAMAGE = {
    "missing": lambda file: file.unlink(),
    "empty": lambda file: file.write_text(""),
    "cut short": lambda file: file.write_text(file.read_text()[:90]),
    "binary": lambda file: file.write_bytes(bytes(range(256))),
    "other XML": lambda file: file.write_text("<osm><node/></osm>"),
    "no shapes": lambda file: file.write_text('<scene version="2.1.0"/>'),
    "no radio material": lambda file: file.write_text(
        re.sub("radio-material.*/>", 'diffuse" id="sheet">', file.read_text())
    ),
    "missing mesh": lambda file: file.with_suffix(".obj").unlink(),
    "damaged mesh": lambda file: file.with_suffix(".obj").write_text("v 0 0 0\nf 1 2 9\n"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_bad_scene_file_is_named_in_one_line(plates, damage):
    file = plates([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])
    RayTraced(pyirs.presets.paper(), scene=file)
    DAMAGE[damage](file)
    with pytest.raises((ValueError, FileNotFoundError), match=f"^the scene file {re.escape(str(file))} .*$"):
        RayTraced(pyirs.presets.paper(), scene=file)


def test_bad_settings_are_named():
    class Own(Network):
        def draw(self, rng=None):
            return super().draw(rng).without_irs()

    paper = pyirs.presets.paper
    with pytest.raises(FileNotFoundError, match=r"Munich does not exist.*munich"):
        RayTraced(paper(), scene="Munich")
    for name, value in ("scene", 3), ("rays", 0), ("bounces", 9), ("network", paper):
        with pytest.raises((TypeError, ValueError), match=f"^{name}"):
            RayTraced(**{"network": paper(), "scene": None, name: value})
    with pytest.raises(TypeError, match=r"never calls Own\.draw"):
        RayTraced(Own(BaseStation((0, 0, 9)), users=[User((9, 0, 1))]), scene=None)
    with pytest.raises(ValueError, match="wrap_around"):
        RayTraced(pyirs.presets.tr38901("UMi", users=1, rings=1), scene=None)
    traced = canyon()
    traced.network.user_speed_mps = 3
    with pytest.raises(ValueError, match="user_speed_mps"):
        traced.drop(0)


def test_a_surface_in_a_wall_gets_a_warning(floor):
    network = Network(BaseStation((0, 0, 5)), users=[User((20, 0, 2))], surfaces=[IRS((9, 9, 0), array=URA(1, 1))])
    with pytest.warns(pyirs.LikelyMistakeWarning, match=r"surfaces\[0\] lies in a wall"):
        RayTraced(network, scene=floor, rays=1000).draw()
