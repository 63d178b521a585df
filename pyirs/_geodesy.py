"""Turns latitudes and longitudes into a scene's metres."""

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real

MAX_DISTANCE = 400_000  # metres from the origin: up to here, the projection stretches no distance by 0.1%


def local_positions(*, latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike, origin: ArrayLike) -> Real:
    """(..., 3) positions in metres, with x to the east and y to the north of ``origin``.

    A place at the geodesic distance d and the bearing α from the origin, on the WGS 84 ellipsoid, lies at
    ``(d sin α, d cos α, height)``. That is the azimuthal equidistant projection, so the earth's bulge is left out.

    Args:
        latitude: Degrees north: one value, or an array.
        longitude: Degrees east.
        height: Metres. It becomes z as it is.
        origin: (latitude, longitude) of the point x = y = 0, within 400 km of every place.
    """
    from pyproj import Geod

    centre = _checks.frozen_array("origin", origin, float)
    if centre.shape != (2,):
        raise ValueError(f"origin={origin!r} is no place: give (latitude, longitude) in degrees")
    _degrees("origin's latitude", centre[0], 90)
    _degrees("origin's longitude", centre[1], 360)
    heights = _checks.frozen_array("height", height, float)
    if not np.isfinite(heights).all():
        raise ValueError("height holds NaN or infinity: give metres")
    given = _degrees("latitude", latitude, 90), _degrees("longitude", longitude, 360), heights
    try:
        north, east, up, *start = np.broadcast_arrays(*given, *centre)
    except ValueError:
        shapes = ", ".join(str(each.shape) for each in given)
        raise ValueError(f"latitude, longitude and height have the shapes {shapes}: give one for each place") from None
    bearing, _, distance = Geod(ellps="WGS84").inv(*(each.ravel().tolist() for each in (*start[::-1], east, north)))
    if max(distance, default=0) > MAX_DISTANCE:
        far = np.argmax(distance)
        raise ValueError(
            f"latitude {north.flat[far]:g}, longitude {east.flat[far]:g} is {distance[far] / 1e3:,.0f} km from "
            f"origin=({centre[0]:g}, {centre[1]:g}), past the limit of {MAX_DISTANCE // 1000} km: "
            "check that the origin is (latitude, longitude), in that order"
        )
    angle, radius = np.radians(bearing).reshape(up.shape), np.reshape(distance, up.shape)
    return np.stack([radius * np.sin(angle), radius * np.cos(angle), up], axis=-1)


def _degrees(name: str, value: ArrayLike, most: int) -> Real:
    degrees = _checks.frozen_array(name, value, float)
    if (outside := ~(np.abs(degrees) <= most)).any():
        raise ValueError(f"{name} holds {degrees[outside][0]:g}: give decimal degrees, from -{most} to {most}")
    return degrees
