"""The channels from a placement's stations and surfaces to plain users at any points, as a map needs them."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.realization import Realization
from pyirs.scene.propagation.fading import has_own_sample
from pyirs.scene.propagation.losses import is_built_in, terms
from pyirs.scene.propagation.tr38901 import ReportLoss
from pyirs.scene.sampling.association import associate
from pyirs.scene.sampling.fading_channels import hops_between
from pyirs.scene.sampling.hop_fading import HopFading
from pyirs.scene.sampling.hops import KINDS, Hop
from pyirs.scene.sampling.placement import BETWEEN_KEY, Placement, probe_users
from pyirs.scene.sampling.single_station_draw import joined
from pyirs.scene.validation import has_built_in_links


def at_points(placed: Placement, points: Real, *, own_entities: bool = False) -> Placement:
    """The placement with a plain user at each of (P, 3) points, in place of its own users."""
    points = points.copy()
    for node in (*placed.stations, *placed.surfaces):
        points[(points == node.position).all(1), 0] += 1e-3  # a link needs a length
    return replace(placed, users=probe_users(points, own_entities=own_entities), probing=True)


def draw_at_points(placed: Placement, points: Real, entropy: int, draw: int, part: int) -> Realization:
    """One draw for one part of a map's points.

    The parts of a draw share their incident links. Each surface has random numbers of its own, so one more surface
    changes no other link.
    """

    def channels_and_powers(placed: Placement, kind: str, *keys: int) -> tuple[Complex, Real]:
        rng = np.random.default_rng([entropy, KINDS.index(kind), draw, *keys])
        hop = Hop(replace(placed, seed=int(rng.integers(2**63))), kind)
        return HopFading(hop).draw_band(rng), hop.power.T

    network = placed.network
    built_in = all(
        is_built_in(each.loss) and not has_own_sample(each.fading) for each in (network.direct, network.reflected)
    )
    placed = at_points(placed, points, own_entities=not (built_in and has_built_in_links(network)))
    placed.network = _extrapolating(network)
    drawn = [channels_and_powers(placed, "direct", part, 0)]
    for index, node in enumerate(placed.surfaces):
        alone = replace(placed, surfaces=[node])
        drawn += channels_and_powers(alone, "incident", 0, index), channels_and_powers(alone, "reflected", part, index)
    channels, powers = zip(*drawn, strict=True)
    direct = channels[0]
    incident = np.concatenate([direct[:, :0], *channels[1::2]], axis=1)
    reflected = np.concatenate([direct[..., :0], *channels[2::2]], axis=2)
    rng = np.random.default_rng([entropy, BETWEEN_KEY, draw])
    hops = hops_between(replace(placed, seed=int(rng.integers(2**63))))
    between = {pair: HopFading(hop).draw_band(rng) for pair, hop in hops.items()}
    return associate(placed, *joined(powers)).realization(direct, incident, reflected, between)


def _extrapolating(network: Any) -> Any:
    """A grid passes closer to a station than TR 38.901 allows a user, which must not cost the whole map."""
    network = copy.copy(network)
    for name in "direct", "reflected":
        if any(isinstance(term, ReportLoss) for term in terms(getattr(network, name).loss)):
            setattr(network, name, link := copy.deepcopy(getattr(network, name)))
            for term in terms(link.loss):
                if isinstance(term, ReportLoss):
                    term.extrapolate = True
    return network
