import numpy as np
import pytest

import pyirs

pytestmark = pytest.mark.filterwarnings("error::pyirs.LikelyMistakeWarning")


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "sites.csv").write_text("\n".join(lines), "utf-8")
        return pyirs.read_positions(tmp_path / "sites.csv", **options)

    return read


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("elevation,antenna_height", "612,18"),
        ("Ground elevation (m),Antenna height (m)", "612,18"),
        ("terrain_height,height above ground", "612,18"),
        ("elevation_deg,antenna_height", "-4,18"),
        ("azimuth,elevation,height", "240,-4,18"),
        ("z,elevation (°),azimuth (°)", "18,-4,240"),
        ("z,ground_elevation", "18,612"),
        ("elevation (m),azimuth", "18,240"),
        ("elevation", "18"),
        ("altitude", "18"),
    ],
)
def test_z_is_the_antennas_height(read, names, cells):
    assert read(f"x,y,{names}", f"70,-35,{cells}").tolist() == [[70, -35, 18]]


@pytest.mark.parametrize(
    "names",
    ["az_deg,elev_deg", "azimuth,elevation", "Azimuth (°),Elevation (°)", "tilt,elevation_angle", "a,elevation [rad]",
     "z_velocity,z_rotation", "bearing,elevation\nm,m,deg,deg"],
)  # fmt: skip
def test_pointing_angles_are_skipped(read, names):
    assert read(f"x,y,{names}", "70,-35,240,7", height=18).tolist() == [[70, -35, 18]]


@pytest.mark.parametrize(
    ("names", "cells", "said"),
    [
        ("ground_elevation", "12", "ground's elevation"),
        ("building height", "12", "ground's elevation"),
        ("elevation", "612", "ground's elevation"),
        ("elevation", "-4", "or an angle"),
        ("elevation,azimuth", "7,240", "pointing angle"),
        ("z,antenna_height", "612,18", "'antenna_height' is not added"),
        ("altitude,mast (m)", "40,18", "'mast .m.' is not added"),
        ("elevation,AGL", "40,18", "'AGL' is not added"),
    ],
)
def test_a_doubtful_height_is_named_until_the_columns_are_chosen(read, names, cells, said):
    lines = f"x,y,{names}", f"70,-35,{cells}"
    with pytest.warns(pyirs.LikelyMistakeWarning, match=said):
        points = read(*lines)
    assert read(*lines, columns=("x", "y", names.split(",")[0])).tolist() == points.tolist()


@pytest.mark.parametrize("centre", [(-0.1276, 51.5072), (151.2093, -33.8688), (40.7128, -74.006), (103.8198, 1.3521)])
@pytest.mark.parametrize(("count", "span"), [(1, 0.01), (2, 0.01), (30, 0.3), (30, 3)])
def test_degrees_are_noticed_anywhere_on_the_globe(read, tmp_path, centre, count, span):
    points = (centre + span * np.random.default_rng(count).uniform(-1, 1, (count, 2))).round(6)
    rows = [f"{x},{y}" for x, y in points]
    np.save(tmp_path / "sites.npy", points)
    with pytest.warns(pyirs.LikelyMistakeWarning, match="longitude and latitude in degrees"):
        read("X,Y", *rows, height=30)
    with pytest.warns(pyirs.LikelyMistakeWarning, match="longitude and latitude in degrees"):
        pyirs.read_positions(tmp_path / "sites.npy", variable="sites[K,2]", height=30)
    assert read("X (m),Y (m)", *rows, height=30).tolist() == read(*rows, height=30, unit="m").tolist()


def test_users_in_a_room_are_not_taken_for_degrees(read):
    for count in (1, 4, 50):
        points = np.random.default_rng(count).uniform((29, 20), (35, 26), (count, 2))
        assert read(*(f"{x},{y}" for x, y in points), height=1.5)[:, :2].tolist() == points.tolist()
