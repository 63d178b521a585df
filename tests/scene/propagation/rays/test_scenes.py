"""Scene files as people export them, loaded scenes, and what counts as a building."""

import cloudpickle
import matplotlib.pyplot as plt
import numpy as np
import pytest

import pyirs
from pyirs import IRS, URA, BaseStation, LikelyMistakeWarning, Network, RayTraced, Rectangle, User

pytestmark = [pytest.mark.rays, pytest.mark.filterwarnings("error::pyirs.LikelyMistakeWarning")]
WALL = [(-90, 0, -90), (90, 0, -90), (90, 0, 90), (-90, 0, 90)]
BY_THE_WALL = {"along": 21, "heights": (7, 2), "upright": True}
BRICK = '<bsdf type="twosided" id="mat-itu_brick"><bsdf type="diffuse"/></bsdf>'
SHAPE = '<shape type="obj"><string name="filename" value="meshes/plates.obj"/><ref id="mat-itu_brick"/></shape>'


def traced(scene, frequency_hz=5e9):
    network = Network(BaseStation((-4, 7, 3)), users=[User((17, 2, 3))], frequency_hz=frequency_hz)
    return RayTraced(network, scene=scene, rays=500)


def xml(body):
    return f'<scene version="2.1.0">{body}</scene>'


@pytest.fixture
def export(plates, tmp_path, monkeypatch):
    """Writes a scene beside its wall. The working folder has another wall under each of the same names."""
    for folder, shift in ("own/meshes", 0), ("other/meshes", 4), ("other", 4):
        (tmp_path / folder).mkdir(parents=True, exist_ok=True)
        plates(np.add(WALL, (0, shift, 0)), folder=tmp_path / folder)
    (tmp_path / "own/part.xml").write_text(xml(BRICK + SHAPE))
    (tmp_path / "own/brick.xml").write_text(BRICK)
    (tmp_path / "other/part.xml").write_text(xml(""))
    monkeypatch.chdir(tmp_path / "other")

    def write(text, encoding="utf-8"):
        (tmp_path / "own/scene.xml").write_text(text, encoding)
        return "../own/scene.xml"

    return write


VALID = {
    "plain": BRICK + SHAPE,
    "path": '<path value="meshes"/>' + BRICK + SHAPE.replace("meshes/", ""),
    "defaults": '<default name="d" value="x"/><default name="dir" value="meshes"/><default name="m" value="brick"/>'
    + (BRICK + SHAPE).replace("meshes", "$dir").replace("brick", "$m"),
    "include": '<include filename="part.xml"/>',
    "included material": '<include filename="brick.xml"/>' + SHAPE,
    "Blender's copy": (BRICK + SHAPE).replace("brick", "brick.001"),
    "a copy beside its original": BRICK + (BRICK + SHAPE).replace("brick", "brick.012"),
    "unused material": BRICK + BRICK.replace("itu_brick", "Material.001") + BRICK.replace("brick", "foam") + SHAPE,
    "alias": BRICK + '<alias id="mat-itu_brick" as="wall"/>' + SHAPE.replace("mat-itu_brick", "wall"),
    "material in the shape": SHAPE.replace(
        '<ref id="mat-itu_brick"/>', '<bsdf type="itu-radio-material"><string name="type" value="brick"/></bsdf>'
    ),
    "missing sky": '<emitter type="envmap"><string name="filename" value="sky.exr"/></emitter>' + BRICK + SHAPE,
    "rectangle": BRICK + '<shape type="rectangle"><ref id="mat-itu_brick"/><transform name="to_world">'
    '<scale value="90"/><rotate x="1" angle="90"/></transform></shape>',
}


@pytest.mark.parametrize("form", VALID)
def test_valid_files_give_their_own_brick_wall(export, slab, form):
    expected = sum(slab(5e9, 3.91, 0.0238 * 5**0.16, **BY_THE_WALL))
    assert traced(export(xml(VALID[form]))).draw().direct.item() == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_file_may_state_its_encoding(export, encoding):
    head = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?><!-- Straße -->'
    plain = traced(export(xml(BRICK + SHAPE))).draw().direct
    assert traced(export(head + xml(BRICK + SHAPE), encoding)).draw().direct == plain


OWN = '<bsdf type="radio-material" id="mat-own"><float name="relative_permittivity" value="0.5"/></bsdf>'
CAUSES = {
    "'mat-itu_foam.001' of type 'foam' is no radio.*brick": (BRICK + SHAPE).replace("brick", "foam.001"),
    "'mat-Material' is no radio": (BRICK + SHAPE).replace("itu_brick", "Material"),
    "'shiny' is no radio": '<bsdf type="conductor" id="shiny"/>' + SHAPE.replace("mat-itu_brick", "shiny"),
    "has no radio material": SHAPE.replace('<ref id="mat-itu_brick"/>', ""),
    "mat-itu_brick": SHAPE,
    "permittivity": OWN + SHAPE.replace("itu_brick", "own"),
    "names plates.obj, which is not in": BRICK + SHAPE.replace("meshes/", ""),
    "scene.xml includes itself": '<include filename="scene.xml"/>',
    "lacks its attribute 'value'": '<default name="x"/>',
    "no mesh": BRICK + '<shape type="sphere"><ref id="mat-itu_brick"/></shape>',
}


