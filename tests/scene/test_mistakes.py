"""Likely slips warn once, with their cause. Ordinary scenes stay quiet."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import pytest

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, Blocked, Link, LogDistance, User, presets

pytestmark = pytest.mark.filterwarnings("error")


class Constant(pyirs.PathLoss):
    def __init__(self, value):
        self.value = value

    def loss_db(self, geometry, rng):
        return self.value


SLIPS = [
    ("power_dbm", 30, "set base_station.power_dbm.*Its settings are base_station, users"),
    ("frequency", 28e9, "did you mean frequency_hz"),
    ("base_station.power_dBm", 30, "did you mean power_dbm"),
    ("base_station.antennas", 4, r"set its array, such as ULA\(4\)"),
    ("surfaces[0].bit", 1, "did you mean bits"),
    ("surfaces[0].array.bits", 1, "set it on the IRS"),
    ("users[0].noise_dbm", -90, "set network.noise_dbm"),
    ("direct.exponent", 3, "set it on its loss"),
    ("incident.fading.K", 0, "did you mean k_factor"),
    ("noise_dbm", 114, "did you mean -114"),
    ("noise_dbm", [-100, 90], "did you mean -90"),
    ("noise_dbm", 1e-12, "looks like watts.*-90"),
    ("noise_dbm", -174, "per hertz"),
    ("base_station.power_dbm", 0.01, "looks like watts.*10"),
    ("base_station.power_dbm", 100, "milliwatts"),
    ("frequency_hz", 2400, "megahertz"),
    ("slot_s", 1, "milliseconds"),
    ("user_gain_dbi", 100, "linear gain"),
    ("direct.loss.reference_db", 1e-3, "linear gain.*30"),
    ("direct.loss.reference_db", 1000, "linear loss.*30"),
    ("direct.loss.exponent", 20, "per decade"),
    ("surfaces[0].array.spacing", 0.06, "looks like metres.*0.5"),
    ("direct.loss", Blocked(probability=0.5), "no loss over distance"),
    ("direct.loss", pyirs.Wall((20, -5), (20, 40)), "no loss over distance"),
    ("reflected.loss", pyirs.Shadowing(4) + pyirs.PenetrationLoss(20), "no loss over distance"),
    ("direct.loss", Constant(-90), "Constant.loss_db gave a negative loss"),
    ("direct.loss", Constant(1e-9), "linear gain"),
    ("direct.loss", Constant(1e9), "looks linear"),
]


@pytest.mark.parametrize(("path", "value", "cause"), SLIPS, ids=[f"{path}={value}"[:45] for path, value, _ in SLIPS])
def test_a_slip_warns_once_with_its_cause(paper, path, value, cause):
    def study():
        owner, _, name = f"paper.{path}".rpartition(".")
        setattr(eval(owner, {"paper": paper}), name, value)
        return [paper.draw(seed) for seed in range(4)], paper.drop(0), paper.link_budget()

    with pytest.warns(pyirs.LikelyMistakeWarning, match=cause) as caught:
        study()
    assert [each.filename for each in caught] == [__file__]


def test_degrees_and_radians_are_told_apart():
    with pytest.warns(pyirs.LikelyMistakeWarning, match="looks like radians.*30"):
        pyirs.SectorAntenna(azimuth_deg=math.pi / 6)
    with pytest.warns(pyirs.LikelyMistakeWarning, match="looks like degrees"):
        pyirs.CosinePattern()(60)


def test_a_table_of_links_and_the_budget_tell_of_a_missing_loss():
    network = presets.tr38901(rings=0, users=9)
    network.direct = Link(pyirs.Shadowing(8))
    with pytest.warns(pyirs.LikelyMistakeWarning, match="no loss over distance"):
        assert "no loss over distance" in network.link_budget().notes[1]


def test_ordinary_scenes_are_quiet(paper):
    for power_dbm in *np.linspace(-30, 50, 17), 10 * math.log10(1.01):
        paper.base_station.power_dbm = power_dbm
    for noise_dbm in -160, -114, -60, 0, 30:
        paper.noise_dbm = noise_dbm
    for loss in Blocked(), Blocked() + pyirs.Shadowing(3), LogDistance(0, reference_db=0), Constant(0), Constant(80):
        paper.direct.loss = loss
        paper.draw(0)
    paper.frequency_hz, paper.surfaces[0].array.spacing, paper._note = 2.4e9, 1 / 16, "mine"
    paper.draw(0)
    for name in "UMa", "UMi", "InH":
        presets.tr38901(name, users=200, elements=1, fading=True).draw(0)


def test_subclasses_keep_attributes_of_their_own(paper, same):
    class Tagged(IRS):
        station = "north"

    @dataclass
    class Numbered(IRS):
        floor: int = 0

    before, old = paper.draw(0), paper.surfaces[0]
    for kind in Numbered, Tagged:
        paper.surfaces = [surface := kind(old.position, array=old.array)]
        surface.owner = "me"
        assert same(paper.draw(0), before)
    assert surface.station == "north"


def test_a_warning_that_is_an_error_leaves_the_scene_as_it_was(paper):
    with warnings.catch_warnings(action="error"), pytest.raises(pyirs.LikelyMistakeWarning):
        paper.noise_dbm = 114
    assert paper.noise_dbm == -114


def test_numbers_as_matlab_files_give_them(same):
    def scene(number, row):
        station = BaseStation(row([0, 0, 10]), array=ULA(number(2), axis=row([0, 1, 1])), power_dbm=number(10))
        surface = IRS(row([35, 35, 10]).T, array=URA(number(2), number(3)), bits=number(2))
        users = [User(pyirs.Rectangle(row([30, 50]), row([10, 30]), number(2)))]
        return pyirs.Network(station, surfaces=[surface], users=users).draw(number(5))

    plain = scene(int, np.array)
    assert same(scene(float, np.atleast_2d), plain)
    assert same(scene(lambda value: np.full((1, 1), float(value)), np.atleast_2d), plain)
    assert presets.paper(elements=np.array([[2.0, 3.0]]), users=3.0).draw(0).reflected.shape == (3, 6)
