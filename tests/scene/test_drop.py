import math

import numpy as np
import pytest
from scipy import special

import pyirs
from pyirs import IRS, URA, BaseStation, LineOfSight, Link, LogDistance, User, presets
from pyirs.scene.drop import Drop


def slots(drop, name, count=600):
    rng = np.random.default_rng(0)
    return np.array([getattr(drop.draw(rng), name) for _ in range(count)])


def test_a_drop_of_a_fixed_scene_draws_what_the_network_draws():
    network = presets.paper(antennas=3)
    network.incident.fading.correlated = network.reflected.fading.correlated = True
    drop = network.drop(0)
    for seed in range(2):
        for name in "direct", "incident", "reflected":
            assert np.allclose(getattr(drop.draw(seed), name) / getattr(network.draw(seed), name), 1)
    assert drop.serving.tolist() == [0, 0]


def test_positions_and_shadowing_hold_while_fading_changes():
    network = presets.paper(users=7, antennas=8, elements=0)
    network.direct.loss += pyirs.Shadowing(8)
    drop = network.drop(4)
    positions = network.link_budget(4).positions
    assert np.array_equal(drop.user_positions, [positions[f"users[{k}]"] for k in range(7)])
    direct = slots(drop, "direct")
    assert -10 * np.log10((abs(direct) ** 2).mean((0, 2))) == pytest.approx(drop.coupling_loss_db[:, 0], abs=0.25)
    assert abs(np.corrcoef(direct[1:, 0, 0], direct[:-1, 0, 0])[0, 1]) < 0.15


def test_a_drop_keeps_its_settings(paper, same):
    drop, before = paper.drop(0), paper.drop(0).draw(1)
    paper.base_station.power_dbm, paper.direct.loss.exponent, paper.reflected.fading.k_factor = 30, 2, 0
    assert same(drop.draw(1), before)
    assert drop.draw(1).power_w == before.power_w
    with pytest.raises(AttributeError, match="read-only"):
        drop.noise_dbm = -90


@pytest.mark.parametrize("speed", [0, 10, 60])
def test_slots_are_correlated_by_the_speed(speed):
    network = presets.paper(users=2, antennas=200, elements=1)
    network.user_speed_mps, network.slot_s, network.doppler = speed, 1e-3, "first-order"
    drop = network.drop(0)
    direct = slots(drop, "direct", 100) * 10 ** (drop.coupling_loss_db / 20)
    expected = special.j0(2 * math.pi * speed * 1e-3 * 2.5e9 / 299_792_458)
    power = np.mean(abs(direct) ** 2)
    assert np.mean(direct[1:] * direct[:-1].conj()) / power == pytest.approx(expected, abs=0.02)
    assert power == pytest.approx(1, abs=0.1)
    assert np.array_equal(drop.draw(1).incident, drop.draw(2).incident)


def test_fading_follows_the_drawn_line_of_sight():
    loss = pyirs.UrbanMicro(shadowing=False)
    users = [User(pyirs.Ring((0, 0, 1.5), 50, 50))] * 12 + [pyirs.IndoorUser((0, 15, 1.5))]
    network = pyirs.Network(BaseStation((0, 0, 10)), users=users, direct=Link(loss, pyirs.RicianIfLineOfSight(9)))
    drop = network.drop(0)
    clear = drop.coupling_loss_db[:, 0] < drop.coupling_loss_db[:12].min() + 1e-6
    clear[-1] = False
    assert 0 < clear.sum() < 12
    steady_share = abs(slots(drop, "direct").mean(0)) ** 2 * 10 ** (drop.coupling_loss_db / 10)
    assert steady_share[:, 0] == pytest.approx(0.9 * clear, abs=0.06)
    network.users, network.direct.fading.k_factor = users[:12], math.inf
    losses = np.array([row.loss_db for row in network.link_budget(0).links])
    unfaded = np.isclose(-20 * np.log10(abs(network.draw(0).direct[:, 0])), losses)
    assert np.array_equal(unfaded, losses < losses.min() + 1e-6)


def city():
    return presets.tr38901(users=12, rings=1, elements=2, fading=True)


