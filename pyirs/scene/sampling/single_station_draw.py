"""One draw of a network with one station, link by link.

The order in which this takes its random numbers is fixed for good: a seed must give the same channels in every release.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any, TypeAlias

import numpy as np

from pyirs._arrays import Complex
from pyirs.model.realization import Realization
from pyirs.scene import limits
from pyirs.scene.parts.nodes import Node
from pyirs.scene.propagation.fading import Mixture, begin_fading, finish_fading
from pyirs.scene.propagation.geometry import LinkGeometry
from pyirs.scene.propagation.links import LinkRecord, link_loss_db
from pyirs.scene.sampling.association import Association, associate
from pyirs.scene.sampling.placement import (
    Placement,
    known_sizes,
    place_station,
    place_surface,
    place_users,
    reflection_of,
)
from pyirs.scene.validation import NetworkSettings, check_apart, check_fit, checked_link

# The links from one transmitter to all users, or to one surface, with all but their built-in fading drawn:
# each one's geometry, begun fading and amplitude.
LinkGroup: TypeAlias = tuple[list[LinkGeometry], list[Mixture | Complex], list[float]]


class SingleStationDraw:
    """The users, the station and the direct links come first, then each surface in turn with its links.

    Args:
        records: A list to which each link's record is added, or None.
    """

    def __init__(
        self, network: NetworkSettings, rng: np.random.Generator, records: list[LinkRecord] | None = None
    ) -> None:
        check_fit(network)
        (antennas,), self._elements = known_sizes(network)
        limits.check_single_station(len(network.users), antennas, self._elements)
        self._network, self._rng, self._records = network, rng, records
        self._placed = Placement(network, place_users(network, rng), [place_station(network, 0, rng)], [], [])
        if self._placed.stations[0].size > antennas:
            self._check_size()

    def realization(self) -> Realization:
        channels = self.channels()
        return self.association().realization(*channels)

    def channels(self) -> tuple[Complex, Complex, Complex]:
        channels = []
        for geometries, fadings, amplitudes in self.groups():
            channels.append(gains := finish_fading(fadings, geometries, self._rng))
            gains *= amplitudes[0] if len(amplitudes) == 1 else np.array(amplitudes, complex)[:, None]
        return joined(channels)

    def association(self) -> Association:
        """For after the last group."""
        return associate(self._placed)

    def groups(self) -> Iterator[LinkGroup]:
        """Each group's fading must be drawn before the next is asked for."""
        network, placed = self._network, self._placed
        (station,), users = placed.stations, placed.users
        gains = repeat(1.0) if network.user_gain_dbi == 0 else placed.user_gains.tolist()
        check_apart([station], users)
        yield self._group(station, users, gains)
        for index in range(len(network.surfaces)):
            placed.surfaces.append(node := place_surface(network, index, self._rng))
            check_apart([station, *users], [node])
            if node.size > self._elements[index]:
                self._check_size()
            yield self._group(station, [node], [1.0])
            yield self._group(node, users, gains)
            placed.models.append(reflection_of(node, self._rng))

    def _check_size(self) -> None:
        """Again, once an array of the user's own has told its size."""
        placed = self._placed
        elements = [node.size for node in placed.surfaces] + self._elements[len(placed.surfaces) :]
        limits.check_single_station(len(placed.users), placed.stations[0].size, elements)

    def _group(self, source: Node, sinks: list[Node], antenna_gains: Any) -> LinkGroup:
        network, rng = self._network, self._rng
        geometries, fadings, amplitudes = [], [], []
        for sink, gain in zip(sinks, antenna_gains, strict=False):
            link = checked_link(network, source, sink)
            geometries.append(geometry := LinkGeometry(source, sink, network.frequency_hz))
            loss_db = link_loss_db(link, geometry, rng) + sink.building_db
            if source.directional is not None or sink.directional is not None:
                gain *= source.gain_towards(sink) * sink.gain_towards(source)
            fadings.append(begin_fading(link.fading, geometry, rng))
            amplitudes.append(math.sqrt(gain) * 10 ** (-loss_db / 20))
            if self._records is not None:
                self._records.append(LinkRecord(source, sink, geometry, link, loss_db, gain))
        return geometries, fadings, amplitudes


def joined(groups: Sequence[Any]) -> tuple[Any, Any, Any]:
    """Direct, incident and reflected, from one array for each group of links, in the order in which they are drawn."""
    direct = groups[0]
    if len(groups) == 3:
        return direct, groups[1], groups[2]
    return direct, np.concatenate([direct[:0], *groups[1::2]]), np.concatenate([direct[:, :0], *groups[2::2]], axis=1)
