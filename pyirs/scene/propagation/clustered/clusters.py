"""Steps 5 to 7 of section 7.5: the clusters' delays, powers and angles."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from pyirs._arrays import Real
from pyirs.scene.propagation.clustered.large_scale import LargeScale

WEAKEST = 10 ** (-25 / 10)  # of the strongest cluster's power


class RayClusters(NamedTuple):
    """C clusters of each of L links. Four angles are the azimuth and zenith of departure, then of arrival, in degrees.

    Attributes:
        delays_s: (L, C) after the straight line's.
        powers: (L, C), 0 for a cluster that is left out. With ``specular`` they add up to 1.
        angles: (L, C, 4).
        delay_spreads_s: (L, C) within a cluster. Above 0, its rays are split among three delays.
        ray_spreads: (L, 4) within a cluster.
        xpr_db: (L, 2) the mean and the deviation of the rays' cross-polarization ratio.
        specular: (L,) the line of sight's power, and ``specular_angles``, (L, 4).
    """

    delays_s: Real
    powers: Real
    angles: Real
    delay_spreads_s: Real
    ray_spreads: Real
    xpr_db: Real
    specular: Real
    specular_angles: Real

    @classmethod
    def empty(cls, links: int, clusters: int) -> "RayClusters":
        shapes = (clusters,), (clusters,), (clusters, 4), (clusters,), (4,), (2,), (), (4,)
        return cls(*(np.zeros((links, *shape)) for shape in shapes))

    def put(self, links: Any, part: "RayClusters") -> None:
        """Writes ``part``, which may have fewer clusters, into those links."""
        for whole, values in zip(self, part, strict=True):
            whole[(links, *map(slice, values.shape[1:]))] = values

    def take(self, links: Any) -> "RayClusters":
        return RayClusters(*(values[links] for values in self))


def straight_angles(starts: Real, ends: Real) -> Real:
    """(L, 4) angles of the straight lines between (L, 3) points."""
    x, y, z = (ends - starts).T
    azimuth, zenith = np.degrees([np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)])
    return np.array([azimuth, zenith, azimuth + 180, 180 - zenith]).T


def draw_clusters(
    column: dict[str, Any], large: LargeScale, straight: Real, indoors: bool, rng: np.random.Generator
) -> RayClusters:
    """For links that share a column of table 7.5-6, and whose straight lines have the (L, 4) angles ``straight``."""
    links, k_db = len(straight), large.k_factor_db
    shape, scaling = (links, column["clusters"]), column["delay_scaling"]

    excess = np.sort(rng.standard_exponential(shape))
    excess -= excess[:, :1]
    delays = scaling * large.delay_spread_s[:, None] * excess
    shadowing_db = column["cluster_shadowing_db"] * rng.standard_normal(shape)
    powers = np.exp(-(scaling - 1) * excess - np.log(10) / 10 * shadowing_db)
    kept = powers >= WEAKEST * powers.max(1, keepdims=True)
    powers /= powers.sum(1, keepdims=True)

    specular, relative = np.zeros(links), powers.copy()
    factors = np.tile([column["azimuth_scaling"], column["zenith_scaling"]], (links, 1))
    if k_db is not None:
        specular = 1 / (1 + 10 ** (-k_db / 10))
        delays /= polyval(k_db, [0.7705, -0.0433, 0.0002, 0.000017])[:, None]
        factors[:, 0] *= polyval(k_db, [1.1035, -0.028, -0.002, 0.0001])
        factors[:, 1] *= polyval(k_db, [1.3086, 0.0339, -0.0077, 0.0002])
        relative[:, 0] += 10 ** (k_db / 10)
    fall = np.log(relative.max(1, keepdims=True) / np.maximum(relative, 1e-300))
    away = np.stack([2 / 1.4 * np.sqrt(fall), fall] * 2, axis=2) / np.tile(factors, 2)[:, None]
    angles = away * (2.0 * rng.integers(2, size=away.shape, dtype=np.int8) - 1) + rng.standard_normal(away.shape) / 7
    angles *= large.angle_spreads.T[:, None]
    means = straight.copy()
    if k_db is not None:
        means -= angles[:, 0]  # the first cluster lies on the line of sight
    means[:, 1] += large.zod_offset
    if indoors:
        means[:, 3] = 90

    powers *= kept
    strongest = kept & (powers >= np.sort(powers)[:, -2:-1])
    powers *= ((1 - specular) / powers.sum(1))[:, None]
    within = column["ray_spreads"]
    ray_spreads = np.tile([within["ASD"], 0.0, within["ASA"], within["ZSA"]], (links, 1))
    ray_spreads[:, 1] = 3 / 8 * 10**large.mean_log_zsd
    delay_spreads, xpr_db = strongest * column["cluster_delay_ns"] * 1e-9, np.tile(column["XPR"], (links, 1))
    return RayClusters(delays, powers, angles + means[:, None], delay_spreads, ray_spreads, xpr_db, specular, straight)
