"""Steps 7 to 10 of section 7.5: the rays of each cluster, their random coupling, polarization and phases."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs._ext.fading.trigonometry import phasors
from pyirs.scene.propagation.clustered.clusters import RayClusters

# Table 7.5-3, in the order of table 7.5-5's three sub-clusters.
SUB_CLUSTERS = (0.0447, 0.1413, 0.2492, 0.3715, 2.1551), (0.5129, 0.6797, 1.5195), (0.8844, 1.1481)
OFFSETS = np.array([sign * offset for part in SUB_CLUSTERS for offset in part for sign in (1, -1)])
SUB_CLUSTER = np.repeat(np.arange(3), [2 * len(part) for part in SUB_CLUSTERS])
SUB_CLUSTER_DELAYS = 1.28 * SUB_CLUSTER
RAYS = len(OFFSETS)
ORDERS = 4096


class Rays(NamedTuple):
    """P rays of some links, link by link.

    Attributes:
        link: (P,).
        powers, delays_s: (P,).
        departure, arrival: (3, P) unit vectors, each pointing away from its own end.
    """

    link: Index
    powers: Real
    delays_s: Real
    departure: Real
    arrival: Real


def draw_coupling(clusters: RayClusters, rng: np.random.Generator) -> Index:
    """Step 8. (L, C, 4): the order in which a cluster's rays take the offsets of each angle, as a row of a table."""
    return rng.integers(ORDERS, size=clusters.angles.shape) + ORDERS * (clusters.delay_spreads_s > 0)[..., None]


@cache
def _shuffled_offsets() -> Real:
    """Shuffled over all rays, and then within each sub-cluster. Looking one up is far quicker than shuffling."""
    keys = np.random.default_rng(38901).random((2, ORDERS, RAYS))
    keys[1] += SUB_CLUSTER
    return OFFSETS[keys.reshape(-1, RAYS).argsort()]


def scattered_rays(clusters: RayClusters, coupling: Index) -> Rays:
    link, _ = kept = np.nonzero(clusters.powers)
    angles = _shuffled_offsets().take(coupling[kept].T, 0)
    angles *= np.radians(clusters.ray_spreads[link].T)[..., None]
    angles += np.radians(clusters.angles[kept].T)[..., None]
    delays = clusters.delays_s[kept][:, None] + clusters.delay_spreads_s[kept][:, None] * SUB_CLUSTER_DELAYS
    powers = (clusters.powers[kept] / RAYS).repeat(RAYS)
    return Rays(link.repeat(RAYS), powers, delays.ravel(), *_directions(angles.reshape(4, -1)))


def specular_rays(clusters: RayClusters) -> Rays:
    link = np.flatnonzero(clusters.specular)
    directions = _directions(np.radians(clusters.specular_angles[link].T))
    return Rays(link, clusters.specular[link], np.zeros(len(link)), *directions)


def _directions(radians: Real) -> Real:
    """(2, 3, P) from (4, P) angles. A zenith past a pole is folded back, and keeps its azimuth."""
    turns = phasors(radians)
    azimuth, zenith = turns[::2], turns[1::2]
    directions, level = np.empty((2, 3, radians.shape[1])), np.abs(zenith.imag)
    np.multiply(level, azimuth.real, out=directions[:, 0])
    np.multiply(level, azimuth.imag, out=directions[:, 1])
    directions[:, 2] = zenith.real
    return directions


def draw_leakage(clusters: RayClusters, rays: Rays, rng: np.random.Generator) -> Real:
    """Step 9. (P,) the power that crosses to the other polarization over the power that does not: 1 / XPR."""
    mean, deviation = (-math.log(10) / 10 * clusters.xpr_db.T).take(rays.link, 1)
    return np.exp(mean + deviation * rng.standard_normal(len(mean)))


def draw_gains(amplitudes: Real, leakage: Real | None, rng: np.random.Generator) -> Complex:
    """Step 10. (2, 2, P) gains with uniform phases. Without a leakage, only the (P,) vertical ones."""
    if leakage is None:
        return phasors(math.tau * rng.random(len(amplitudes)), amplitudes)
    crossed = amplitudes * np.sqrt(leakage)
    return phasors(
        math.tau * rng.random((2, 2, len(amplitudes))), np.array([[amplitudes, crossed], [crossed, amplitudes]])
    )
