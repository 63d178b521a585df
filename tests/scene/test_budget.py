import numpy as np
import pytest

import pyirs
from pyirs import IRS, URA, BaseStation, Blocked, User, presets


def test_the_link_budget_matches_a_draw_without_fading():
    network = presets.paper(users=3)
    network.surfaces += (IRS((40, 0, 8), array=URA(2, 2, normal=(0, 1, 0), element_pattern=lambda angle: 0.5)),)
    for link in (network.direct, network.incident, network.reflected):
        link.loss, link.fading = link.loss + pyirs.Shadowing(5), pyirs.LineOfSight()
    budget, drawn = network.link_budget(7), network.draw(7)
    amplitudes = np.c_[np.abs(drawn.direct), np.abs(drawn.cascade).sum(1)]
    snrs = 10 * np.log10(amplitudes**2 * drawn.power_w / drawn.noise_w)
    assert np.allclose([(row.direct_snr_db, row.reflected_snr_db) for row in budget.users], snrs)
    assert "one placement" in str(budget)


def test_the_link_budget_prints_every_link(paper):
    paper.direct.loss = Blocked()
    rows = [line.split() for line in str(paper.link_budget()).splitlines()]
    assert ["base_station", "->", "surfaces[0]", "50.0", "64.0", "0.0"] in rows
    assert ["users[0]", "-inf", "36.3"] in rows
    assert not paper.link_budget().notes


@pytest.mark.parametrize(("distance", "near"), [(23.9, True), (24.1, False)])
def test_the_near_field_begins_at_the_fraunhofer_distance(paper, distance, near):
    paper.surfaces = [IRS((0, 50, 10), array=URA(1, 21))]  # 10 λ wide: 2 D² / λ = 23.98 m
    paper.users = [User((0, 50 - distance, 10))]
    budget = paper.link_budget()
    assert [row.near_field for row in budget.links] == [False, False, near]
    assert ('users[0] is in the near field, within 24 m: use wavefront="spherical"' in str(budget)) == near


def test_the_link_budget_notes_a_user_behind_the_surface(paper):
    paper.users[1].position = (40, 50, 1.5)
    assert "users[1] and base_station are on opposite sides of surfaces[0]" in paper.link_budget().notes[0]
    paper.surfaces[0].array.element_pattern = pyirs.CosinePattern()
    with pytest.warns(pyirs.BehindSurfaceWarning):
        assert paper.link_budget().notes == ("users[1] is behind surfaces[0].",)


def without_fading(network):
    for link in network.direct, network.incident, network.reflected:
        link.loss, link.fading = link.loss + pyirs.Shadowing(5), pyirs.LineOfSight()
    return network


def test_the_budget_of_two_cells_matches_a_draw():
    stations = [BaseStation((0, 0, 10)), BaseStation((100, 0, 10), power_dbm=20)]
    users = [User(pyirs.Disc((x, 10, 1.5), 9)) for x in (15, 85, 50)]
    surfaces = [IRS((50, 30, 10), array=URA(2, 2))]
    network = without_fading(pyirs.Network(stations, users=users, surfaces=surfaces, noise_dbm=[-100, -90, -95]))
    budget, drawn = network.link_budget(4), network.draw(4)
    own, powers = (range(3), drawn.serving), np.array([0.01, 0.1])
    direct, aligned = abs(drawn.direct) ** 2 * powers, abs(drawn.cascade).sum(1) ** 2 * powers
    assert np.allclose([row[1:] for row in budget.users], 10 * np.log10([direct[own], aligned[own]] / drawn.noise_w).T)
    sinr = direct[own] / (direct.sum(1) - direct[own] + drawn.noise_w)
    assert [row.sinr_db for row in budget.cells] == pytest.approx(10 * np.log10(sinr))
    assert [row.station for row in budget.cells] == [f"base_stations[{index}]" for index in drawn.serving]
    network.association = "joint"
    joint = network.link_budget(4)
    assert joint.cells[0].station == "all"
    assert joint.users[0].direct_snr_db == pytest.approx(20 * np.log10(np.sqrt(direct[0] / 1e-13).sum()))


@pytest.mark.parametrize("max_gain_db", [None, 10])
def test_an_active_surface_has_the_snr_of_its_aligned_design(paper, max_gain_db):
    surface = pyirs.ActiveIRS((35, 35, 10), array=URA(2, 4), power_dbm=0, noise_dbm=-80, max_gain_db=max_gain_db)
    paper.users, paper.surfaces, paper.direct.loss = paper.users[:1], [surface], Blocked()
    drawn = without_fading(paper).draw(0)
    design = pyirs.SDMASolution(drawn, phases=-np.angle(drawn.cascade[0, :, 0]), beamformers=[[0.1]])
    assert paper.link_budget().users[0].reflected_snr_db == pytest.approx(10 * np.log10(2**design.min_rate - 1))


def test_the_budget_names_the_kind_and_who_is_behind(paper):
    paper.users[1].position = (40, 50, 1.5)
    paper.surfaces = [pyirs.StarIRS((35, 35, 10), array=URA(2, 2, element_pattern=pyirs.CosinePattern()))]
    budget = paper.link_budget()
    assert budget.surfaces == (("surfaces[0]", "star", 4, "base_station", ("users[1]",)),)
    assert str(budget).splitlines()[-1].split() == ["surfaces[0]", "star", "4", "base_station", "users[1]"]
    assert not budget.notes
    paper.base_station = [paper.base_station, BaseStation((0, 200, 10))]
    assert "base_stations[1] and base_stations[0] are on opposite sides" in paper.link_budget().notes[0]


def test_a_large_budget_prints_its_first_rows_and_keeps_all():
    budget = presets.tr38901(rings=0, users=40).link_budget()
    assert len(budget.links) == 120
    assert "... and 20 more in .links" in str(budget)
