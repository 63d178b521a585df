import math
import re

import numpy as np
import pytest

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, Link, LogDistance, Network, TabulatedAmplitude, User, presets

STATION, USER = BaseStation((0, 0, 10)), User((30, 20, 1.5))
LINK, NOWHERE = Link(LogDistance(2)), pyirs.Disc((0, 0, 10), 0)


def network(**changes):
    return Network(STATION, **{"users": [USER], **changes})


REFUSED = {
    "users=[] is empty": lambda: network(users=[]),
    "is not a list": lambda: network(users=USER),
    "users[0]=(1, 2, 3) is no User": lambda: network(users=[(1, 2, 3)]),
    "is no IRS": lambda: network(surfaces=[USER]),
    "is no BaseStation": lambda: Network(USER, users=[USER]),
    "users[0] and surfaces[0] both have position=(30.0, 20.0, 1.5)": lambda: network(
        surfaces=[IRS(USER.position, array=URA(1, 1))]
    ),
    "base_station and surfaces[0] both": lambda: network(surfaces=[IRS((0, 0, 10), array=URA(1, 1))]),
    "base_station and users[0] both": lambda: network(users=[User(NOWHERE)]).draw(0),
    "and surfaces[0] both have": lambda: network(surfaces=[IRS(NOWHERE, array=URA(1, 1))]).draw(0),
    "frequency_hz=2.5 is out of range": lambda: network(frequency_hz=2.5),
    "noise_dbm=-inf": lambda: network(noise_dbm=-math.inf),
    "sic_residual=2": lambda: network(sic_residual=2),
    "is no Link": lambda: network(direct=LogDistance(2)),
    "links has the key": lambda: network(links={(USER, STATION): LINK}),
    "the very objects": lambda: network(links={(STATION, User((30, 20, 1.5))): LINK}),
    "a value of links": lambda: network(links={(STATION, USER): pyirs.Blocked()}),
    "links=[] is not a dict": lambda: network(links=[]),
    "rng=-1": lambda: network().draw(-1),
    "rng='a'": lambda: network().draw("a"),
    "ax=3": lambda: network().plot(ax=3),
    "position=(1, 2) is not a point": lambda: User((1, 2)),
    "position=(1, 2, nan)": lambda: User((1, 2, math.nan)),
    "position='abc'": lambda: User("abc"),
    "position=None": lambda: setattr(User((1, 2, 3)), "position", None),
    "power_dbm=1000": lambda: BaseStation((0, 0, 0), power_dbm=1000),
    "array=4 is no ElementArray": lambda: BaseStation((0, 0, 0), array=4),
    "bits=0": lambda: IRS((0, 0, 0), array=URA(1, 1), bits=0),
    "amplitude=0.5 is not callable": lambda: IRS((0, 0, 0), array=URA(1, 1), amplitude=0.5),
    "amplitude is the class": lambda: IRS((0, 0, 0), array=URA(1, 1), amplitude=pyirs.PracticalAmplitude),
    "n=0": lambda: ULA(0),
    "n=2.5": lambda: ULA(2.5),
    "spacing=0": lambda: URA(2, 2, spacing=0),
    "axis=(0, 0, 0)": lambda: ULA(2, axis=(0, 0, 0)),
    "is parallel to normal": lambda: URA(2, 2, up=(0, 1, 0)),
    "too many elements": lambda: URA(10**6, 10**6),
    "past the limit": lambda: presets.paper(antennas=10**4, elements=10**4).draw(0),
    "cannot factor an array of 4097": lambda: network(
        surfaces=[IRS((9, 9, 9), array=URA(1, 4097))], incident=Link(LogDistance(2), pyirs.Rayleigh(correlated=True))
    ).draw(0),
    "x=(5, 1) runs backwards": lambda: pyirs.Rectangle(x=(5, 1), y=(0, 1), z=1),
    "y=3 is not a pair": lambda: pyirs.Rectangle(x=(0, 1), y=3, z=1),
    "radius=-1": lambda: pyirs.Disc((0, 0, 0), -1),
    "inner_radius=5.0 is past": lambda: pyirs.Ring((0, 0, 0), 5, 1),
    "centers=[] holds no points": lambda: pyirs.Clusters([], spread=1),
    "centers[0]=1": lambda: pyirs.Clusters((1, 2, 3), spread=1),
    "exponent=-2": lambda: LogDistance(-2),
    "reference_db=-30": lambda: LogDistance(2, reference_db=-30),
    "the added loss=20": lambda: LogDistance(2) + 20,
    "attenuation_db=-20": lambda: pyirs.PenetrationLoss(-20),
    "probability=30": lambda: pyirs.Blocked(probability=30),
    "start and end are both": lambda: pyirs.Wall((1, 1), (1, 1)),
    "no breakpoint at the height 0 m": lambda: network(
        users=[User((30, 0, 0))], direct=Link(pyirs.UrbanMicro(extrapolate=True))
    ).draw(0),
    "k_factor=-3": lambda: pyirs.Rician(-3),
    "wavefront='flat' is unknown": lambda: pyirs.Rician(wavefront="flat"),
    "fading is the class Rayleigh": lambda: Link(LogDistance(2), pyirs.Rayleigh),
    "users=0": lambda: presets.paper(users=0),
    "antennas=0": lambda: presets.paper(antennas=0),
    "elements=-1": lambda: presets.paper(elements=-1),
    "base_station=[] is empty": lambda: Network([], users=[USER]),
    "base_stations[1] and users[0] both": lambda: Network([STATION, BaseStation(USER.position)], users=[USER]),
    "doppler='Jakes' is unknown": lambda: network(doppler="Jakes"),
    "doppler=30 is unknown": lambda: network(doppler=30),
    "association='nearest' is unknown": lambda: network(association="nearest"),
    "association holds 1": lambda: network(association=[1]),
    "association has 2 entries": lambda: network(association=[0, 0]),
    "noise_dbm has 2 entries": lambda: network(noise_dbm=[-90, -80]),
    "surfaces[0].station=1": lambda: network(surfaces=[IRS((9, 9, 9), array=URA(1, 1), station=1)]).draw(0),
    "wrap_around has shape (2,)": lambda: network(wrap_around=(100, 0)),
    "user_speed_mps=-1": lambda: network(user_speed_mps=-1),
    "rng=0.5": lambda: network().drop(0).draw(0.5),
    "protocol='time'": lambda: pyirs.StarIRS((0, 0, 0), array=URA(1, 1), protocol="time"),
    "group=3 does not divide": lambda: pyirs.ConnectedIRS((0, 0, 0), array=URA(2, 2), group=3),
    "bits=2 is not for": lambda: setattr(pyirs.ConnectedIRS((0, 0, 0), array=URA(2, 2)), "bits", 2),
    "power_dbm=-inf": lambda: pyirs.ActiveIRS((0, 0, 0), array=URA(1, 1), power_dbm=-math.inf, noise_dbm=-90),
    "states holds (2+0j)": lambda: pyirs.ElementIRS((0, 0, 0), array=URA(1, 1), states=[1, 2]),
    "floors=(8, 4)": lambda: pyirs.IndoorUser((0, 0, 0), floors=(8, 4)),
    "has no outer wall": lambda: network(users=[pyirs.IndoorUser((9, 9, 1))], direct=Link(pyirs.IndoorOffice())).draw(),
    "draws no line of sight": lambda: network(direct=Link(LogDistance(3), pyirs.RicianIfLineOfSight())).draw(0),
    "turn it with azimuth_deg": lambda: setattr(pyirs.SectorAntenna(), "normal", (0, 1, 0)),
    "least_distance=300.0": lambda: pyirs.HexagonalLayout(500).region(least_distance=300),
    "per_km2=1000000000.0 gives": lambda: pyirs.poisson_sites(pyirs.Disc((0, 0, 9), 1000), per_km2=1e9),
    "name='RMa' is unknown": lambda: presets.tr38901("RMa"),
    "frequency_hz=6 is out of range": lambda: presets.tr38901(frequency_hz=6),
    "57,000,000,000 links, past the limit": lambda: presets.tr38901(users=10**9),
    "gains, past the limit of 67,108,864": lambda: presets.tr38901(elements=4096),
    "gains, past the limit of 268,435,456": lambda: network(
        users=[User(pyirs.Disc((0, 0, 1), 9))] * 50, surfaces=[IRS((x, 9, 9), array=ULA(2**20)) for x in range(9)]
    ).draw(0),
    "but elements=0": lambda: presets.tr38901(surface=pyirs.StarIRS),
    "minimum=2": lambda: pyirs.PracticalAmplitude(minimum=2),
    "phases span 270": lambda: TabulatedAmplitude([0, 90, 270], [1, 1, 1]),
    "amplitudes holds -3.0": lambda: TabulatedAmplitude([0, 1], [0, -3]),
    "amplitudes has shape (1,)": lambda: TabulatedAmplitude([0, 1], [1]),
    "phases has shape (0,)": lambda: TabulatedAmplitude([], []),
    "phases[1] is nan": lambda: TabulatedAmplitude([0, np.nan], [1, 1]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_named(message):
    with pytest.raises((TypeError, ValueError), match=re.escape(message)):
        REFUSED[message]()


def test_a_refused_change_leaves_the_scene_as_it_was(paper, same):
    before = paper.draw(0)
    with pytest.raises(ValueError, match="spacing=-1"):
        paper.surfaces[0].array.spacing = -1
    assert same(paper.draw(0), before)


def test_a_link_to_a_user_who_has_left_is_refused(paper):
    paper.links[paper.base_station, paper.users[1]] = LINK
    paper.users = paper.users[:1]
    with pytest.raises(ValueError, match="links has the key"):
        paper.draw(0)
