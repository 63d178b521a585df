"""The links of one hop whose fading is a sum over clusters of rays, slot after slot."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs._ext.fading.trigonometry import phasors
from pyirs.scene.parts.nodes import Node
from pyirs.scene.parts.surfaces import StarIRS
from pyirs.scene.propagation.clustered import cluster_rays
from pyirs.scene.propagation.clustered.antennas import Antennas
from pyirs.scene.propagation.clustered.cluster_rays import RAYS, Rays
from pyirs.scene.propagation.clustered.clusters import RayClusters
from pyirs.scene.propagation.clustered.coefficients import EXACT, Paths, add_channels
from pyirs.scene.propagation.clustered.link_paths import LinkPaths, angles_deg
from pyirs.scene.propagation.path_links import HopLinks
from pyirs.scene.units import SPEED_OF_LIGHT

LINKS_AT_ONCE = 48  # so that their rays stay in the processor's cache
KEPT_RAYS = 2**19  # a larger hop works its rays out again in each slot
SQUINT_TOLERANCE = 1e-4  # of a scattered ray's amplitude
LINE_OF_SIGHT = np.array([[1, 0], [0, -1]])[..., None]  # the two ends' φ point opposite ways


def site_links(links: HopLinks) -> tuple[Index, Index]:
    """A site's sectors share their rays. One link for each site and receiver, and each link's place among those."""
    return np.unique(links.site * len(links.sinks) + links.receiver, return_index=True, return_inverse=True)[1:]


class _Bundle(NamedTuple):
    """The scattered or the specular rays from one transmitter to some receivers, with both ends' fields along them."""

    transmitter: int
    links: Index
    rays: Rays
    leakage: Real | None
    specular: bool
    transmit: Real
    receive: Real


