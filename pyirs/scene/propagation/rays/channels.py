"""Turns traced paths into the channels between a placement's arrays."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs.model.realization import Realization
from pyirs.scene.parts.nodes import Node, points
from pyirs.scene.parts.panel import PanelArray
from pyirs.scene.parts.surfaces import StarIRS
from pyirs.scene.propagation.clustered.antennas import Antennas
from pyirs.scene.propagation.clustered.coefficients import Paths, add_channels
from pyirs.scene.propagation.clustered.link_paths import LinkPaths, angles_deg
from pyirs.scene.propagation.geometry import LinkGeometry
from pyirs.scene.propagation.links import LinkRecord
from pyirs.scene.propagation.rays.tracer import POLARIZED_PATH, RayPaths, Tracer, vertical
from pyirs.scene.sampling.association import associate
from pyirs.scene.sampling.placement import Placement

Tables = dict[tuple[Node | bytes, ...], Antennas]  # which the placements of one batch share


def _ends(placed: Placement) -> Iterator[tuple[Node, Sequence[Node]]]:
    """Each transmitter with its receivers: the direct, incident and reflected links, then those between surfaces."""
    yield from product(placed.stations, [placed.users])
    yield from product(placed.stations, [placed.surfaces] if placed.surfaces else [])
    yield from product(placed.surfaces, [placed.users])
    for source, sink in placed.surface_pairs:
        yield placed.surfaces[source], [placed.surfaces[sink]]


def pairs(placed: Placement) -> Iterator[tuple[Node, Node]]:
    """The transmitter and the receiver of every link, in the order that all else here keeps."""
    return ((source, sink) for source, sinks in _ends(placed) for sink in sinks)


def trace(tracer: Tracer, placements: Sequence[Placement]) -> list["TracedChannels"]:
    """All links of all placements, in one call of the tracer."""
    links = [np.array([source.position + sink.position for source, sink in pairs(each)]) for each in placements]
    nodes = (node for each in placements for node in (*each.stations, *each.surfaces, *each.users))
    polarized = any(isinstance(node.array, PanelArray) for node in nodes)
    found = iter(tracer.paths(np.concatenate(links).reshape(-1, 2, 3), polarized=polarized))
    tables: Tables = {}
    return [
        TracedChannels(each, list(islice(found, len(own))), tables) for each, own in zip(placements, links, strict=True)
    ]


class Fan(NamedTuple):
    """The paths from one source to its sinks. Their gains include the patterns, but not the elements' slants."""

    paths: Paths
    source: Antennas
    sinks: Antennas

    def powers(self) -> Real:
        """(P,) from the source's first element, as a mean over the sink's."""
        paths = self.paths
        if paths.gains.ndim == 1:
            return np.abs(paths.gains) ** 2
        sent, taken = self.source.fields(paths.departure.T)[0], self.sinks.fields(paths.arrival.T, paths.sink)
        received = np.einsum("srp,rtp,tp->ps", taken, paths.gains, sent)
        return np.vecdot(np.abs(received) ** 2, self.sinks.shares[paths.sink])

    def channels(self, frequency_hz: float, offsets_hz: Real) -> Complex:
        """(F, the sinks' elements, the source's)."""
        channels = np.zeros((len(offsets_hz), self.sinks.edges[-1], self.source.edges[-1]), complex)
        add_channels(channels, *self, frequency_hz, offsets_hz)
        return channels


