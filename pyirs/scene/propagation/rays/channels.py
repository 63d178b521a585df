"""Turns traced paths into the channels between a placement's arrays."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, product

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs.model.realization import Realization
from pyirs.scene.parts.nodes import Node, points
from pyirs.scene.parts.surfaces import StarIRS
from pyirs.scene.propagation.geometry import LinkGeometry
from pyirs.scene.propagation.links import LinkRecord
from pyirs.scene.propagation.rays.tracer import RayPaths, Tracer
from pyirs.scene.sampling.association import associate
from pyirs.scene.sampling.placement import Placement

PHASORS_AT_ONCE = 2**20


def pairs(placed: Placement) -> Iterator[tuple[Node, Node]]:
    """The transmitter and the receiver of every link, in the order that all else here keeps."""
    yield from product(placed.stations, placed.users)
    yield from product(placed.stations, placed.surfaces)
    yield from product(placed.surfaces, placed.users)


def trace(tracer: Tracer, placements: Sequence[Placement]) -> list["TracedChannels"]:
    """All links of all placements, in one call of the tracer."""
    links = [np.array([source.position + sink.position for source, sink in pairs(each)]) for each in placements]
    found = iter(tracer.paths(np.concatenate(links).reshape(-1, 2, 3)))
    return [TracedChannels(each, list(islice(found, len(own)))) for each, own in zip(placements, links, strict=True)]


def steering(node: Node, directions: Real) -> Complex:
    """(n, elements) phasors ``exp(2πj u·o)`` of plane waves towards (n, 3) unit vectors u, for the offsets o."""
    return np.exp(1j * (2 * np.pi * directions @ node.offsets.T))


class TracedChannels:
    """``H = Σ gain sqrt(G_tx G_rx) a_rx(arrival) a_tx(departure)ᵀ`` over a link's paths, for steering vectors a.

    Attributes:
        power: (L,) the sum of each link's paths' powers: its mean power gain from element to element.
    """

    def __init__(self, placed: Placement, found: Sequence[RayPaths]) -> None:
        self.placed = placed
        users, stations, surfaces = map(len, (placed.users, placed.stations, placed.surfaces))
        self.paths = np.frombuffer(b"".join(map(np.ndarray.tobytes, found)), found[0].dtype)
        self._edges = np.cumsum([0, *map(len, found)])
        self._link = np.repeat(np.arange(len(found)), np.diff(self._edges))
        first_incident, first_reflected = stations * users, stations * (users + surfaces)
        self._outdoors = np.ones(len(found))
        self._amplitudes = self.paths["gain"].copy()

        direct = [self._to_users(node, users * b) for b, node in enumerate(placed.stations)]
        reflected = [self._to_users(node, first_reflected + users * s) for s, node in enumerate(placed.surfaces)]
        incident = [
            [self._between(source, sink, first_incident + surfaces * b + s) for b, source in enumerate(placed.stations)]
            for s, sink in enumerate(placed.surfaces)
        ]
        self._direct = np.concatenate(direct, axis=1)
        self._incident = np.concatenate([self._direct[:0], *(np.concatenate(row, axis=1) for row in incident)])
        self._reflected = np.concatenate([self._direct[:, :0], *reflected], axis=1)

        self.power = self._per_link(self._amplitudes)
        direct_power = self.power[:first_incident].reshape(stations, users).T
        incident_power = self.power[first_incident:first_reflected].reshape(stations, surfaces).T
        reflected_power = self.power[first_reflected:].reshape(surfaces, users).T
        self.association = associate(placed, direct_power, incident_power, reflected_power)
        self._direct_power = direct_power

    @property
    def coupling_loss_db(self) -> Real:
        with np.errstate(divide="ignore"):
            return -10 * np.log10(self._direct_power)

    def draw(self, rng: object = None) -> Realization:
        """Nothing fades, so each slot is the same."""
        return self._realization

    @cached_property
    def _realization(self) -> Realization:
        return self.association.realization(self._direct, self._incident, self._reflected)

    def agrees_with(self, other: "TracedChannels", tolerance: float) -> bool:
        """Whether each receiving element's gains are within that share of the other's."""
        ours, theirs = ((each._direct, each._incident, each._reflected) for each in (self, other))
        return all(
            (np.linalg.norm(one - two, axis=1) <= tolerance * np.linalg.norm(one, axis=1)).all()
            for one, two in zip(ours, theirs, strict=True)
        )

    def records(self) -> list[LinkRecord]:
        """Each link's loss between isotropic antennas, and the mean gain that its antennas add."""
        frequency_hz, isotropic = self.placed.network.frequency_hz, self._per_link(self.paths["gain"]) * self._outdoors
        with np.errstate(divide="ignore"):
            losses_db = -10 * np.log10(isotropic)
        gains = np.divide(self.power, isotropic, out=np.ones_like(isotropic), where=isotropic > 0)
        return [
            LinkRecord(*pair, LinkGeometry(*pair, frequency_hz), None, loss_db, gain)
            for pair, loss_db, gain in zip(pairs(self.placed), losses_db.tolist(), gains.tolist(), strict=True)
        ]

    def strongest(self, link: int, count: int) -> Index:
        """The numbers of up to ``count`` of a link's paths that carry anything, the strongest first."""
        part = self._part(link, 1)
        strengths = np.abs(self._amplitudes[part])
        return np.argsort(-strengths)[: min(count, np.count_nonzero(strengths))]

    def _per_link(self, amplitudes: Complex) -> Real:
        return np.bincount(self._link, np.abs(amplitudes) ** 2, len(self._outdoors)).astype(float)

    def _part(self, first: int, links: int) -> slice:
        return slice(self._edges[first], self._edges[first + links])

    def _to_users(self, source: Node, first: int) -> Complex:
        """(K, elements)."""
        users = self.placed.users
        part = self._part(first, len(users))
        user, departures, amplitudes = self._link[part] - first, self.paths["departure"][part], self._amplitudes[part]
        self._outdoors[first : first + len(users)] = outdoors = [10 ** (-node.building_db / 10) for node in users]
        amplitudes *= np.sqrt(self.placed.user_gains * outdoors)[user] * _pattern(source, departures, users, user)
        channels = np.zeros((len(users), source.size), complex)
        used, step = np.flatnonzero(amplitudes), max(PHASORS_AT_ONCE // source.size, 1)
        for start in range(0, len(used), step):
            some = used[start : start + step]
            rows, starts = np.unique(user[some], return_index=True)
            channels[rows] += np.add.reduceat(amplitudes[some, None] * steering(source, departures[some]), starts)
        return channels

    def _between(self, source: Node, sink: Node, link: int) -> Complex:
        """(the sink's elements, the source's)."""
        part = self._part(link, 1)
        departures, arrivals = self.paths["departure"][part], self.paths["arrival"][part]
        amplitudes = self._amplitudes[part]
        amplitudes *= _pattern(source, departures, [sink], 0) * _pattern(sink, arrivals, [source], 0)
        return (steering(sink, arrivals).T * amplitudes) @ steering(source, departures)


def _pattern(node: Node, directions: Real, others: Sequence[Node], other: Index | int) -> Real:
    """The elements' amplitude gain on each path, which leads to ``others[other]``."""
    gains = np.sqrt(node.gains(directions))
    if isinstance(node.entity, StarIRS):  # its model gives each user one side, so paths by the other are left out
        sides = ((points(others) - node.position) @ node.normal)[other]
        gains *= sides * (directions @ node.normal) >= -1e-9
    return gains
