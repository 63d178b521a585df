import warnings

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist, pdist

import pyirs
from pyirs import IRS, URA, BaseStation, HexagonalLayout, Link, LogDistance, Network, User, presets
from pyirs._band_defaults import BandCheck


@pytest.mark.parametrize(("rings", "count"), [(0, 1), (1, 7), (2, 19), (3, 37)])
def test_the_sites_and_their_copies_tile_the_plane(rings, count):
    layout = HexagonalLayout(500, rings=rings)
    sites = layout.sites[:, :2]
    tiled = np.concatenate([sites, *(sites + shift for shift in layout.wrap_around)])
    assert len(sites) == count
    assert pdist(tiled).min() == pytest.approx(500)
    assert (np.isclose(cdist(sites, tiled), 500).sum(1) == 6).all()


def test_with_wrap_around_every_site_is_the_middle_one():
    layout = HexagonalLayout(500)
    users = [User(site + np.array([130, 70, -23.5])) for site in layout.sites]
    network = Network(layout.sectors(power_dbm=40), users=users, wrap_around=layout.wrap_around)
    losses = np.sort(network.drop(0).coupling_loss_db, axis=1)
    assert np.allclose(losses, losses[0])


def test_a_surface_halfway_to_a_copy_of_its_site_hears_the_site_itself():
    budget = presets.tr38901(rings=0, users=60, elements=1).link_budget()
    assert all(row.pattern_db > -40 for row in budget.links if row.receiver.startswith("surfaces"))


def test_an_indoor_users_wall_keeps_the_least_distance():
    region = HexagonalLayout(100, rings=0).region(least_distance=20)
    users = [pyirs.IndoorUser(region)] * 500
    sites = Network(BaseStation((0, 0, 10)), users=users).drop(0)._placed.users
    assert 20 <= min(np.hypot(*site.position[:2]) - site.depth for site in sites) < 21


def test_users_are_uniform_over_the_hexagons():
    layout = HexagonalLayout(200, rings=1)
    region = layout.region(z=2, least_distance=30)
    spots = Network(BaseStation((0, 0, 9)), users=[User(region)] * 4000).drop(0).user_positions
    rng = np.random.default_rng(0)
    assert np.array_equal([region.sample(rng) for _ in range(50)], spots[:50])
    tiled = np.concatenate([layout.sites[:, :2] + shift for shift in [(0, 0), *layout.wrap_around]])
    square = np.random.default_rng(1).uniform(-350, 350, (9000, 2))
    ours, theirs = cdist(spots[:, :2], tiled), cdist(square, tiled)
    theirs = theirs[(theirs.argmin(1) < 7) & (theirs.min(1) >= 30)]
    assert stats.ks_2samp(ours.min(1), theirs.min(1)).pvalue > 1e-3
    assert stats.chisquare(np.bincount(ours.argmin(1))).pvalue > 1e-3


def test_poisson_coverage_is_that_of_andrews_baccelli_and_ganti():
    rng, sirs, counts = np.random.default_rng(0), [], []
    square = pyirs.Rectangle((-500, 500), (-500, 500), 0)
    torus = [(x, y) for x in (-1000, 0, 1000) for y in (-1000, 0, 1000)]
    for _ in range(40):
        sites = pyirs.poisson_sites(square, per_km2=200, rng=rng)
        drawn = Network([*map(BaseStation, sites)], users=[User(square)] * 150, wrap_around=torus).draw(rng)
        power = abs(drawn.direct) ** 2
        own = power[range(150), drawn.serving]
        sirs.append(own / (power.sum(1) - own))
        counts.append(len(sites))
    for threshold, coverage in (0.1, 0.9117), (1, 0.5601), (10, 0.2000):
        shares = (np.array(sirs) > threshold).mean(1)
        assert abs(shares.mean() - coverage) < 3 * stats.sem(shares)
    assert (np.mean(counts), np.var(counts)) == (pytest.approx(200, abs=8), pytest.approx(200, rel=0.6))