class RayLinks:
    """The rays' delays, angles and powers hold for the whole drop.

    Their phases are drawn anew in each slot. If the receivers move, they are drawn once, and turn.

    Args:
        clusters: Those of the links that ``site_links`` picks, and ``shared``, each link's place among them.
    """

    extra_loss_db: Real | float = 0.0

    def __init__(self, links: HopLinks, clusters: RayClusters, shared: Index, rng: np.random.Generator) -> None:
        self._links, self._clusters, self._shared = links, clusters, shared
        self._coupling = cluster_rays.draw_coupling(clusters, rng)
        self._leakage_seed, self._phase_seed = rng.integers(2**63, size=2)
        self._distance = np.linalg.norm(links.ends - links.starts, axis=1)
        self._sinks = Antennas(links.sinks)
        self._sources = {t: Antennas([links.sources[t]]) for t in np.unique(links.transmitter).tolist()}
        self._star_sources, self._star_sinks = _star_normals(links.sources), _star_normals(links.sinks)
        self._kept: list[_Bundle] | None = None
        if RAYS * np.count_nonzero(clusters.powers, axis=1)[shared].sum() <= KEPT_RAYS:
            self._kept = list(self._bundles())
        self.gain = np.zeros(len(shared))
        for bundle in self._bundles():
            self.gain[bundle.links] += np.bincount(bundle.rays.link, self._mean_powers(bundle), len(bundle.links))

    def add_slot(self, channels: Complex, amplitudes: Real, slot: int, rng: np.random.Generator) -> None:
        hop = self._links
        if hop.moves is not None:
            rng = np.random.default_rng(self._phase_seed)
        columns = np.cumsum([0, *(node.size for node in hop.sources)])
        for transmitter, links, rays, leakage, specular, *fields in self._bundles():
            link = links[rays.link]
            strengths, distances = amplitudes[link] * np.sqrt(rays.powers), self._distance[link]
            if specular:
                cycles = distances * hop.frequency_hz / SPEED_OF_LIGHT % 1
                gains = LINE_OF_SIGHT * phasors(-2 * np.pi * cycles, strengths)
            else:
                gains = cluster_rays.draw_gains(strengths, leakage, rng)
            doppler = None
            if slot and hop.moves is not None:
                doppler = np.einsum("ip,ip->p", rays.arrival, hop.moves[links].T.take(rays.link, 1))
            delays = rays.delays_s + distances / SPEED_OF_LIGHT
            add_channels(
                channels[:, :, columns[transmitter] : columns[transmitter + 1]],
                Paths(hop.receiver[link], gains, delays, rays.departure.T, rays.arrival.T, doppler),
                self._sources[transmitter],
                self._sinks,
                hop.frequency_hz,
                hop.offsets_hz,
                slot=slot,
                tolerance=EXACT if specular else SQUINT_TOLERANCE,
                fields=fields,
            )

    def paths(self, link: int) -> LinkPaths:
        specular, scattered = self._rays(self._shared[[link]])[1:]
        _, powers, delays, departure, arrival = (np.hstack(pair) for pair in zip(specular, scattered, strict=True))
        delays += self._distance[link] / SPEED_OF_LIGHT
        return LinkPaths(delays, powers, angles_deg(departure.T), angles_deg(arrival.T))

    def _rays(self, shared: Index) -> tuple[RayClusters, Rays, Rays]:
        own = self._clusters.take(shared)
        return own, cluster_rays.specular_rays(own), cluster_rays.scattered_rays(own, self._coupling[shared])

    def _bundles(self) -> Iterator[_Bundle]:
        if self._kept is not None:
            yield from self._kept
            return
        rng = np.random.default_rng(self._leakage_seed)
        for sectors in self._batches():
            first = next(iter(sectors.values()))
            clusters, specular, scattered = self._rays(self._shared[first])
            leakage = None
            if not (self._sinks.vertical and all(self._sources[t].vertical for t in sectors)):
                leakage = cluster_rays.draw_leakage(clusters, scattered, rng)
            steps = (self._links.ends[first] - self._links.starts[first]).T
            for rays in specular, scattered:
                if not len(rays.link):
                    continue
                receivers = self._links.receiver[first][rays.link]
                receive = self._sinks.fields(rays.arrival, receivers)
                if self._star_sinks is not None:
                    receive *= _on_one_side(self._star_sinks[:, receivers], rays.arrival, -steps[:, rays.link])
                for t, links in sectors.items():
                    transmit = self._sources[t].fields(rays.departure)
                    if self._star_sources is not None:
                        transmit *= _on_one_side(self._star_sources[:, [t]], rays.departure, steps[:, rays.link])
                    yield _Bundle(t, links, rays, leakage, rays is specular, transmit, receive)

    def _batches(self) -> Iterator[dict[int, Index]]:
        """Each maps transmitters that share their rays to their links, in the order of the receivers."""
        hop = self._links
        order = np.lexsort((hop.receiver, hop.transmitter))
        sites: dict[bytes, dict[int, Index]] = {}
        for links in np.split(order, np.flatnonzero(np.diff(hop.transmitter[order])) + 1):
            sites.setdefault(self._shared[links].tobytes(), {})[int(hop.transmitter[links[0]])] = links
        for sectors in sites.values():
            for start in range(0, len(next(iter(sectors.values()))), LINKS_AT_ONCE):
                yield {t: links[start : start + LINKS_AT_ONCE] for t, links in sectors.items()}

    def _mean_powers(self, bundle: _Bundle) -> Real:
        """(P,) from the transmitter's first port, as a mean over the phases and over the receiver's elements."""
        rays, port, receive = bundle.rays, bundle.transmit[0], bundle.receive
        if bundle.specular:
            powers = (receive[:, 0] * port[0] - receive[:, 1] * port[1]) ** 2
        elif bundle.leakage is None:
            powers = (receive[:, 0] * port[0]) ** 2
        else:
            sent = port * port
            powers = np.einsum("sap,sap,ap->sp", receive, receive, sent + bundle.leakage * sent[::-1])
        shares = self._sinks.shares[self._links.receiver[bundle.links]].T.take(rays.link, 1)
        return rays.powers * np.einsum("sp,sp->p", shares, powers)


def _star_normals(nodes: Sequence[Node]) -> Real | None:
    """(3, nodes), 0 for all but STAR surfaces. None if there is none."""
    if not any(stars := [isinstance(node.entity, StarIRS) for node in nodes]):
        return None
    return np.array([node.normal for node in nodes], float).T * stars


def _on_one_side(normals: Real, directions: Real, straight: Real) -> Real:
    """A STAR surface's model gives each user and station one side, so the rays on the other are left out."""
    return (normals * directions).sum(0) * (normals * straight).sum(0) >= -1e-9
