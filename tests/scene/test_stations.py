import copy

import numpy as np
import pytest

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, Blocked, LineOfSight, Link, LogDistance, Network, User

LINKS = "direct", "incident", "reflected"


def cells(kind=Network, **settings):
    stations = [BaseStation((0, 0, 10), array=ULA(2)), BaseStation((100, 0, 10), array=ULA(3, axis=(1, 1, 0)))]
    users = [User((x, 20, 1.5)) for x in (10, 45, 90, 70)]
    surfaces = [IRS((30, 35, 10), array=URA(2, 3)), IRS((80, 35, 8), array=URA(2, 2))]
    return kind(stations, **{"users": users, "surfaces": surfaces, **settings})


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
def test_each_station_has_the_channels_that_it_has_alone(wavefront):
    network = cells(user_gain_dbi=[0, 3, -2, 0])
    network.surfaces[0].array.element_pattern = pyirs.CosinePattern(2, peak_dbi=4)
    network.base_stations[1].array = pyirs.SectorAntenna(3, azimuth_deg=140)
    network.direct.loss += pyirs.Wall((20, -5), (20, 15), height=7, attenuation_db=25)
    for name in LINKS:
        getattr(network, name).fading = LineOfSight(wavefront=wavefront)
    both = network.draw(0)
    for station, antennas in zip(network.base_stations, (slice(2), slice(2, 5)), strict=True):
        alone = copy.copy(network)
        alone.base_station = station
        drawn = alone.draw(0)
        assert np.allclose(both.direct[:, antennas] / drawn.direct, 1)
        assert np.allclose(both.incident[:, antennas] / drawn.incident, 1)
        assert np.allclose(both.reflected / drawn.reflected, 1)


def test_a_list_of_one_station_is_that_station(paper, same):
    listed = Network([paper.base_station], users=paper.users, surfaces=paper.surfaces)
    assert same(listed.draw(3), paper.draw(3))
    assert (listed.base_station, paper.base_stations) == (paper.base_station, (paper.base_station,))
    assert listed.draw(3).serving is None


def test_budgets_noise_and_owners():
    network = cells(noise_dbm=[-100, -90, -80, -70])
    network.base_stations[1].power_dbm = 13
    drawn = network.draw(0)
    assert [(each.antennas, round(each.power_w, 3)) for each in drawn.stations] == [(2, 0.01), (3, 0.02)]
    assert drawn.noise_w * 1e13 == pytest.approx([1, 10, 100, 1000])
    assert [model.station for model in drawn.surfaces] == [0, 1]
    network.surfaces[0].station, network.surfaces[1].station = 1, network.base_stations[0]
    assert [model.station for model in network.draw(0).surfaces] == [1, 0]
    with pytest.raises(ValueError, match=r"2 stations.*base_stations\[index\]"):
        _ = network.base_station


def test_association():
    network = cells()
    assert network.draw(0).serving.tolist() == [0, 0, 1, 1]
    network.base_stations[1].power_dbm = 20  # by received power, not by loss
    assert network.draw(0).serving.tolist() == [0, 1, 1, 1]
    network.association = np.array([[1.0, 0, 0, 1]])
    assert network.drop(0).serving.tolist() == network.draw(0).serving.tolist() == [1, 0, 0, 1]
    network.association = "joint"
    assert network.draw(0).serving is None


def test_a_user_with_no_direct_link_attaches_by_way_of_the_surfaces():
    assert cells(direct=Link(Blocked())).draw(0).serving[[0, 2]].tolist() == [0, 1]


def test_association_can_be_overridden():
    class Farthest(Network):
        def associate(self, received_dbm, distances):
            assert np.allclose(received_dbm, 10 - 30 - 40 * np.log10(distances))
            return distances.argmax(1) * self.factor

    network = cells(Farthest)
    network.factor = 1
    assert network.draw(0).serving.tolist() == [1, 1, 0, 0]
    network.factor = 2
    with pytest.raises(ValueError, match=r"Farthest\.associate holds 2"):
        network.draw(0)


def test_links_pair_by_pair_leave_the_others_alone():
    network = cells()
    before = network.draw(0)
    network.links[network.base_stations[1], network.users[2]] = Link(Blocked())
    network.links[network.base_stations[0], network.surfaces[1]] = Link(LogDistance(2, reference_db=50), pyirs.Rician())
    after = network.draw(0)
    direct, incident = np.ones((4, 5)), np.ones((10, 5))
    direct[2, 2:], incident[6:, :2] = 0, 0.1
    assert np.allclose(after.direct / before.direct, direct)
    assert np.allclose(after.incident / before.incident, incident)
    assert np.array_equal(after.reflected, before.reflected)
    assert after.serving[2] == 0


def test_direct_links_do_not_depend_on_the_surfaces():
    direct = Link(LogDistance(3) + pyirs.Shadowing(8))
    surfaces = [IRS(pyirs.Disc((50, 40, 9), 5), array=URA(2, 2))]
    drawn = [cells(direct=direct, surfaces=each).draw(5) for each in ([], surfaces)]
    assert np.array_equal(drawn[0].direct, drawn[1].direct)


def test_only_a_surface_that_nobody_can_use_is_warned_of():
    network = cells()
    network.surfaces[0].array = URA(2, 2, normal=(1, 0, 0), element_pattern=pyirs.CosinePattern())
    assert not network.draw(0).incident[:4, :2].any()
    network.surfaces[0].array.normal = (0, 1, 0)
    with pytest.warns(pyirs.BehindSurfaceWarning, match=r"every base station is behind surfaces\[0\]"):
        network.draw(0)