class TracedChannels:
    """``H = Σ gain sqrt(G_tx G_rx) a_rx(arrival) a_tx(departure)ᵀ`` over a link's paths, for steering vectors a.

    Attributes:
        power: (L,) the sum of each link's paths' powers: its mean power gain from element to element.
    """

    def __init__(self, placed: Placement, found: Sequence[RayPaths], tables: Tables) -> None:
        self.placed, self._found = placed, found
        self._band = placed.network.frequency_hz, placed.offsets_hz
        users, stations, surfaces = map(len, (placed.users, placed.stations, placed.surfaces))
        self._edges = np.cumsum([0, *map(len, found)])
        self._link = np.repeat(np.arange(len(found)), np.diff(self._edges))
        self._paths = np.frombuffer(b"".join(map(np.ndarray.tobytes, found)), found[0].dtype)
        self._outdoors = np.ones(len(found))
        self._fans = list(self._weighted(tables))
        self._powers = np.concatenate([fan.powers() for fan in self._fans])
        self.power = self._per_link(self._powers)
        direct, incident, reflected, _ = np.split(
            self.power, np.cumsum([stations * users, stations * surfaces, surfaces * users])
        )
        self._direct_power = direct.reshape(stations, users).T
        incident, reflected = incident.reshape(stations, surfaces).T, reflected.reshape(surfaces, users).T
        self.association = associate(placed, self._direct_power, incident, reflected)

    @property
    def coupling_loss_db(self) -> Real:
        with np.errstate(divide="ignore"):
            return -10 * np.log10(self._direct_power)

    def draw(self, rng: object = None) -> Realization:
        """Nothing fades, so each slot is the same."""
        return self._realization

    @cached_property
    def _realization(self) -> Realization:
        blocks = (fan.channels(*self._band) for fan in self._fans)
        stations, surfaces = len(self.placed.stations), len(self.placed.surfaces)
        direct = np.concatenate(list(islice(blocks, stations)), axis=2)
        incident = np.concatenate(list(islice(blocks, stations)), axis=2) if surfaces else direct[:, :0]
        reflected = np.concatenate([direct[..., :0], *islice(blocks, surfaces)], axis=2)
        between = dict(zip(self.association.pairs, blocks, strict=True))
        return self.association.realization(direct, incident, reflected, between)

    def agrees_with(self, other: "TracedChannels", tolerance: float) -> bool:
        """Whether each receiving element's gains are within that share of the other's."""
        ours, theirs = ((drawn.direct, drawn.incident, drawn.reflected) for drawn in (self.draw(), other.draw()))
        return all(
            (np.linalg.norm(one - two, axis=-1) <= tolerance * np.linalg.norm(one, axis=-1)).all()
            for one, two in zip(ours, theirs, strict=True)
            if one is not None and two is not None
        )

    def records(self) -> list[LinkRecord]:
        """Each link's loss between vertical isotropic antennas, and the mean gain that its antennas add."""
        isotropic = self._per_link(np.abs(vertical(self._paths)) ** 2) * self._outdoors
        with np.errstate(divide="ignore"):
            losses_db = -10 * np.log10(isotropic)
        gains = np.divide(self.power, isotropic, out=np.ones_like(isotropic), where=isotropic > 0)
        return [
            LinkRecord(*pair, LinkGeometry(*pair, self._band[0]), None, loss_db, gain)
            for pair, loss_db, gain in zip(pairs(self.placed), losses_db.tolist(), gains.tolist(), strict=True)
        ]

    def paths(self, user: int, station: int) -> LinkPaths:
        """A direct link's, the earliest first."""
        paths = self._found[station * len(self.placed.users) + user]
        paths = paths[np.argsort(paths["delay_s"], kind="stable")]
        powers = np.abs(vertical(paths)) ** 2
        angles = angles_deg(paths["departure"]), angles_deg(paths["arrival"])
        return LinkPaths(paths["delay_s"], powers / (powers.sum() or 1), *angles)

    def strongest(self, link: int, count: int) -> Index:
        """The numbers of up to ``count`` of a link's paths that carry anything, the strongest first."""
        powers = self._powers[self._edges[link] : self._edges[link + 1]]
        return np.argsort(-powers)[: min(count, np.count_nonzero(powers))]

    def _per_link(self, powers: Real) -> Real:
        return np.bincount(self._link, powers, len(self._outdoors)).astype(float)

    def _weighted(self, tables: Tables) -> Iterator[Fan]:
        users, first, polarized = self.placed.users, 0, self._paths.dtype == POLARIZED_PATH
        outdoors = 10 ** (-np.array([node.building_db for node in users]) / 10)
        user_amplitudes = np.sqrt(self.placed.user_gains * outdoors)
        for source, sinks in _ends(self.placed):
            edges = self._edges[first : first + len(sinks) + 1]
            paths, sink = self._paths[edges[0] : edges[-1]], self._link[edges[0] : edges[-1]] - first
            amplitudes = _pattern(source, paths["departure"], sinks, sink)
            for index, node in enumerate(sinks):
                if node.directional is not None or isinstance(node.entity, StarIRS):
                    own = slice(*edges[index : index + 2] - edges[0])
                    amplitudes[own] *= _pattern(node, paths["arrival"][own], [source], 0)
            if sinks is users:
                self._outdoors[first : first + len(users)] = outdoors
                amplitudes *= user_amplitudes[sink]
            gains = (paths["gain"].transpose(1, 2, 0) if polarized else paths["gain"]) * amplitudes
            weighted = Paths(sink, gains, paths["delay_s"], paths["departure"], paths["arrival"])
            yield Fan(weighted, _antennas([source], tables), _antennas(sinks, tables))
            first += len(sinks)


def _antennas(nodes: Sequence[Node], tables: Tables) -> Antennas:
    """Without their patterns, any arrays but panels differ only in their elements' places."""
    key = tuple(node if isinstance(node.array, PanelArray) else node.elements for node in nodes)
    return tables.get(key) or tables.setdefault(key, Antennas(nodes, patterns=False))


def _pattern(node: Node, directions: Real, others: Sequence[Node], other: Index | int) -> Real:
    """The elements' amplitude gain on each path, which leads to ``others[other]``."""
    gains = np.sqrt(node.gains(directions))
    if isinstance(node.entity, StarIRS):  # its model gives each user one side, so paths by the other are left out
        sides = ((points(others) - node.position) @ node.normal)[other]
        gains *= sides * (directions @ node.normal) >= -1e-9
    return gains
