"""One link's paths, as users see them."""

from dataclasses import dataclass

import numpy as np

from pyirs._arrays import Real


@dataclass(frozen=True, eq=False)
class LinkPaths:
    """What :meth:`Drop.paths` returns: the P rays of one link. A line of sight comes first.

    Attributes:
        delays_s: (P,) times of flight, the straight line's included.
        powers: (P,) shares of the link's power, without any pattern. They add up to 1.
        departure_deg: (P, 2) azimuth from +x towards +y, −180 to 180, and zenith from +z. NaN for a tap of a
            :class:`TDL`, which has no direction.
        arrival_deg: (P, 2) the same, seen from the receiver towards where the ray comes from.
    """

    delays_s: Real
    powers: Real
    departure_deg: Real
    arrival_deg: Real


def angles_deg(directions: Real) -> Real:
    """(P, 2) azimuth and zenith of (P, 3) vectors."""
    x, y, z = directions.T
    return np.degrees(np.c_[np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)])
