"""Latitudes and longitudes against the ellipsoid's closed forms."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from pyirs._geodesy import local_positions

RADIUS, FLATTENING = 6_378_137, 1 / 298.257223563  # WGS 84


def in_space(latitude, longitude):
    north, east, squared = np.radians(latitude), np.radians(longitude), FLATTENING * (2 - FLATTENING)
    across = RADIUS / np.sqrt(1 - squared * np.sin(north) ** 2)
    return (across * [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), (1 - squared) * np.sin(north)]).T


@pytest.mark.parametrize("origin", [(48.137, 11.575), (-33.87, 151.2), (0, 179.99), (78.2, -15.6), (37.8, 237.6)])
@pytest.mark.parametrize(("away", "error"), [(0, 2e-6), (3.4, 1e-3)])
def test_distances_are_those_on_the_ellipsoid(origin, away, error):
    latitude, longitude = np.add(origin, (away, 0))[:, None] + np.random.default_rng(0).uniform(-0.05, 0.05, (2, 30))
    found = local_positions(latitude=latitude, longitude=(longitude + 180) % 360 - 180, height=0, origin=origin)
    # Over 15 km, a chord is shorter than its geodesic by under one part in a million.
    np.testing.assert_allclose(pdist(found), pdist(in_space(latitude, longitude)), rtol=error)


def test_x_is_east_and_y_is_north():
    east, north = local_positions(latitude=[0, 0.01], longitude=[0.01, 0], height=[3, 25], origin=(0, 0))
    np.testing.assert_allclose([east, north], [(1113.195, 0, 3), (0, 1105.743, 25)], atol=1e-3)
    assert local_positions(latitude=5, longitude=6, height=7, origin=(5, 6)).tolist() == [0, 0, 7]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"origin": (11.5, 48.1)}, "in that order"),
        ({"origin": (48.1, 11.5, 0)}, "is no place"),
        ({"origin": (122, 37)}, "origin's latitude holds 122"),
        ({"latitude": [48, 4807.03]}, "latitude holds 4807"),
        ({"longitude": np.nan}, "longitude holds nan"),
        ({"height": np.inf}, "height"),
        ({"latitude": [48, 48], "height": [1, 2, 3]}, "shapes"),
    ],
)
def test_bad_places_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        local_positions(**{"latitude": 48.1, "longitude": 11.5, "height": 2, "origin": (48.1, 11.5), **change})
