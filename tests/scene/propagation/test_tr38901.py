import math
import warnings

import numpy as np
import pytest
from scipy import stats

import pyirs
from pyirs import BaseStation, IndoorOffice, IndoorUser, Link, Network, RuralMacro, UrbanMacro, UrbanMicro, User

# From ns-3's three-gpp-propagation-loss-model-test-suite.cc, at 5 GHz for a user at 1.5 m:
# the station's height, then each ground distance's loss with and without line of sight.
NS3 = {
    UrbanMacro: (
        25,
        {10: (72.938, 82.5131), 100: (86.2362, 106.1356), 1000: (109.7252, 144.7641), 5000: (137.6794, 172.0753)},
    ),
    UrbanMicro: (
        10,
        {10: (69.8591, 76.7563), 100: (88.4122, 107.9432), 1000: (119.3114, 143.1886), 5000: (147.2696, 167.8617)},
    ),
    RuralMacro: (35, {10: (77.3784, 77.3784), 100: (87.2965, 95.7718), 1000: (108.5577, 133.5223)}),
    IndoorOffice: (3, {1: (50.8072, 50.8072), 10: (63.763, 73.1894), 50: (75.775, 99.7824), 100: (80.9802, 111.3062)}),
}


def scene(loss, height, users, frequency_hz=5e9):
    return Network(
        BaseStation((0, 0, height)), users=users, direct=Link(loss, pyirs.LineOfSight()), frequency_hz=frequency_hz
    )


def ring(ground, z=1.5):
    return pyirs.Ring((0, 0, z), ground, ground)


def losses(loss, ground, z=1.5, count=3000, user=User, **options):
    return scene(loss, NS3[type(loss)][0], [user(ring(ground, z))] * count, **options).drop(0).coupling_loss_db[:, 0]


@pytest.mark.parametrize("kind", NS3)
@pytest.mark.parametrize("visible", [True, False])
def test_the_values_of_ns3_link_by_link_and_as_a_table(kind, visible):
    height, values = NS3[kind]
    network = scene(kind(line_of_sight=visible, shadowing=False), height, [User(ring(x)) for x in values] * 3)
    expected = pytest.approx([pair[not visible] for pair in values.values()] * 3, abs=1e-3)
    assert -20 * np.log10(abs(network.draw(0).direct[:, 0])) == expected
    assert network.drop(0).coupling_loss_db[:, 0] == expected


def table_7_4_1(kind, x, f, high, low, h=12, w=31):
    """The report's two columns, for f in GHz and an environment 1 m high."""
    lg, d = math.log10, math.hypot(x, high - low)
    b = 4 * (high - 1) * (low - 1) * f / 0.3
    if kind is UrbanMacro:
        clear = 28 + 20 * lg(f) + (22 * lg(d) if x <= b else 40 * lg(d) - 9 * lg(b**2 + (high - low) ** 2))
        return clear, 13.54 + 39.08 * lg(d) + 20 * lg(f) - 0.6 * (low - 1.5)
    if kind is UrbanMicro:
        clear = 32.4 + 20 * lg(f) + (21 * lg(d) if x <= b else 40 * lg(d) - 9.5 * lg(b**2 + (high - low) ** 2))
        return clear, 22.4 + 35.3 * lg(d) + 21.3 * lg(f) - 0.3 * (low - 1.5)
    if kind is IndoorOffice:
        return 32.4 + 17.3 * lg(d) + 20 * lg(f), 17.3 + 38.3 * lg(d) + 24.9 * lg(f)

    def near(d):
        buildings = min(0.03 * h**1.72, 10) * lg(d) - min(0.044 * h**1.72, 14.77) + 0.002 * lg(h) * d
        return 20 * lg(40 * math.pi * d * f / 3) + buildings

    b = 2 * math.pi * high * low * f / 0.3
    hidden = 161.04 - 7.1 * lg(w) + 7.5 * lg(h) - (24.37 - 3.7 * (h / high) ** 2) * lg(high)
    hidden += (43.42 - 3.1 * lg(high)) * (lg(d) - 3) + 20 * lg(f) - 3.2 * lg(11.75 * low) ** 2 + 4.97
    return near(d) if x <= b else near(b) + 40 * lg(d / b), hidden