@pytest.mark.parametrize("cause", CAUSES)
def test_a_refusal_names_its_cause_without_a_traceback(export, cause):
    with pytest.raises(ValueError, match=f"^the scene file .*{cause}.*$") as error:
        traced(export(xml(CAUSES[cause])))
    assert "Traceback" not in str(error.value)


@pytest.fixture
def loaded(plates):
    traced(None)
    import sionna.rt as rt

    return rt.load_scene(str(plates(WALL, material="itu_concrete")))


@pytest.mark.parametrize(("theirs", "ours"), [(2.8e10, 2.5e9), (3.5e9, 2.5e9), (6e9, 3.5e9)])
def test_a_loaded_scene_at_another_frequency_gets_a_warning(loaded, theirs, ours):
    traced(loaded, 7.7e9)  # a scene that was given no frequency
    loaded.frequency = 2.41e9
    network = traced(loaded, 2.41e9)
    loaded.frequency, network.frequency_hz = theirs, ours
    network.bounces = 0
    with pytest.warns(LikelyMistakeWarning, match=f"scene's frequency is {theirs / 1e9:g} GHz"):
        network.link_budget()


def test_a_materials_own_callback_counts_as_it_is_now(loaded, slab):
    (material,) = loaded.radio_materials.values()
    slope = [0.0]
    material.frequency_update_callback = lambda hz: (2 + slope[0] * (hz / 1e9 - 3.5), 0.01)
    for slope[0] in 0.5, 0.2:
        expected = sum(slab(1.1e10, 2 + slope[0] * 7.5, 0.01, **BY_THE_WALL))
        network = traced(loaded, 1.1e10)
        for each in network, cloudpickle.loads(cloudpickle.dumps(network)):
            assert each.draw().direct.item() == pytest.approx(expected, rel=2e-3)
    material.frequency_update_callback = None
    expected = sum(slab(1.1e10, 2, 0.01, **BY_THE_WALL))
    assert network.draw().direct.item() == pytest.approx(expected, rel=2e-3)


def test_coordinates_that_lose_precision_get_a_warning(plates):
    with pytest.warns(LikelyMistakeWarning, match="5335 km from the origin.*up to 0.25 m"):
        far = traced(plates(np.add(WALL, (691_000, 5_335_000, 0))))
    with pytest.warns(LikelyMistakeWarning, match="base_station is over 20 km from the middle"):
        far.draw()


def roof(x, y, z):
    return [(x[0], y[0], z), (x[1], y[0], z), (x[1], y[1], z), (x[0], y[1], z)]


def wall(start, end, z):
    return [(*start, 0), (*end, 0), (*end, z), (*start, z)]


def block(x, y, z):
    corners = [corner[:2] for corner in roof(x, y, z)]
    return [roof(x, y, z), *(wall(corners[i - 1], corners[i], z) for i in range(4))]


HOUSE = block((31, 37), (2, 8), 4)
HALLS = {
    "a partition": ((3, 2, 3), [*block((0, 24), (0, 12), 4), wall((12, 0), (12, 9), 4)]),
    "a closed room": ((3, 2, 3), [*block((0, 24), (0, 12), 4), wall((12, 0), (12, 12), 4)]),
    "a canopy": ((-9, 5, 30), [roof((0, 24), (0, 12), 4), wall((12, 0), (12, 9), 4)]),
}


@pytest.mark.parametrize("hall", HALLS)
def test_dark_floor_counts_and_a_closed_house_beside_it_does_not(plates, hall):
    position, parts = HALLS[hall]
    network = Network(BaseStation(position), users=[User((5, 5, 1))], frequency_hz=2.6e10)
    site = RayTraced(network, scene=plates(*parts, *HOUSE), rays=100, bounces=0)
    area = Rectangle(x=(0, 40), y=(0, 12), z=1)  # some points lie in the house's walls
    ranking = pyirs.rank_places(site, [IRS((10, 11, 3), array=URA(2, 2))], area, points=(20, 6))
    x, y = np.meshgrid(ranking.before.x, ranking.before.y)
    dark = ranking.before.with_surfaces == 0
    assert (dark & (x < 24) & (ranking.maps[0].with_surfaces == 0)).any()
    assert np.array_equal(ranking.worst[x < 30], dark[x < 30])
    assert not ranking.worst[(x > 31) & (x < 37) & (y > 2) & (y < 8)].any()
    assert {"No signal", "Building"} <= {text.get_text() for text in ranking.plot().legends[0].texts}
    plt.close("all")
