import numpy as np
import pytest

import pyirs
from pyirs import URA, BaseStation, CosinePattern, LineOfSight, StarIRS, User

pytestmark = pytest.mark.filterwarnings("error")
HERE = (0, 0, 5)


def scene(surface, users=((3, -4, 5), (3, 4, 5), (9, 0, 5)), station=(-30, -40, 5)):
    network = pyirs.Network(BaseStation(station), users=map(User, users), surfaces=[surface])
    network.reflected.fading = network.incident.fading = LineOfSight()
    return network


DRAWS = pytest.mark.parametrize("draw", [lambda n: n.draw(0), lambda n: n.drop(0).draw(0)], ids=["draw", "drop"])


@DRAWS
@pytest.mark.parametrize("normal", [(0, -1, 0), (0, 1, 0)])
def test_a_star_surface_finds_the_sides_from_its_station(draw, normal):
    surface = StarIRS(HERE, array=URA(2, 2, normal=normal), protocol="mode", bits=2)
    model = pyirs.StarModel(4, behind=[False, True, False], protocol="mode", bits=2)
    assert draw(scene(surface)).surfaces == (model,)
    assert draw(scene(surface, station=(-30, 40, 5))).surfaces[0].behind == (True, False, False)


@DRAWS
@pytest.mark.parametrize("pattern", [CosinePattern(2), lambda angle: max(np.cos(angle), 0) ** 2], ids=["ours", "own"])
def test_both_faces_have_the_pattern_and_nobody_is_warned_of(draw, pattern):
    plain, shaped = (draw(scene(StarIRS(HERE, array=URA(2, 2, element_pattern=each)))) for each in (None, pattern))
    assert np.allclose(shaped.reflected / plain.reflected, [[0.8], [0.8], [0]])


def test_the_sides_follow_dropped_users():
    network = scene(StarIRS(HERE, array=URA(1, 1)), users=[pyirs.Disc((0, 0, 1), 20)] * 8)
    for seed in range(3):
        positions = network.link_budget(seed).positions
        assert network.draw(seed).surfaces[0].behind == tuple(positions[f"users[{k}]"][1] > 0 for k in range(8))


def test_each_entity_gives_its_model_on_the_channels_of_a_passive_one(same):
    array, response = URA(2, 2), lambda setting: np.exp(1j * setting)
    active = pyirs.ActiveIRS(HERE, array=array, power_dbm=20, noise_dbm=-70, max_gain_db=25)
    models = {
        active: pyirs.ActiveModel(4, power_w=0.1, noise_w=1e-10, max_gain_db=25),
        pyirs.ConnectedIRS(HERE, array=array, group=2, station=0): pyirs.ConnectedModel(4, group=2, station=0),
        pyirs.ElementIRS(HERE, array=array, states=[[1, -0.5j]]): pyirs.ElementModel(4, states=[1, -0.5j]),
        pyirs.ElementIRS(HERE, array=array, response=response, bounds=(0, 3)): pyirs.ElementModel(
            4, response=response, bounds=(0, 3)
        ),
    }
    for entity, model in models.items():
        assert scene(entity).draw(0).surfaces == (model,)
        assert same(scene(entity).draw(0), scene(pyirs.IRS(HERE, array=array)).draw(0))


def test_an_own_reflection_may_give_any_kind():
    class Mine(pyirs.IRS):
        def reflection(self, elements, rng):
            return pyirs.StarModel(elements, behind=[True, True, True])

    assert scene(Mine(HERE, array=URA(1, 1))).draw(0).surfaces[0].behind == (True, True, True)
