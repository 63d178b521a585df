"""A whole scene, from which channels are drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real, Seed
from pyirs.model.origin import drawn_with
from pyirs.model.realization import Realization
from pyirs.plots.layout import plot_layout
from pyirs.scene import limits
from pyirs.scene.added_settings import AddedSettings, added
from pyirs.scene.drop import Drop
from pyirs.scene.inspection.budget import LinkBudget, span
from pyirs.scene.inspection.layout_shapes import layout_shapes
from pyirs.scene.parts.entities import IRS, BaseStation, Entity, User
from pyirs.scene.propagation.fading import Rayleigh, Rician
from pyirs.scene.propagation.links import Link, LinkRecord
from pyirs.scene.propagation.losses import LogDistance
from pyirs.scene.propagation.path_links import has_paths
from pyirs.scene.sampling import draw_cache
from pyirs.scene.sampling.association import Association
from pyirs.scene.sampling.doppler import MODELS
from pyirs.scene.sampling.fading_channels import FadingChannels
from pyirs.scene.sampling.placement import place
from pyirs.scene.sampling.single_station_draw import SingleStationDraw
from pyirs.scene.validation import NETWORK_RULES, check_fit, check_fixed_entities_apart, has_own_coupling, surface_pairs

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SeveralStationsError(ValueError, AttributeError):
    """Also an AttributeError, so that ``hasattr`` and debuggers can look at any network."""


@dataclass(eq=False, repr=False)
class Network(AddedSettings):
    """Any number of base stations and surfaces, and K users. The defaults are the paper's.

    Every setting, here and in the network's parts, can be assigned later, and counts from the next draw.

    Args:
        base_station: One transmitter, or a list. Their antennas are joined along N, and each illuminates every surface.
        users: At least one, in the order of a realization's rows.
        surfaces: Joined along M in this order.
        frequency_hz: The carrier frequency.
        noise_dbm: The users' noise power over the whole band: one value, or one per user.
        direct: Base station to user. By default ``Link(LogDistance(4), Rayleigh())``.
        incident: Base station to surface. By default ``Link(LogDistance(2), Rician(10))``.
        reflected: Surface to user. By default ``Link(LogDistance(2.5), Rician(10))``.
        links: Exceptions to those three, as ``{(transmitter, receiver): Link(...)}``, named as in the downlink. A pair
            of surfaces adds the paths over both, from the first to the second. Without one, a wave reflects once.
        sic_residual: The share, 0 to 1, of each cancelled stream's power that stays as interference.
        association: Which station serves a user: the ``"strongest"`` in mean received power, all together
            (``"joint"``, cell-free), or one station index per user.
        user_gain_dbi: The gain of the users' antennas, in all directions: one value, or one per user.
        wrap_around: (x, y) shifts in metres by which the scene repeats, as :class:`HexagonalLayout` gives them.
            Each link then starts from the nearest copy of its transmitter.
        user_speed_mps: In metres per second. It correlates the fading of a :class:`Drop` from one slot to the next,
            by ``J0(2π speed slot_s / λ)``. None for independent slots.
        slot_s: The time from one slot to the next, in seconds.
        doppler: With ``"jakes"``, slots n apart are correlated by ``J0(2π speed n slot_s / λ)``, and a line of sight
            turns in phase. With ``"first-order"`` it is ``J0(2π speed slot_s / λ)^n``, so slow users hardly fade.
            None is ``"first-order"``, with a warning once a run is long enough for the two to differ.
            A fading that is made of paths shifts each by its own Doppler frequency instead.
        direction: ``"downlink"``, or ``"uplink"`` for the same channels and cells with each user's ``power_dbm``.
        station_noise_dbm: The noise power at each of the stations' antennas in the uplink. None for ``noise_dbm``.
        bandwidth_hz: The band about the carrier. With it, results are offered in Mbit/s too.
        subcarriers: F. A draw is then a :class:`Wideband`, spaced by ``bandwidth_hz / subcarriers``.
        cyclic_prefix: The prefix's length as a share of the useful symbol's, such as 0.07. It costs only in Mbit/s.
        stations_per_user: Cell-free service: so many of the strongest stations serve each user together.

    Attributes:
        base_stations: All stations, as a tuple. Reading ``base_station`` is an error where there are several.
    """

    base_station: Any
    _: KW_ONLY
    users: Sequence[User]
    surfaces: Sequence[IRS] = ()
    frequency_hz: float = 2.5e9
    noise_dbm: float | Sequence[float] = -114.0
    direct: Link = field(default_factory=lambda: Link(LogDistance(4), Rayleigh()))
    incident: Link = field(default_factory=lambda: Link(LogDistance(2), Rician(10)))
    reflected: Link = field(default_factory=lambda: Link(LogDistance(2.5), Rician(10)))
    links: Mapping[tuple[Any, Any], Link] = field(default_factory=dict)
    sic_residual: float = 0.0
    association: str | Sequence[int] = "strongest"
    user_gain_dbi: float | Sequence[float] = 0.0
    wrap_around: ArrayLike | None = None
    user_speed_mps: float | None = None
    slot_s: float = 1e-3
    doppler: str | None = None
    direction: str = "downlink"
    station_noise_dbm: float | None = None
    bandwidth_hz: float | None = None
    subcarriers: int | None = None
    cyclic_prefix: float = 0.0
    stations_per_user: int | None = None

    if TYPE_CHECKING:
        base_stations: Sequence[BaseStation] = field(init=False)

    _added: ClassVar = {
        "direction": direction,
        "cyclic_prefix": cyclic_prefix,
        **dict.fromkeys(("station_noise_dbm", "bandwidth_hz", "subcarriers", "stations_per_user")),
    }
    _rules: ClassVar = NETWORK_RULES
    _elsewhere: ClassVar = {
        **dict.fromkeys(("power_dbm", "power_w"), "set base_station.power_dbm, or that of each of base_stations"),
        "antennas": "set base_station.array, such as ULA(4)",
        "elements": "set the array of each of surfaces, such as URA(6, 10)",
        **dict.fromkeys(("bits", "amplitude"), "set it on each of surfaces"),
        **dict.fromkeys(("loss", "fading"), "set it on the links direct, incident and reflected"),
        "serving": "set association",
        "speed": "set user_speed_mps",
    }

    def __post_init__(self) -> None:
        check_fit(self)
        check_fixed_entities_apart(self)
        self._built = True

    def __setattr__(self, name: str, value: Any) -> None:
        # A subclass may have a `doppler` of its own from before this one: leave it be, unless it is text.
        if name == "doppler":
            if value is None and "_built" not in vars(self) and not isinstance(vars(self).get(name), str):
                return
            if value is not None and (isinstance(value, str) or type(self) is Network):
                _checks.one_of(name, value, MODELS)
        super().__setattr__(name, value)

    def link(self, transmitter: Entity, receiver: Entity) -> Link:
        """The propagation between two entities: from ``links``, or else ``direct``, ``incident`` or ``reflected``."""
        if self.links and (own := self.links.get((transmitter, receiver))) is not None:
            return own
        if transmitter not in self.base_stations:
            return self.reflected
        return self.direct if isinstance(receiver, User) else self.incident

    def associate(self, received_dbm: Real, distances: Real) -> ArrayLike | None:
        """Each user's station, (K,), or None for all together. It follows ``association``; override it for a new rule.

        It may also return (K, stations) booleans, for a few stations that serve each user together. It is called once
        in each draw or drop of a network with several stations, and gets the downlink's powers in either direction.

        Args:
            received_dbm: (K, stations) mean powers over the direct links. For a user who has no direct link at all,
                those by way of the surfaces, with random phases.
            distances: (K, stations) in metres.
        """
        if not isinstance(self.association, str):
            return self.association
        if (count := added(self, "stations_per_user")) is not None:
            return np.argsort(-received_dbm, axis=1, kind="stable").argsort(1) < count
        return None if self.association == "joint" else received_dbm.argmax(1)

    def draw(self, rng: Seed = None) -> Realization:
        """Places every entity and draws every channel. Under one seed, the direct links do not depend on the surfaces.

        Args:
            rng: A seed, a ``numpy.random.Generator`` or None.
        """
        rng = _checks.generator(rng)
        if type(self) is Network and (drawn := draw_cache.cached_draw(self, rng)) is not None:
            return drawn_with(drawn, rng)
        if needs_a_drop(self):
            return FadingChannels(place(self, rng)).seeded_slot()
        if type(self) is Network and not has_own_coupling(self):
            return drawn_with(draw_cache.draw(self, rng), rng)
        return drawn_with(SingleStationDraw(self, rng).realization(), rng)

    def drop(self, rng: Seed = None) -> Drop:
        """Places every entity and draws every loss. The drop's ``draw`` then gives slots that differ in fading alone.

        Args:
            rng: A seed, a ``numpy.random.Generator`` or None.
        """
        return Drop(self, rng)

    def link_budget(self, rng: Seed = 0) -> LinkBudget:
        """Each link's distance, loss and mean SNR, for the positions and losses of ``draw(rng)``. Print it."""
        return LinkBudget(*inspect_draw(self, rng))

    def plot(self, *, ax: "Axes | None" = None, rng: Seed = 0) -> "Axes":
        """The layout from above, with the positions of ``draw(rng)``, on ``ax`` or in a new figure."""
        return plot_layout(layout_shapes(*inspect_draw(self, rng)), ax)

    def __repr__(self) -> str:
        stations = self.base_stations
        counts = {"station": len(stations)} if len(stations) > 1 else {}
        counts |= {"user": len(self.users), "surface": len(self.surfaces)}
        extras = "".join(f", {name}={getattr(self, name)!r}" for name in self._added if name in self._given)
        *first, last = (f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
        return (
            f"<{type(self).__name__} of {', '.join(first)} and {last} at {self.frequency_hz / 1e9:g} GHz, "
            f"power_dbm={span([each.power_dbm for each in stations])}, noise_dbm={span(self.noise_dbm)}{extras}>"
        )


def needs_a_drop(network: Network) -> bool:
    """Whether it has anything that the link-by-link draw of one station lacks."""
    if len(network.base_stations) > 1 or network.wrap_around is not None:
        return True
    links = network.direct, network.incident, network.reflected, *network.links.values()
    return (
        added(network, "subcarriers") is not None
        or any(added(user, "array") is not None for user in network.users)
        or any(has_paths(getattr(link, "fading", None)) for link in links)
        or bool(surface_pairs(network))
    )


def inspect_draw(network: Network, rng: Seed) -> tuple[list[LinkRecord], Association]:
    """What happens on each link of ``draw(rng)``."""
    if needs_a_drop(network):
        limits.check_listing(len(network.users), len(network.base_stations), len(network.surfaces))
        channels = FadingChannels(place(network, rng))
        return channels.records(), channels.association
    records: list[LinkRecord] = []
    draw = SingleStationDraw(network, _checks.generator(rng), records)
    draw.realization()
    return records, draw.association()


def _only_station(network: Network) -> BaseStation:
    if len(stations := network.base_stations) > 1:
        raise SeveralStationsError(
            f"the network has {len(stations)} stations, so base_station is ambiguous: use base_stations[index]"
        )
    return stations[0]


def _keep_stations(network: Network, stations: tuple[BaseStation, ...]) -> None:
    vars(network)["base_stations"] = stations


# In the class's body, the dataclass would take this for the argument's default.
Network.base_station = property(_only_station, _keep_stations, doc="The station, in a network that has only one.")
