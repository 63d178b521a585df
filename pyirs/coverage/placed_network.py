"""A network's stations and surfaces as one seed places them, with the channels to any points."""

import copy
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Real, Seed
from pyirs.model.realization import Realization
from pyirs.plots.layout import Layout
from pyirs.scene.entities import User
from pyirs.scene.hops import KINDS, Hop
from pyirs.scene.network import Network, _survey
from pyirs.scene.placement import Placement
from pyirs.scene.propagation.fading import has_own_sample
from pyirs.scene.propagation.losses import is_built_in, terms
from pyirs.scene.propagation.rays.buildings import in_buildings
from pyirs.scene.propagation.rays.scenery import Scenery
from pyirs.scene.propagation.rays.traced import RayTraced
from pyirs.scene.propagation.tr38901 import ReportLoss
from pyirs.scene.service import serve
from pyirs.scene.sites import BehindSurfaceWarning, Site
from pyirs.scene.sketch import sketch
from pyirs.scene.slots import Slots
from pyirs.scene.wiring import has_built_in_links


def check_network(network: object) -> None:
    if not isinstance(network, Network | RayTraced):
        raise TypeError(f"network is a {type(network).__name__}, which has no places: give a Network or a RayTraced")


def replay(rng: Seed) -> Callable[[], np.random.Generator]:
    """Gives generators that all start where ``rng`` stands now. A generator that was passed in moves on."""
    generator = _checks.generator(rng)
    start = copy.deepcopy(generator)
    generator.random()
    return lambda: copy.deepcopy(start)


class Survey:
    """Everything stands where it does in ``network.draw(rng)``."""

    def __init__(self, network: Network | RayTraced, rng: Seed) -> None:
        check_network(network)
        self.traced = network if isinstance(network, RayTraced) else None
        self.rng = replay(rng)
        look = network._survey if isinstance(network, RayTraced) else partial(_survey, network)
        with warnings.catch_warnings():  # where the network's own users stand does not matter here
            warnings.filterwarnings("ignore", r"every user|users\[", BehindSurfaceWarning)
            self._traces, self.service = look(self.rng())
        self.placed = self.service.placed
        self._entropy = int(self.rng().integers(2**63))

    @property
    def layout(self) -> Layout:
        return sketch(self._traces, self.service)

    @property
    def scenery(self) -> Scenery:
        return self.traced._scenery() if self.traced else Scenery("no scene")

    def in_buildings(self, grid: Real, reached: Any) -> Any:
        """(rows, columns) for a grid of points, of which the signal has ``reached`` some."""
        if self.traced is None:
            return np.zeros_like(reached)
        return in_buildings(
            self.traced._tracer(), grid, reached, np.array([site.position for site in self.placed.stations])
        )

    def at(self, points: Real, draw: int, part: int) -> Realization:
        """The channels of a plain user at each of (P, 3) points.

        The parts of a draw share their incident links. Each surface has random numbers of its own, so one more
        surface changes no other link.
        """
        placed = replace(self.placed, users=self._probes(points), probing=True)
        if self.traced:
            return self.traced._trace([placed])[0].realization()
        placed.network = _extrapolating(placed.network)
        alone = [replace(placed, surfaces=[site]) for site in placed.surfaces]
        direct, to_users = self._hop(placed, "direct", draw, part, 0)
        incident = [self._hop(each, "incident", draw, 0, index) for index, each in enumerate(alone)]
        reflected = [self._hop(each, "reflected", draw, part, index) for index, each in enumerate(alone)]
        to_surfaces = np.vstack([to_users[:0], *(power for _, power in incident)])
        from_surfaces = np.hstack([to_users[:, :0], *(power for _, power in reflected)])
        return serve(placed.network, placed, to_users, to_surfaces, from_surfaces).realization(
            direct,
            np.vstack([direct[:0], *(gains for gains, _ in incident)]),
            np.hstack([direct[:, :0], *(gains for gains, _ in reflected)]),
        )

    def _hop(self, placed: Placement, kind: str, *numbers: int) -> tuple[Complex, Real]:
        """The channels, and the (receivers, transmitters) mean powers."""
        rng = np.random.default_rng([self._entropy, KINDS.index(kind), *numbers])
        hop = Hop(replace(placed, seed=int(rng.integers(2**63))), kind)
        return Slots(hop).draw(rng), hop.power.T

    def _probes(self, points: Real) -> list[Site]:
        points = points.copy()
        for site in (*self.placed.stations, *self.placed.surfaces):
            points[(points == site.position).all(1), 0] += 1e-3  # a link needs a length
        positions = list(zip(*points.T.tolist(), strict=True))
        network = self.placed.network
        links = network.direct, network.reflected
        built_in = all(is_built_in(link.loss) and not has_own_sample(link.fading) for link in links)
        # Only an override can read an entity's position, and making each entity takes longer than its channels.
        shared = User(positions[0]) if self.traced or (built_in and has_built_in_links(network)) else None
        return [Site("a point", shared or User(position), position) for position in positions]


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
