import matplotlib.pyplot as plt
import numpy as np
import pytest

import pyirs
from pyirs import URA, BaseStation, User, presets


def test_the_layout_shows_the_drawn_positions_regions_and_walls():
    paper = presets.paper()
    regions = pyirs.Rectangle((0, 9), (1, 5), 1), pyirs.Disc((40, 9, 1), 3), pyirs.Ring((9, 30, 1), 2, 5)
    paper.users = [*map(User, regions), User(pyirs.Clusters([(50, 0, 1)], spread=1))]
    paper.direct.loss += pyirs.Wall((20, -9), (20, 9))
    ax = paper.plot(rng=3)
    ax.figure.canvas.draw()
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    positions = paper.link_budget(3).positions
    assert np.array_equal(lines["User"], [positions[f"users[{k}]"][:2] for k in range(4)])
    assert lines["Wall"].tolist() == [[20, -9], [20, 9]]
    assert lines["User region"].mean(0) == pytest.approx([50, 0], abs=0.3)
    assert "Blocked link" in lines
    assert len(ax.patches) == 3
    assert presets.paper(elements=0).plot(ax=ax) is ax
    plt.close(ax.figure)


def points(ax, label):
    return sorted(point for line in ax.lines if line.get_label() == label for point in line.get_xydata().tolist())


def test_the_layout_shows_each_kind_of_surface_and_who_is_behind():
    surfaces = [
        pyirs.StarIRS((35, 35, 10), array=URA(2, 2)),
        pyirs.ActiveIRS((5, 60, 10), array=URA(2, 2), power_dbm=0, noise_dbm=-90),
        pyirs.ConnectedIRS((15, 60, 10), array=URA(2, 2)),
        pyirs.ElementIRS((25, 60, 10), array=URA(2, 2), states=[1, -1]),
    ]
    ax = pyirs.Network(BaseStation((0, 0, 10)), users=[User((30, 20, 1)), User((40, 50, 1))], surfaces=surfaces).plot()
    ax.figure.canvas.draw()
    for kind, surface in zip(("STAR", "Active", "Connected", "Element"), surfaces, strict=True):
        assert points(ax, f"{kind} surface") == [list(surface.position[:2])]
    assert (points(ax, "User"), points(ax, "User behind a surface")) == ([[30, 20]], [[40, 50]])
    plt.close(ax.figure)


def test_several_stations_show_their_own_links_and_colour_their_users():
    stations, users = [BaseStation((x, 0, 10)) for x in (0, 100)], [User((x, 9, 1)) for x in (90, 10)]
    ax = pyirs.Network(stations, users=users).plot()
    links = [line.get_xydata().tolist() for line in ax.lines if line.get_label() == "Direct link"]
    assert links == [[[0, 0], [10, 9]], [[100, 0], [90, 9]]]
    colors = {line.get_xdata()[0]: line.get_color() for line in ax.lines if len(line.get_xdata()) == 1}
    assert colors[0] == colors[10] != colors[90] == colors[100]
    plt.close(ax.figure)