@pytest.mark.parametrize("gigahertz", [0.7, 4.1, 26])
@pytest.mark.parametrize(
    ("kind", "high", "far"),
    [(UrbanMacro, 25, 4000), (UrbanMicro, 10, 4000), (RuralMacro, 52, 4900), (IndoorOffice, 4, 140)],
)
def test_the_reports_table_at_other_frequencies_and_heights(kind, high, far, gigahertz):
    spots = [(x, low) for x in np.geomspace(12, far, 5) for low in (1.7, 8)]
    clear, hidden = np.array([table_7_4_1(kind, x, gigahertz, high, low) for x, low in spots]).T
    town = {"building_height": 12, "street_width": 31} if kind is RuralMacro else {}
    for visible, expected in (True, clear), (False, np.maximum(clear, hidden)):
        loss = kind(line_of_sight=visible, shadowing=False, **town)
        network = scene(loss, high, [User(ring(*spot)) for spot in spots], gigahertz * 1e9)
        assert -20 * np.log10(abs(network.draw(0).direct[:, 0])) == pytest.approx(expected)
        assert network.drop(0).coupling_loss_db[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("count", [1, 30])  # link by link, and as a table
@pytest.mark.parametrize(
    ("options", "user", "said"),
    [
        ({"line_of_sight": False}, User(ring(5100)), "5 km"),
        ({}, User(ring(9000)), "5 km"),
        ({}, IndoorUser(ring(900), max_depth=500), "10 m indoors"),
        ({}, IndoorUser(ring(900), max_depth=10, high_loss=1), "low-loss"),
        ({"line_of_sight": False}, User(ring(5000)), None),
        ({"line_of_sight": True}, User(ring(9000)), None),
        ({"extrapolate": True}, User(ring(9000)), None),
        ({}, IndoorUser(ring(900), max_depth=10), None),
    ],
)
def test_rural_macro_warns_past_the_limits_that_depend_on_the_draw(options, user, said, count):
    for method in "draw", "drop":
        with warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always")
            getattr(scene(RuralMacro(**options), 35, [user] * count), method)(0)
        assert [said in str(each.message) for each in seen] == [True] * bool(said)


@pytest.mark.parametrize("frequency_hz", [4e8, 1.4e11])
def test_the_building_loss_warns_outside_the_reports_band(frequency_hz):
    with pytest.warns(pyirs.LikelyMistakeWarning, match="0.5 to 100 GHz"):
        scene(pyirs.FreeSpace(), 9, [IndoorUser(ring(50))], frequency_hz).draw(0)


def test_rural_macro_falls_by_40_db_a_decade_past_its_breakpoint():
    loss, knee = RuralMacro(line_of_sight=True, shadowing=False), 2 * math.pi * 35 * 1.5 / 0.6
    before, after, far = (losses(loss, x, count=1, frequency_hz=5e8)[0] for x in (knee - 0.01, knee + 0.01, 10 * knee))
    assert (after - before, far - after) == pytest.approx((0, 40), abs=0.05)


@pytest.mark.parametrize(
    ("kind", "ground", "z", "share"),
    [
        (UrbanMacro, 17, 1.5, 1),
        (UrbanMacro, 100, 1.5, 0.3477),
        (UrbanMacro, 100, 22.5, 0.3477 * 1.5943),
        (RuralMacro, 1010, 1.5, 1 / math.e),
        (IndoorOffice, 40, 1, 0.6100),
        (IndoorOffice, 100, 1, 0.4244),
    ],
)
def test_the_probability_of_a_line_of_sight(kind, ground, z, share):
    hidden = losses(kind(line_of_sight=False, shadowing=False), ground, z, count=1)
    assert (losses(kind(shadowing=False), ground, z) < hidden - 1e-6).mean() == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(
    ("kind", "ground", "sigmas"),
    [(UrbanMacro, 100, (4, 6)), (RuralMacro, 100, (4, 8)), (RuralMacro, 6000, (6, 8)), (IndoorOffice, 30, (3, 8.03))],
)
@pytest.mark.filterwarnings("ignore:RuralMacro holds up to 5 km")
def test_shadowing(kind, ground, sigmas):
    assert [losses(kind(line_of_sight=each), ground).std() for each in (True, False)] == pytest.approx(sigmas, rel=0.05)


def test_a_high_user_draws_the_environments_height():
    drawn = losses(UrbanMacro(line_of_sight=True, shadowing=False), 600, 22.5, frequency_hz=5e8)
    c = 0.95**1.5 * 1.25 * 6**3 * math.exp(-4)
    d, knees = (
        math.hypot(600, 2.5),
        [4 * (25 - h) * (22.5 - h) / 0.6 for h in (15, 18, 21)],
    )  # that of 12 m lies farther
    far = [28 + 40 * math.log10(d) + 20 * math.log10(0.5) - 9 * math.log10(knee**2 + 2.5**2) for knee in knees]
    assert [np.isclose(drawn, loss).mean() for loss in far] == pytest.approx([c / (1 + c) / 4] * 3, abs=0.03)


@pytest.mark.parametrize("gigahertz", [0.8, 6, 39])
@pytest.mark.parametrize(("high_loss", "sigma_db"), [(0, 4.4), (1, 6.5)])
def test_building_loss(high_loss, sigma_db, gigahertz):
    glass, share = (23 + 0.3 * gigahertz, 0.7) if high_loss else (2 + 0.2 * gigahertz, 0.3)
    wall_db = 5 - 10 * math.log10(share * 10 ** (-glass / 10) + (1 - share) * 10 ** (-(5 + 4 * gigahertz) / 10))
    loss, options = UrbanMacro(line_of_sight=True, shadowing=False), {"frequency_hz": gigahertz * 1e9}
    extra = losses(loss, 100, user=lambda at: IndoorUser(at, high_loss=high_loss), **options) - losses(
        loss, 100, **options
    )
    rng = np.random.default_rng(1)
    expected = wall_db + sigma_db * rng.standard_normal(9000) + 0.5 * rng.uniform(0, 25, (2, 9000)).min(0)
    assert stats.ks_2samp(extra, expected).pvalue > 1e-3


def test_indoor_users_have_floors_and_their_own_shadowing():
    users = [IndoorUser(ring(100), probability=0.8, floors=(4, 8))] * 4000
    heights = scene(UrbanMacro(), 25, users).drop(0).user_positions[:, 2]
    expected = [0.2 * (n == 1) + 0.8 * np.mean([(n <= floors) / floors for floors in range(4, 9)]) for n in range(1, 9)]
    assert [np.mean(heights == 3 * n + 1.5) for n in range(8)] == pytest.approx(expected, abs=0.02)
    shadowed, plain = (losses(UrbanMacro(shadowing=each), 100, user=IndoorUser) for each in (True, False))
    assert (shadowed - plain).std() == pytest.approx(7, rel=0.05)


def test_one_building_loss_holds_for_all_of_a_users_links():
    network = pyirs.presets.paper()
    before = network.link_budget().links
    network.users = [IndoorUser(user.position) for user in network.users]
    extra = [now.loss_db - was.loss_db for was, now in zip(before, network.link_budget().links, strict=True)]
    assert extra[:2] == pytest.approx(extra[3:])
    assert extra[0] > extra[2] == 0


def test_a_table_names_the_link_that_is_out_of_range():
    users = [User((x, 0, 1.5)) for x in (*range(20, 30), 5)]
    with pytest.raises(ValueError, match=r"ground distance.*base_station -> users\[10\] has 5 m"):
        scene(UrbanMacro(), 25, users).drop(0)