def test_surfaces_are_moved_and_turned_with_their_sectors():
    stations = HexagonalLayout(500, rings=1).sectors(power_dbm=40)
    template = pyirs.StarIRS((200, 0, 10), array=URA(2, 2, normal=(-1, 0, 0)), protocol="mode")
    for index, (station, surface) in enumerate(zip(stations, pyirs.in_each_cell(stations, template), strict=True)):
        assert np.allclose(
            np.subtract(surface.position, station.position), 200 * np.array(station.array.normal) - [0, 0, 15]
        )
        assert np.allclose(surface.array.normal, np.negative(station.array.normal))
        assert (surface.station, surface.protocol) == (index, "mode")
    dropped = pyirs.in_each_cell(stations, IRS(pyirs.Disc((200, 0, 10), 9), array=URA(2, 2)))[2]
    assert 0 < np.linalg.norm(dropped.place(np.random.default_rng(0)) - [0, -200, 10]) <= 9


@pytest.mark.parametrize("direction", [(1, 0, 0), (0.6, 0.8, 0), (-1, 0, 0), (0.8, 0, -0.6), (0.48, -0.64, 0.6)])
@pytest.mark.parametrize(("facing", "tilt", "count"), [(30, 12, 10), (-115, 4, 7), (200, -9, 1)])
def test_the_sector_antenna_is_the_reports_element_times_its_column(direction, facing, tilt, count):
    x, y, z = direction
    zenith, azimuth = np.degrees(np.arccos(z)), (np.degrees(np.arctan2(y, x)) - facing + 180) % 360 - 180
    element = 8 - min(min(12 * ((zenith - 90) / 65) ** 2, 30) + min(12 * (azimuth / 65) ** 2, 30), 30)
    column = abs(np.exp(1j * np.pi * np.arange(count) * (z - np.cos(np.radians(90 + tilt)))).sum()) ** 2 / count
    gain = pyirs.SectorAntenna(azimuth_deg=facing, downtilt_deg=tilt, column_elements=count).pattern(
        np.array(direction)
    )
    assert gain == pytest.approx(10 ** (element / 10) * column)


def test_a_sectors_ports_lie_across_it_and_its_peak_is_18_dbi():
    antenna = pyirs.SectorAntenna(2, azimuth_deg=90, downtilt_deg=0)
    assert np.allclose(antenna.element_positions(), [(0.25, 0, 0), (-0.25, 0, 0)])
    assert antenna.pattern(np.array([0, 1.0, 0])) == pytest.approx(10**1.8)


def test_the_sectors_of_a_site_share_their_shadowing():
    network = presets.tr38901(users=50, rings=1)
    for station in network.base_stations:
        station.array.azimuth_deg = 0
    network.direct = Link(pyirs.UrbanMacro() + pyirs.Shadowing(3) + LogDistance(0))
    losses = network.drop(0).coupling_loss_db.reshape(50, 7, 3)
    assert not np.ptp(losses, axis=2).any()


@pytest.mark.parametrize("placement", ["edge", "near", "random"])
def test_the_preset_adds_arrays_fading_and_surfaces(placement):
    options = {"users": 60, "antennas": 2, "rings": 0, "fading": True}
    drawn = presets.tr38901("UMi", elements=4, surface=pyirs.StarIRS, placement=placement, **options).draw(0)
    assert drawn.cascade.shape == (60, 12, 6)
    assert [(model.kind, model.station) for model in drawn.surfaces] == [("star", index) for index in range(3)]
    assert np.array_equal(drawn.direct, presets.tr38901("UMi", **options).draw(0).direct)


@pytest.mark.parametrize(
    ("name", "gigahertz", "given", "assigned", "said"),
    [
        ("UMi", (28, 3.5), {}, {}, "power_dbm and noise_dbm"),
        ("UMa", (6, 6.1), {"noise_dbm": -92}, {}, "power_dbm"),
        ("UMa", (6, 6.1), {}, {"noise_dbm": -90}, "power_dbm"),
        ("InH", (2, 60), {}, {}, "noise_dbm"),
        ("UMa", (2, 60), {"power_dbm": 49, "noise_dbm": -92}, {}, None),
        ("UMa", (2, 6), {}, {}, None),
    ],
)
def test_defaults_that_step_within_a_sweep_are_named(name, gigahertz, given, assigned, said):
    check = BandCheck()
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        for each in gigahertz * 2:
            network = presets.tr38901(name, frequency_hz=each * 1e9, users=1, **given)
            for setting, value in assigned.items():
                setattr(network, setting, value)
            check.see(network)
    assert [str(each.message).endswith(f"give the preset {said}") for each in seen] == [True] * bool(said)
