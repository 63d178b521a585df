"""Each extension point is honoured at every draw, and named when it breaks its contract."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import pyirs
from pyirs import IRS, ULA, URA, LineOfSight, Link, LogDistance, Rician, SurfaceModel, User, presets
from pyirs.scene.sampling import draw_cache

SETTLED = draw_cache.DRAWS_BEFORE_CACHING + 2  # the last of so many draws take the quick way

CHANGES = {
    "user": lambda network: setattr(network.users[0], "position", (20, 20, 1)),
    "station": lambda network: setattr(network.base_station, "position", (1, 2, 9)),
    "surface": lambda network: setattr(network.surfaces[0], "position", (30, 35, 9)),
    "users": lambda network: setattr(network, "users", network.users[::-1]),
    "antennas": lambda network: setattr(network.base_station.array, "n", 3),
    "axis": lambda network: setattr(network.base_station.array, "axis", (0, 0, 1)),
    "spacing": lambda network: setattr(network.surfaces[0].array, "spacing", 0.3),
    "normal": lambda network: setattr(network.surfaces[0].array, "normal", (-1, -3, 0)),
    "pattern": lambda network: setattr(network.surfaces[0].array, "element_pattern", pyirs.CosinePattern()),
    "frequency": lambda network: setattr(network, "frequency_hz", 3e9),
    "exponent": lambda network: setattr(network.incident.loss, "exponent", 3),
    "k_factor": lambda network: setattr(network.reflected.fading, "k_factor", 3),
    "wavefront": lambda network: setattr(network.reflected.fading, "wavefront", "spherical"),
    "correlated": lambda network: setattr(network.reflected.fading, "correlated", True),
    "own sample": lambda network: setattr(network.direct.fading, "sample", lambda link, rng: np.ones(link.shape)),
    "own link": lambda network: network.links.update({(network.base_station, network.users[0]): Link(LogDistance(2))}),
    "user gain": lambda network: setattr(network, "user_gain_dbi", [3, 0]),
    "own pattern": lambda network: setattr(network.base_station.array, "pattern", lambda direction: 2),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_after_a_draw_counts(change, same):
    used, fresh = presets.paper(antennas=2), presets.paper(antennas=2)
    before = [used.draw(0) for _ in range(SETTLED)][-1]
    CHANGES[change](used)
    CHANGES[change](fresh)
    assert not same(used.draw(0), before)
    assert same(used.draw(0), fresh.draw(0))


def test_power_noise_and_hardware_may_change_after_a_draw(paper):
    paper.draw(0)
    paper.base_station.power_dbm, paper.noise_dbm, paper.sic_residual, paper.surfaces[0].bits = 30, 0, 0.5, 3
    drawn = paper.draw(0)
    assert (drawn.power_w, drawn.noise_w, drawn.sic_residual, drawn.bits) == (1, 1e-3, 0.5, 3)


def test_a_patched_class_counts(paper, monkeypatch):
    for _ in range(SETTLED):
        paper.draw(0)
    monkeypatch.setattr(Rician, "sample", lambda self, geometry, rng: np.zeros(geometry.shape))
    monkeypatch.setattr(pyirs.ElementArray, "pattern", lambda self, direction: 0.0 if isinstance(self, ULA) else 1.0)
    drawn = paper.draw(0)
    assert not drawn.reflected.any()
    assert not drawn.direct.any()


def test_a_placement_with_its_own_state(paper):
    class Walker(User):
        def __init__(self, speed):
            super().__init__((0, 0, 10))
            self.speed, self.here = speed, np.array([0.0, 0, 10])

        def place(self, rng):
            self.here[0] += self.speed
            return self.here

    paper.users, paper.direct = [Walker(10)], Link(LogDistance(2, reference_db=0), LineOfSight())
    assert [1 / abs(paper.draw(0).direct.item()) for _ in range(3)] == pytest.approx([10, 20, 30])
    assert "speed=10" in repr(paper.users[0])


def test_elements_that_are_moved_in_place(paper):
    class Pair(pyirs.ElementArray):
        def __init__(self):
            self.offsets = np.zeros((2, 3))

        def element_positions(self):
            self.offsets[1, 0] += 0.25
            return self.offsets

    paper.base_station.array, paper.users, paper.direct.fading = Pair(), [User((99, 0, 10))], LineOfSight()
    assert [np.divide(*paper.draw(0).direct[0, ::-1]) for _ in range(2)] == pytest.approx([1j, -1])


def test_writing_into_what_a_built_in_returned_spoils_no_other_draw(paper, same):
    class Bent(URA):
        def element_positions(self):
            offsets = super().element_positions()
            offsets[:, 1] += offsets[:, 0] ** 2
            return offsets

    class Doubled(LineOfSight):
        def sample(self, geometry, rng):
            geometry.line_of_sight()[:] = geometry.receive_elements[:] = geometry.start[:] = 0
            gains = super().sample(geometry, rng)
            gains *= 2
            return gains

    paper.incident.fading = LineOfSight()
    before, other = paper.draw(0), presets.paper()
    other.incident.fading = Doubled()
    assert np.allclose(other.draw(0).incident / before.incident, 2)
    other.surfaces[0].array = Bent(6, 10, 1 / 8)
    assert same(other.draw(0), other.draw(0))
    assert same(paper.draw(0), before)


def test_a_loss_can_tell_its_fading_of_the_same_link(paper):
    class Coupled(pyirs.PathLoss, pyirs.Fading):
        def loss_db(self, geometry, rng):
            self.mark = paper.users.index(geometry.receiver) + 1
            return 0

        def sample(self, geometry, rng):
            return np.full(geometry.shape, self.mark)

    class Steering(pyirs.PathLoss):
        def loss_db(self, geometry, rng):
            paper.reflected.fading.k_factor = 1e30 if geometry.receiver is paper.users[0] else 0
            return 0

    both = Coupled()
    paper.direct, paper.reflected.loss = Link(both, both), Steering()
    drawn = paper.draw(0)
    assert drawn.direct.tolist() == [[1], [2]]
    assert np.abs(drawn.reflected).std(1) == pytest.approx([0, 0.46], abs=0.12)


def test_a_random_reflection_model_and_a_network_that_picks_its_links(paper):
    class Worn(IRS):
        def reflection(self, elements, rng):
            level = rng.random()
            return SurfaceModel(elements, amplitude=lambda phases: level)

    class Indoors(pyirs.Network):
        def link(self, transmitter, receiver):
            return Link(pyirs.Blocked()) if receiver is self.users[1] else super().link(transmitter, receiver)

    network = Indoors(paper.base_station, users=paper.users, surfaces=[Worn((35, 35, 10), array=URA(1, 1))])
    first, again, second = (network.draw(seed).coefficients([0]) for seed in (0, 0, 1))
    assert first == again != second
    assert np.abs(network.draw(0).combined([0])[:, 0]).astype(bool).tolist() == [True, False]


def test_dataclass_entities_can_have_links_of_their_own(paper):
    @dataclass
    class Tagged(User):
        floor: int = 0

    paper.users = [Tagged(pyirs.Disc((40, 20, 1.5), 5)) for _ in range(2)]
    paper.links = {(paper.base_station, paper.users[1]): Link(pyirs.Blocked())}
    assert paper.draw(0).direct.astype(bool).tolist() == [[True], [False]]


INSTALL = {
    "place": (User, lambda network, kind: setattr(network, "users", [kind((1, 2, 3))])),
    "sample": (pyirs.Region, lambda network, kind: setattr(network.users[0], "position", kind())),
    "element_positions": (ULA, lambda network, kind: setattr(network.base_station, "array", kind(2))),
    "pattern": (URA, lambda network, kind: setattr(network.surfaces[0], "array", kind(2, 2))),
    "loss_db": (pyirs.PathLoss, lambda network, kind: setattr(network.direct, "loss", LogDistance(2) + kind())),
    "fading.sample": (Rician, lambda network, kind: setattr(network.incident, "fading", kind())),
    "reflection": (IRS, lambda network, kind: setattr(network, "surfaces", [kind((1, 2, 3), array=URA(2, 2))])),
    "link": (pyirs.Network, lambda network, kind: setattr(network, "__class__", kind)),
}
WRONG = {
    "place": [(1, 2), (1, 2, math.nan), np.ones((3, 3)), (1j, 2, 3), {1, 2, 3}],
    "sample": [(1, 2), np.ones((5, 3)), (math.inf, 0, 0)],
    "element_positions": [np.ones((3, 4)), np.ones(3), np.ones((0, 3)), [[0, 0, math.nan]], [[1j] * 3], [[1], [1, 2]]],
    "pattern": [-3, math.nan, math.inf, np.ones(4), 1j],
    "loss_db": [math.nan, -math.inf, np.ones(2), 1j, True],
    "fading.sample": [1.0, np.ones((1, 60)), np.ones(60), np.full((60, 1), math.nan)],
    "reflection": [np.ones(4), SurfaceModel(5)],
    "link": [LogDistance(2)],
}


@pytest.mark.parametrize(
    ("point", "result"), [(point, result) for point in WRONG for result in [None, "abc", *WRONG[point]]]
)
def test_a_broken_override_is_named(paper, point, result):
    base, install = INSTALL[point]
    method = point.split(".")[-1]
    install(paper, type("Mine", (base,), {method: lambda *arguments: result}))
    with pytest.raises((TypeError, ValueError), match=rf"Mine\.{method}\b"):
        paper.draw(0)


def test_a_method_that_a_setting_would_hide_is_refused():
    with pytest.raises(TypeError, match=r"Lossy\.amplitude would be hidden.*amplitude="):

        class Lossy(IRS):
            def amplitude(self, phases):
                return 0.5


def test_a_forgotten_super_call_is_named(paper):
    class Forgetful(User):
        def __init__(self):
            pass

    with pytest.raises(TypeError, match=r"super\(\).__init__.* in Forgetful"):
        paper.users = [Forgetful()]
