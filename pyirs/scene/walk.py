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
from pyirs.scene.placement import Placement, known_sizes, place_station, place_surface, place_users, reflection_of
from pyirs.scene.propagation.fading import Mixture, begin_fading, finish_fading
from pyirs.scene.propagation.geometry import LinkGeometry
from pyirs.scene.propagation.links import Trace, link_loss_db
from pyirs.scene.service import Service, serve
from pyirs.scene.sites import Site
from pyirs.scene.wiring import Scene, check_apart, check_fit, checked_link

# The links from one transmitter to all users, or to one surface, with all but their built-in fading drawn:
# each one's geometry, begun fading and amplitude.
Fan: TypeAlias = tuple[list[LinkGeometry], list[Mixture | Complex], list[float]]


class Walk:
    """The users, the station and the direct links come first, then each surface in turn with its links.

    Args:
        traces: A list to which each link's trace is added, or None.
    """

    def __init__(self, network: Scene, rng: np.random.Generator, traces: list[Trace] | None = None) -> None:
        check_fit(network)
        (antennas,), self._elements = known_sizes(network)
        limits.check_lone_station(len(network.users), antennas, self._elements)
        self._network, self._rng, self._traces = network, rng, traces
        self._placed = Placement(network, place_users(network, rng), [place_station(network, 0, rng)], [], [])
        if self._placed.stations[0].size > antennas:
            self._check_size()

    def realization(self) -> Realization:
        channels = self.channels()
        return self.service().realization(*channels)

    def channels(self) -> tuple[Complex, Complex, Complex]:
        channels = []
        for geometries, fadings, amplitudes in self.fans():
            channels.append(gains := finish_fading(fadings, geometries, self._rng))
            gains *= amplitudes[0] if len(amplitudes) == 1 else np.array(amplitudes, complex)[:, None]
        return joined(channels)

    def service(self) -> Service:
        """For after the last fan."""
        return serve(self._network, self._placed)

    def fans(self) -> Iterator[Fan]:
        """Each fan's fading must be drawn before the next is asked for."""
        network, placed = self._network, self._placed
        (station,), users = placed.stations, placed.users
        gains = repeat(1.0) if network.user_gain_dbi == 0 else placed.user_gains.tolist()
        check_apart([station], users)
        yield self._fan(station, users, gains)
        for index in range(len(network.surfaces)):
            placed.surfaces.append(site := place_surface(network, index, self._rng))
            check_apart([station, *users], [site])
            if site.size > self._elements[index]:
                self._check_size()
            yield self._fan(station, [site], [1.0])
            yield self._fan(site, users, gains)
            placed.models.append(reflection_of(site, self._rng))

    def _check_size(self) -> None:
        """Again, once an array of the user's own has told its size."""
        placed = self._placed
        elements = [site.size for site in placed.surfaces] + self._elements[len(placed.surfaces) :]
        limits.check_lone_station(len(placed.users), placed.stations[0].size, elements)

    def _fan(self, source: Site, sinks: list[Site], antenna_gains: Any) -> Fan:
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
            if self._traces is not None:
                self._traces.append(Trace(source, sink, geometry, link, loss_db, gain))
        return geometries, fadings, amplitudes


def joined(fans: Sequence[Any]) -> tuple[Any, Any, Any]:
    """Direct, incident and reflected, from one array for each fan of a walk."""
    direct = fans[0]
    if len(fans) == 3:
        return direct, fans[1], fans[2]
    return direct, np.concatenate([direct[:0], *fans[1::2]]), np.concatenate([direct[:, :0], *fans[2::2]], axis=1)
