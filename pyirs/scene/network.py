"""A whole scene, from which channels are drawn."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Seed
from pyirs.model.realization import Realization
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.scene import settings
from pyirs.scene.budget import LinkBudget, Trace
from pyirs.scene.entities import IRS, BaseStation, Entity, User
from pyirs.scene.propagation.fading import Rayleigh, Rician, begin_fading, finish_fading
from pyirs.scene.propagation.geometry import LinkGeometry
from pyirs.scene.propagation.links import Link
from pyirs.scene.propagation.losses import LogDistance, checked_loss_db
from pyirs.scene.settings import Settings
from pyirs.scene.sites import Site, pattern_gain
from pyirs.scene.wiring import NETWORK_RULES, check_apart, check_fixed_entities_apart, check_pairs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LINK_ENTRIES = 2**26


@dataclass(eq=False, repr=False)
class Network(Settings):
    """One base station, any number of surfaces, and K users. The defaults are the paper's.

    Every setting, here and in the network's parts, can be assigned later: each draw reads them anew.

    Args:
        base_station: The transmitter.
        users: At least one, in the order of a realization's rows.
        surfaces: Joined along M in this order. Waves reflect once: there are no links between surfaces.
        frequency_hz: The carrier frequency.
        noise_dbm: Each user's noise power.
        direct: Base station to user. By default ``Link(LogDistance(4), Rayleigh())``.
        incident: Base station to surface. By default ``Link(LogDistance(2), Rician(10))``.
        reflected: Surface to user. By default ``Link(LogDistance(2.5), Rician(10))``.
        links: Exceptions to those three, as ``{(transmitter, receiver): Link(...)}``.
        sic_residual: The share, 0 to 1, of each cancelled stream's power that stays as interference.
    """

    base_station: BaseStation
    _: KW_ONLY
    users: Sequence[User]
    surfaces: Sequence[IRS] = ()
    frequency_hz: float = 2.5e9
    noise_dbm: float = -114.0
    direct: Link = field(default_factory=lambda: Link(LogDistance(4), Rayleigh()))
    incident: Link = field(default_factory=lambda: Link(LogDistance(2), Rician(10)))
    reflected: Link = field(default_factory=lambda: Link(LogDistance(2.5), Rician(10)))
    links: Mapping[tuple[Any, Any], Link] = field(default_factory=dict)
    sic_residual: float = 0.0

    _rules: ClassVar = NETWORK_RULES

    def __post_init__(self) -> None:
        check_pairs(self.links, self.base_station, self.surfaces, self.users)
        check_fixed_entities_apart(self.base_station, self.surfaces, self.users)

    def link(self, transmitter: Entity, receiver: Entity) -> Link:
        """The propagation between two entities: from ``links``, or else ``direct``, ``incident`` or ``reflected``."""
        if self.links and (own := self.links.get((transmitter, receiver))) is not None:
            return own
        if transmitter is not self.base_station:
            return self.reflected
        return self.direct if isinstance(receiver, User) else self.incident

    def draw(self, rng: Seed = None) -> Realization:
        """Places every entity and draws every channel.

        The users, the base station and the direct links come first, then each surface in turn with its links.
        So the direct links do not depend on the surfaces, nor a surface's links on the surfaces after it.

        Args:
            rng: A seed, a ``numpy.random.Generator`` or None.
        """
        return self._draw(_checks.generator(rng), None)

    def link_budget(self, rng: Seed = 0) -> LinkBudget:
        """Each link's distance, loss and mean SNR, for the positions and losses of ``draw(rng)``. Print it."""
        traces: list[Trace] = []
        self._draw(_checks.generator(rng), traces)
        return LinkBudget(traces, self.base_station.power_dbm, self.noise_dbm)

    def plot(self, *, ax: "Axes | None" = None, rng: Seed = 0) -> "Axes":
        """The layout from above, with the positions of ``draw(rng)``, on ``ax`` or in a new figure."""
        from pyirs.plots.layout import plot_layout

        traces: list[Trace] = []
        self._draw(_checks.generator(rng), traces)
        return plot_layout(traces, ax)

    def _draw(self, rng: np.random.Generator, traces: list[Trace] | None) -> Realization:
        if self.links:
            check_pairs(self.links, self.base_station, self.surfaces, self.users)
        users = [Site(f"users[{index}]", user, rng) for index, user in enumerate(self.users)]
        station = Site("base_station", self.base_station, rng)
        sites = [station, *users]
        check_apart(sites)
        direct = self._channels(station, users, rng, traces)
        incident, reflected, models = [], [], []
        for index, surface in enumerate(self.surfaces):
            sites.append(site := Site(f"surfaces[{index}]", surface, rng))
            check_apart(sites)
            incident.append(self._channels(station, [site], rng, traces))
            reflected.append(self._channels(site, users, rng, traces))
            models.append(model := surface.reflection(site.size, rng))
            if not isinstance(model, SurfaceModel) or model.elements != site.size:
                raise settings.broken(surface, "reflection", model, f"return SurfaceModel({site.size}, ...)")
        return Realization(
            direct,
            incident[0] if len(models) == 1 else np.concatenate([direct[:0], *incident]),
            reflected[0] if len(models) == 1 else np.concatenate([direct[:, :0], *reflected], axis=1),
            power_w=10 ** (self.base_station.power_dbm / 10 - 3),
            noise_w=10 ** (self.noise_dbm / 10 - 3),
            surfaces=models,
            sic_residual=self.sic_residual,
        )

    def _channels(
        self, source: Site, sinks: list[Site], rng: np.random.Generator, traces: list[Trace] | None
    ) -> Complex:
        """The stacked channels of a fan of links: from one transmitter to all users, or to one surface."""
        if (entries := source.size * sinks[0].size * len(sinks)) > MAX_LINK_ENTRIES:
            raise ValueError(
                f"the links from {source.name} have {entries} gains, past the limit of {MAX_LINK_ENTRIES}: "
                "use fewer antennas, elements or users"
            )
        fan, fadings, amplitudes = [], [], []
        for sink in sinks:
            link = self.link(source.entity, sink.entity)
            if not isinstance(link, Link):
                raise settings.broken(self, "link", link, "return a Link, such as super().link(transmitter, receiver)")
            geometry = LinkGeometry(source, sink, self.frequency_hz)
            loss_db = checked_loss_db(link.loss, geometry, rng)
            gain = pattern_gain(source, sink)
            fan.append(geometry)
            fadings.append(begin_fading(link.fading, geometry, rng))
            amplitudes.append(math.sqrt(gain) * 10 ** (-loss_db / 20))
            if traces is not None:
                traces.append(Trace(source, sink, geometry, link, loss_db, gain))
        channels = finish_fading(fadings, fan, rng)
        channels *= amplitudes[0] if len(sinks) == 1 else np.array(amplitudes, complex)[:, None]
        return channels

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} of {len(self.users)} user{'s' * (len(self.users) != 1)} and "
            f"{len(self.surfaces)} surface{'s' * (len(self.surfaces) != 1)} at {self.frequency_hz / 1e9:g} GHz, "
            f"power_dbm={self.base_station.power_dbm:g}, noise_dbm={self.noise_dbm:g}>"
        )
