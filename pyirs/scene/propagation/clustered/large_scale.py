"""Step 4 of section 7.5: each link's spreads, shadowing and K-factor, correlated with each other and between users."""

from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.scene.parts.indoor import FLOOR_HEIGHT
from pyirs.scene.propagation.clustered import tables

MAX_CORRELATED_USERS = 5000
MOST_DEGREES = {"ASD": 104, "ZSD": 52, "ASA": 104, "ZSA": 52}


class LargeScale(NamedTuple):
    """Of L links in one state.

    Attributes:
        shadowing: (L,) standard normal. Positive means more power.
        k_factor_db: (L,), or None without a line of sight.
        delay_spread_s: (L,).
        angle_spreads: (4, L) ASD, ZSD, ASA and ZSA in degrees.
        mean_log_zsd: (L,) the mean of lg ZSD.
        zod_offset: (L,) in degrees.
    """

    shadowing: Real
    k_factor_db: Real | None
    delay_spread_s: Real
    angle_spreads: Real
    mean_log_zsd: Real
    zod_offset: Real


def draw_large_scale(
    scenario: str,
    state: str,
    frequency_hz: float,
    site: Index,
    receiver: Index,
    ends: tuple[Real, Real],
    outdoor_los: Any,
    rng: np.random.Generator,
) -> LargeScale:
    """For links between the (L, 3) ``ends``. ``outdoor_los`` tells which have a line of sight up to the building."""
    column = tables.parameters(scenario, state, frequency_hz)
    names = list(column["distances"])
    correlations = np.eye(len(names))
    for first, second, value in column["correlations"]:
        i, j = names.index(first), names.index(second)
        correlations[i, j] = correlations[j, i] = value
    floors = ends[1][:, 2] // FLOOR_HEIGHT if state == "O2I" else np.zeros(len(site))
    fields = np.empty((len(names), len(site)))
    for floor in np.unique(floors):
        own = floors == floor
        fields[:, own] = _fields(list(column["distances"].values()), site[own], receiver[own], ends[1][own, :2], rng)
    normal = dict(zip(names, np.linalg.cholesky(correlations) @ fields, strict=True))

    mean_log_zsd, deviation, offset = _zenith_of_departure(scenario, state, frequency_hz, *ends, outdoor_los)
    moments = column | {"ZSD": (mean_log_zsd, deviation)}
    drawn = {name: moments[name][0] + moments[name][1] * normal[name] for name in names if name != "SF"}
    angle_spreads = np.array([np.minimum(10 ** drawn[name], most) for name, most in MOST_DEGREES.items()])
    return LargeScale(normal["SF"], drawn.get("K"), 10 ** drawn["DS"], angle_spreads, mean_log_zsd, offset)


def _fields(distances: list[float], site: Index, receiver: Index, places: Real, rng: np.random.Generator) -> Real:
    """(distances, L) standard normals. Two of one site that end d apart are correlated by ``exp(-d / distance)``."""
    _, first, user = np.unique(receiver, return_index=True, return_inverse=True)
    sites, site = np.unique(site, return_inverse=True)
    if len(first) > MAX_CORRELATED_USERS:
        raise ValueError(
            f"Clustered fading correlates at most {MAX_CORRELATED_USERS} users outdoors or on one floor, and this drop "
            f"has {len(first)}: use more drops of fewer users"
        )
    x, y = places[first].T
    apart = np.sqrt(np.subtract.outer(x, x) ** 2 + np.subtract.outer(y, y) ** 2)
    fields = rng.standard_normal((len(distances), len(first), len(sites)))
    for distance in set(distances):
        # The floor spares the factorization slow subnormal numbers, and the diagonal allows for users at one point.
        covariance = np.exp(np.maximum(apart / -distance, -40))
        covariance.flat[:: len(first) + 1] += 1e-10
        own = np.equal(distances, distance)
        fields[own] = np.linalg.cholesky(covariance) @ fields[own]
    return fields[:, user, site]


def _zenith_of_departure(
    scenario: str, state: str, frequency_hz: float, starts: Real, ends: Real, los: Any
) -> tuple[Real, Any, Real]:
    """Tables 7.5-7 to 7.5-10: the mean and the deviation of lg ZSD, and the offset of the zenith in degrees."""
    ground, h_tx, h_rx = np.hypot(*(ends - starts).T[:2]), starts[:, 2], ends[:, 2]
    log_f, km = tables.log_frequency(scenario, frequency_hz), ground / 1000
    deviation: Any
    if scenario == "UMa":
        mean = np.maximum(-0.5, -2.1 * km - 0.01 * (h_rx - 1.5) + np.where(los, 0.75, 0.9))
        exponent = (0.208 * log_f - 0.782) * np.log10(np.maximum(25, ground)) - 0.13 * log_f + 2.03
        deviation, offset = np.where(los, 0.4, 0.49), 7.66 * log_f - 5.96 - 10 ** (exponent - 0.07 * (h_rx - 1.5))
    elif scenario == "UMi":
        seen = np.maximum(-0.21, -14.8 * km + 0.01 * abs(h_rx - h_tx) + 0.83)
        mean = np.where(los, seen, np.maximum(-0.5, -3.1 * km + 0.01 * np.maximum(h_rx - h_tx, 0) + 0.2))
        deviation, offset = 0.35, -(10 ** (3.3 - 1.5 * np.log10(np.maximum(10, ground))))
    elif scenario == "RMa":
        los = state == "LOS"  # its O2I links have a column of their own, equal to that without line of sight
        mean = np.maximum(-1, (0.22 - 0.17 * km if los else 0.28 - 0.19 * km) - 0.01 * (h_rx - 1.5))
        deviation, offset = 0.34 if los else 0.3, np.degrees(np.arctan2(31.5, ground) - np.arctan2(33.5, ground))
    else:
        mean = np.where(los, 2.228 - 1.43 * log_f, 1.08)
        deviation, offset = np.where(los, 0.13 * log_f + 0.3, 0.36), np.zeros(len(ground))
    return mean, deviation, np.where(los, 0.0, offset)