def test_subclasses_that_call_super_get_the_numbers_of_the_table():
    class Lossier(pyirs.UrbanMacro):
        def loss_db(self, geometry, rng):
            return super().loss_db(geometry, rng) + 7

    class Louder(pyirs.SectorAntenna):
        def pattern(self, direction):
            return 10 * super().pattern(direction)

    network = city()
    before = network.drop(0)
    network.direct.loss = Lossier()
    network.base_stations[4].array = Louder(azimuth_deg=150)
    after = network.drop(0)
    change = 7 - 10 * (np.arange(21) == 4)
    assert np.allclose(after.coupling_loss_db - before.coupling_loss_db, change)
    assert np.allclose(after.draw(0).direct / before.draw(0).direct, 10 ** (-change / 20))


@pytest.mark.parametrize("way", ["picks", "builds", "edits"])
def test_an_own_link_method_is_honoured(way):
    class Picky(pyirs.Network):
        def link(self, transmitter, receiver):
            if way == "edits":
                self.direct.loss.exponent = 2 if receiver is self.users[3] else 4
            elif receiver is self.users[3]:
                return Link(LogDistance(2)) if way == "builds" else self.incident
            return super().link(transmitter, receiver)

    users = [User(pyirs.Ring((0, 0, 10), 100, 100)) for _ in range(10)]
    loss = Picky(BaseStation((0, 0, 10)), users=users).drop(0).coupling_loss_db
    assert loss[:, 0] == pytest.approx(np.where(np.arange(10) == 3, 70, 110))


def test_a_loss_can_tell_its_fading_of_the_same_link_in_every_slot():
    class Coupled(pyirs.PathLoss, pyirs.Fading):
        def loss_db(self, geometry, rng):
            self.level = 60 + 40 * rng.random()
            return self.level

        def sample(self, geometry, rng):
            return np.full(geometry.shape, 10 ** (self.level / 20) * np.exp(1j * rng.random()))

    network, both = presets.paper(users=3), Coupled()
    network.direct = Link(both, both)
    direct = slots(network.drop(0), "direct", 3)
    assert np.allclose(abs(direct), 1)
    assert len(set(np.angle(direct).round(9).ravel())) == 9
    network.user_speed_mps = 1
    with pytest.raises(ValueError, match="cannot correlate Coupled"):
        network.drop(0).draw(0)


def test_surfaces_that_turn_one_shared_array_each_keep_their_own_turn(paper):
    array = URA(2, 2, element_pattern=pyirs.CosinePattern())

    class Turning(IRS):
        def place(self, rng):
            self.array.normal = (-self.position[0], -99, 0)
            return self.position

    paper.surfaces = [Turning((x, 35, 10), array=array) for x in (5, 60)]
    paper.incident.fading = LineOfSight()
    assert np.allclose(paper.drop(0).draw(0).incident / paper.draw(0).incident, 1)


def test_probing_points_get_the_channels_of_users_there(paper):
    paper.direct.fading = paper.reflected.fading = LineOfSight()
    probed = Drop(paper, 0, [user.position for user in paper.users[::-1]]).draw(0)
    assert np.allclose(probed.reflected[::-1] / paper.draw(0).reflected, 1)
    with pytest.raises(ValueError, match="base_station -> a point has no length"):
        Drop(paper, 0, [(0, 0, 10)])


@pytest.mark.parametrize("stations", [1, 2])
def test_entities_that_no_link_joins_may_share_a_point(stations):
    link, here = Link(pyirs.FreeSpace(), LineOfSight()), User((30, 40, 10))
    network = pyirs.Network(
        [BaseStation((0, 0, 10)) for _ in range(stations)],
        users=[here, here, User(pyirs.Disc((30, 40, 10), 0))],
        surfaces=[IRS((30, 0, 10), array=URA(1, 1)) for _ in range(2)],
        frequency_hz=299_792_458 / 0.25,
        **dict.fromkeys(("direct", "incident", "reflected"), link),
    )
    for drawn in network.draw(0), network.drop(0).draw(0):
        for gains, distance in (drawn.direct, 50), (drawn.incident, 30), (drawn.reflected, 40):
            assert np.allclose(gains, 0.25 / (4 * np.pi * distance))
    assert len(network.link_budget().users) == 3
