"""The large-scale state of all links from T transmitters to R receivers."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.scene import settings
from pyirs.scene.parts.entities import IRS
from pyirs.scene.parts.nodes import Node, pattern_gains
from pyirs.scene.propagation.fading import LineOfSight, Mixture, has_own_sample
from pyirs.scene.propagation.geometry import LinkGeometry
from pyirs.scene.propagation.geometry_table import GeometryTable, StraightLines
from pyirs.scene.propagation.links import Link, LinkRecord, link_loss_db, warn_if_no_distance
from pyirs.scene.propagation.loss_randomness import RandomTables, SharedRandomness
from pyirs.scene.propagation.losses import is_built_in, terms
from pyirs.scene.propagation.path_links import HopLinks, PathLinks, has_paths
from pyirs.scene.sampling.placement import Placement
from pyirs.scene.validation import checked_link, has_built_in_links

KINDS = ("direct", "incident", "reflected")
FEWEST_FOR_A_TABLE = 8  # fewer links are quicker one by one


class OwnFading(NamedTuple):
    """A link whose ``sample`` is overridden, and so is called in each slot.

    Attributes:
        replay: If its loss is overridden too, the generator's state before ``loss_db`` was called. The two may
            share state, so each slot repeats that call first.
    """

    transmitter: int
    receiver: int
    link: Link
    has_line_of_sight: bool | None
    replay: Any


class PathGroup(NamedTuple):
    """The links that share one fading made of paths."""

    transmitter: Index
    receiver: Index
    links: PathLinks


class Hop:
    """Links whose models are built in are computed as tables. The others are called one by one.

    Attributes:
        loss_db: (T, R), buildings included.
        gain: (T, R) products of both ends' antenna gains.
        scattered: (T, R) shares of the power that built-in fading scatters, and ``specular`` those of the rest.
        correlated, spherical: (T, R) options of that fading.
        delayed: (T, R) the links that are a line of sight alone, where there are subcarriers for it to change over.
    """

    def __init__(self, placed: Placement, kind: str) -> None:
        network, key = placed.network, KINDS.index(kind)
        self.sources = placed.surfaces if kind == "reflected" else placed.stations
        self.sinks = placed.surfaces if kind == "incident" else placed.users
        self.frequency_hz = network.frequency_hz
        self.lines = StraightLines(self.sources, self.sinks, network.wrap_around)
        shape = len(self.sources), len(self.sinks)
        self.loss_db, self.scattered, self.specular = np.zeros((3, *shape))
        self.correlated, self.spherical, self.delayed = np.zeros((3, *shape), bool)
        self.offsets_hz = placed.offsets_hz
        self.groups: list[PathGroup] = []
        self.own: list[OwnFading] = []
        self._links: list[tuple[Link, Any]] = []
        self.gain = self._pattern_gains(kind)
        if not self.gain.size:
            return
        self.rng = np.random.default_rng([placed.seed, key, 0])
        self._tables = RandomTables(self.lines.distance.shape, np.random.default_rng([placed.seed, key, 1]), self.rng)
        for link, pairs in self._assigned(placed, kind) if has_built_in_links(network) else self._asked(placed):
            if has_paths(link.fading):
                self._fill_paths(placed, kind, link, pairs)
            else:
                self._fill(link, pairs)
        self._sink_gains = np.ones(len(self.sinks)) if kind == "incident" else placed.user_gains
        if kind != "incident":
            self.gain *= self._sink_gains
            self.loss_db += [node.building_db for node in self.sinks]

    @cached_property
    def power(self) -> Real:
        """(T, R) mean power gains from element to element."""
        return self.gain * np.exp(-np.log(10) / 10 * self.loss_db)

    @property
    def is_flat(self) -> bool:
        """Whether a link that carries anything is the same on all subcarriers."""
        return bool(self.own) or bool(((self.scattered + self.specular) * ~self.delayed * self.power).any())

    def amplitudes(self, group: PathGroup) -> Real:
        """(L,) all of each link's gain but the patterns along its paths."""
        return np.sqrt(self._sink_gains[group.receiver]) * 10 ** (-self.loss_db[group.transmitter, group.receiver] / 20)

    def geometry(self, transmitter: int, receiver: int) -> LinkGeometry:
        random = SharedRandomness(self._tables, (self.lines.rows[transmitter], receiver))
        return LinkGeometry(self.lines.source(transmitter, receiver), self.sinks[receiver], self.frequency_hz, random)

    def records(self) -> Iterator[LinkRecord]:
        links = np.empty(self.gain.shape, object)
        for link, pairs in self._links:
            links[pairs] = link
        for (t, r), link in np.ndenumerate(links):
            yield LinkRecord(
                self.sources[t], self.sinks[r], self.geometry(t, r), link, self.loss_db.item(t, r), self.gain.item(t, r)
            )

    def _pattern_gains(self, kind: str) -> Real:
        rows, directions = self.lines.rows, self.lines.directions.transpose(2, 0, 1)
        gain = pattern_gains(self.sources, rows, directions)
        if kind == "incident" or any(node.directional for node in self.sinks):
            gain *= pattern_gains(self.sinks, np.arange(len(self.sinks)), -directions.transpose(0, 2, 1)).T[rows]
        return gain

    def _assigned(self, placed: Placement, kind: str) -> list[tuple[Link, Any]]:
        """Each distinct link with its pairs, from the network's settings. ``...`` stands for all pairs."""
        network = placed.network
        links = {id(default := getattr(network, kind)): (0, default)}
        choice = np.zeros(self.gain.shape, np.intp)
        rows = _places(self.sources) if network.links else {}
        pairs = [pair for pair in network.links if pair[0] in rows and isinstance(pair[1], IRS) == (kind == "incident")]
        columns = _places(self.sinks) if pairs else {}
        for transmitter, receiver in pairs:
            link = network.links[transmitter, receiver]
            for index in product(rows[transmitter], columns.get(receiver, ())):
                choice[index] = links.setdefault(id(link), (len(links), link))[0]
        return [(default, ...)] if len(links) == 1 else _groups([link for _, link in links.values()], choice)

    def _asked(self, placed: Placement) -> Iterator[tuple[Link, Any]]:
        """The same from an override of ``Network.link``."""
        network, revision = placed.network, settings.revision
        links: dict[int, tuple[int, Link]] = {}
        choice = np.empty(self.gain.shape, np.intp)
        for t, source in enumerate(self.sources):
            found = [checked_link(network, source, sink) for sink in self.sinks]
            if settings.revision is not revision:  # it builds or edits links, so each is used before the next call
                for t, r in np.ndindex(choice.shape):
                    yield checked_link(network, self.sources[t], self.sinks[r]), ([t], [r])
                return
            choice[t] = [links.setdefault(id(link), (len(links), link))[0] for link in found]
        yield from _groups([link for _, link in links.values()], choice)

    def _fill(self, link: Link, pairs: Any) -> None:
        self._links.append((link, pairs))
        count = self.gain.size if pairs is ... else len(pairs[0])
        built_in, own_fading = is_built_in(link.loss), has_own_sample(link.fading)
        if len(self.offsets_hz) > 1 and isinstance(link.fading, LineOfSight) and not own_fading:
            self.delayed[pairs] = True
        if built_in and not own_fading and count >= FEWEST_FOR_A_TABLE:
            self._fill_table(link, pairs)
            return
        kept = Link(link.loss, link.fading) if own_fading else link  # against later assignments to the link
        for t, r in np.ndindex(self.gain.shape) if pairs is ... else zip(*pairs, strict=True):
            replay = self.rng.bit_generator.state if own_fading and not built_in else None
            geometry = self.geometry(t, r)
            self.loss_db[t, r] = link_loss_db(link, geometry, self.rng)
            if own_fading:
                self.own.append(OwnFading(t, r, kept, geometry.has_line_of_sight, replay))
            else:
                self._set_fading((t, r), link.fading._mixture(geometry))  # type: ignore[attr-defined]

    def _fill_table(self, link: Link, pairs: Any) -> None:
        table = self._fill_losses(link, pairs)
        scattered, correlated, wavefront = link.fading._mixture(table)  # type: ignore[attr-defined]
        self._set_fading(pairs, (self._per_pair(pairs, scattered), correlated, wavefront))

    def _fill_paths(self, placed: Placement, kind: str, link: Link, pairs: Any) -> None:
        self._links.append((link, pairs))
        t, r = pairs = tuple(np.indices(self.gain.shape).reshape(2, -1) if pairs is ... else np.array(pairs))
        if is_built_in(link.loss):
            table = self._fill_losses(link, pairs)
            seen, state = table.has_line_of_sight, table._report_state
        else:
            geometries = [self.geometry(*pair) for pair in zip(t, r, strict=True)]
            self.loss_db[pairs] = [link_loss_db(link, each, self.rng) for each in geometries]
            seen, states = [each.has_line_of_sight for each in geometries], [each._report_state for each in geometries]
            seen, state = None if None in seen else seen, None if None in states else list(zip(*states, strict=True))
        lines, site, moves = self.lines, self.lines.rows[t], placed.moves
        if moves is not None:
            moves = np.zeros((len(r), 3)) if kind == "incident" else moves[r]
        links = HopLinks(
            kind=kind,
            sources=self.sources,
            sinks=self.sinks,
            transmitter=t,
            receiver=r,
            site=site,
            starts=np.stack([np.broadcast_to(each, lines.distance.shape)[site, r] for each in lines.starts], axis=1),
            ends=np.stack(lines.ends, axis=1)[r],
            loss=link.loss,
            has_line_of_sight=None if seen is None else np.broadcast_to(np.asarray(seen, bool), t.shape),
            report_state=None if state is None else np.array([np.broadcast_to(each, t.shape) for each in state], float),
            frequency_hz=self.frequency_hz,
            offsets_hz=self.offsets_hz,
            moves=moves,
        )
        rng = np.random.default_rng([placed.seed, KINDS.index(kind), 2, len(self.groups)])
        self.groups.append(group := PathGroup(t, r, link.fading._path_links(links, rng)))  # type: ignore[attr-defined]
        self.gain[pairs] = group.links.gain
        self.loss_db[pairs] += getattr(group.links, "extra_loss_db", 0.0)

    def _fill_losses(self, link: Link, pairs: Any) -> GeometryTable:
        warn_if_no_distance(link)
        index = ... if pairs is ... else (self.lines.rows[pairs[0]], pairs[1])
        table = GeometryTable(self.lines, index, self.frequency_hz, SharedRandomness(self._tables, index))
        self.loss_db[pairs] = self._per_pair(pairs, sum(term._loss_db(table, self.rng) for term in terms(link.loss)))  # type: ignore[attr-defined]
        return table

    def _per_pair(self, pairs: Any, values: Any) -> Any:
        shared_rows = pairs is ... and np.ndim(values) == 2 and len(values) < len(self.sources)
        return values[self.lines.rows] if shared_rows else values

    def _set_fading(self, pairs: Any, mixture: Mixture) -> None:
        scattered, self.correlated[pairs], wavefront = mixture
        self.scattered[pairs], self.specular[pairs] = scattered, 1 - scattered
        self.spherical[pairs] = wavefront == "spherical"


def _places(nodes: Sequence[Node]) -> dict[Any, list[int]]:
    """One entity may be listed many times."""
    places: dict[Any, list[int]] = {}
    for index, node in enumerate(nodes):
        places.setdefault(node.entity, []).append(index)
    return places


def _groups(links: Sequence[Link], choice: Index) -> list[tuple[Link, Any]]:
    order = np.argsort(choice, axis=None, kind="stable")
    parts = np.split(order, np.bincount(choice.ravel(), minlength=len(links)).cumsum()[:-1])
    return [(link, np.divmod(part, choice.shape[1])) for link, part in zip(links, parts, strict=True) if len(part)]
