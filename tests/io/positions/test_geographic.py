import numpy as np
import pytest
from pyproj import Geod

import pyirs

ORIGIN = (-33.45, -70.66)
LATITUDES, LONGITUDES = np.array([-33.4375, -33.5125]), np.array([-70.65, -70.7025])
EXPECTED = pyirs.local_positions(latitude=LATITUDES, longitude=LONGITUDES, height=[25, 1.5], origin=ORIGIN)


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "sites.csv").write_text(text, encoding="utf-8")
        return pyirs.read_positions(tmp_path / "sites.csv", **{"origin": ORIGIN} | options)

    return from_text


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lat,lon,height\n-33.4375,-70.65,25\n-33.5125,-70.7025,1.5", {}),
        ("Sites\n\nID;LONGITUDE (°);Latitude (°);Height (cm)\n1;-70,65;-33,4375;2500\n2;-70,7025;-33,5125;150", {}),
        ("x,y,lat,lng,z\nm,m,deg,deg,m\n5,6,-33.4375,-70.65,25\n7,8,-33.5125,-70.7025,1.5\nMean,,-33,-70,13", {}),
        ("lat\tlon\th\n33°26'15\"S\t70°39'W\t25\nS 33° 30′ 45″\t70:42:09 W\t1.5", {}),
        ("lat,NS,lon,EW,height\n33.4375,S,70.65,W,25\n33.5125,S,70.7025,W,1.5", {}),
        ("X,Y,mast\n-70.65,-33.4375,25\n-70.7025,-33.5125,1.5", {"columns": ("Y", "X", "mast")}),
        ("25 -3.34375E+01 289.35\n1.5 -33.5125 289.2975", {"columns": (1, 2, 0)}),
        ("lat,lon,h\n-33.4375,-70.65,25\n-33.5125,-70.7025,1.5", {"columns": (0, 1, 2)}),
    ],
)
def test_tables(read, text, options):
    positions = read(text, **options)
    np.testing.assert_allclose(positions, EXPECTED, atol=1e-5)
    geodesic = Geod(ellps="WGS84").line_length(LONGITUDES, LATITUDES)
    assert np.linalg.norm(np.diff(positions[:, :2], axis=0)) == pytest.approx(geodesic, rel=1e-6)


def test_arrays(save):
    path = save("v7.mat", Lat=LATITUDES, Lon=LONGITUDES, height=[2500, 150])
    np.testing.assert_allclose(pyirs.read_positions(path, origin=ORIGIN, unit="cm"), EXPECTED)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("lat,lon\n-33.4,-70.6", {"origin": None}, "give origin="),
        ("lat,lon\n-33.4,-70.6", {"origin": ORIGIN[::-1]}, "in that order"),
        ("x,y\n-70.6,-33.4", {}, "no line names"),
        ("-33.4,-70.6", {}, "no line names"),
        ("lat,lon\n-33.4,-70.6\n-334.5,-70.6", {}, "line 3: the latitude is '-334.5'"),
        ("lat,lon\n-33.4,-70.6\n,-70.6", {}, "line 3: the latitude is ''"),
        ("lat,lon\n-33.4,-70.6\n33°61'S,-70.6", {}, "line 3: the latitude"),
        ("lat,lon\n70.6W,-33.4", {}, "line 2: the latitude"),
        ("lat,lon (W)\n51.5,0.1", {"origin": (51.5, 0)}, "not in degrees north or east"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, height=1.5, **options)
