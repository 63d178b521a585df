"""A network's settings as the rest of the folder sees them, their rules, and checks that its parts fit together."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real
from pyirs.model.errors import UnsupportedProblemError
from pyirs.scene import limits, settings, units
from pyirs.scene.added_settings import added
from pyirs.scene.parts.entities import IRS, BaseStation, Entity, User, is_fixed
from pyirs.scene.parts.nodes import Node
from pyirs.scene.propagation.links import Link
from pyirs.scene.settings import Rule

_link = settings.instance(Link, "Link(LogDistance(3), Rayleigh())")


class NetworkSettings(Protocol):
    """A ``Network``."""

    users: Sequence[User]
    surfaces: Sequence[IRS]
    frequency_hz: float
    noise_dbm: Any
    direct: Link
    incident: Link
    reflected: Link
    links: Mapping[tuple[Any, Any], Link]
    sic_residual: float
    association: Any
    user_gain_dbi: Any
    wrap_around: Any
    user_speed_mps: float | None
    slot_s: float
    doppler: Any

    @property
    def base_stations(self) -> Sequence[BaseStation]: ...

    def link(self, transmitter: Entity, receiver: Entity) -> Link: ...

    def associate(self, received_dbm: Real, distances: Real) -> ArrayLike | None: ...


def station_name(network: NetworkSettings, index: int) -> str:
    return "base_station" if len(network.base_stations) == 1 else f"base_stations[{index}]"


def has_built_in_links(network: NetworkSettings) -> bool:
    """Whether ``link`` follows from the settings: neither a subclass nor a patch has replaced it."""
    return settings.is_built_in(getattr(network.link, "__func__", None))


def checked_link(network: NetworkSettings, source: Node, sink: Node) -> Link:
    link = network.link(source.entity, sink.entity)
    if not isinstance(link, Link):
        raise settings.override_error(
            network, "link", link, "return a Link, such as super().link(transmitter, receiver)"
        )
    return link


def check_fit(network: NetworkSettings) -> None:
    """Settings that are each valid alone may have been assigned at different times."""
    if network.links:
        _check_pairs(network)
    for name in "noise_dbm", "user_gain_dbi", "association":
        if type(values := getattr(network, name)) is tuple and len(values) != len(network.users):
            raise ValueError(f"{name} has {len(values)} entries: give one for each of the {len(network.users)} users")
    if type(network.association) is tuple:
        _checks.indices("association", network.association, len(network.base_stations))
    if getattr(network, "_given", None):
        _check_band_and_service(network)


def surface_pairs(network: NetworkSettings) -> list[tuple[int, int]]:
    """The (from, to) indices of the surfaces that ``links`` joins."""
    return [
        (first, second)
        for transmitter, receiver in network.links
        if isinstance(transmitter, IRS) and isinstance(receiver, IRS)
        for first, source in enumerate(network.surfaces)
        if source is transmitter
        for second, sink in enumerate(network.surfaces)
        if sink is receiver
    ]


def has_own_coupling(network: NetworkSettings) -> bool:
    return any("coupling" in each._given and each.coupling is not None for each in network.surfaces)


def _check_band_and_service(network: NetworkSettings) -> None:
    bandwidth_hz, subcarriers = added(network, "bandwidth_hz"), added(network, "subcarriers")
    if subcarriers is not None:
        if bandwidth_hz is None:
            raise ValueError(f"subcarriers={subcarriers} has no band to share: give bandwidth_hz too, such as 20e6")
        if bandwidth_hz >= 2 * network.frequency_hz:
            raise ValueError(
                f"bandwidth_hz={bandwidth_hz:g} about frequency_hz={network.frequency_hz:g} reaches 0 Hz: give less"
            )
        if has_own_coupling(network) or surface_pairs(network):
            raise UnsupportedProblemError(
                "coupling and links between surfaces are not built for subcarriers: use subcarriers=None"
            )
    uplink = added(network, "direction") == "uplink"
    if uplink and added(network, "station_noise_dbm") is None and np.ptp(network.noise_dbm):
        raise ValueError("noise_dbm differs among the users, so it cannot be the stations': give station_noise_dbm")
    if (count := added(network, "stations_per_user")) is not None:
        _checks.count("stations_per_user", count, most=len(network.base_stations))
        if type(network.association) is tuple:
            raise ValueError(f"stations_per_user={count} clashes with one station per user in association: drop one")


def check_apart(some: Sequence[Node], others: Sequence[Node]) -> None:
    """A link needs a length. Entities that no link joins, such as two users, may share a point."""
    taken = {node.position: node for node in some}
    for node in others:
        if node.position in taken:
            raise ValueError(
                f"{taken[node.position].name} and {node.name} both have position={node.position}: "
                "move one, since the link between them needs a length"
            )


def check_all_apart(stations: Sequence[Node], surfaces: Sequence[Node], users: Sequence[Node]) -> None:
    check_apart(stations, [*users, *surfaces])
    check_apart(users, surfaces)


def check_fixed_entities_apart(network: NetworkSettings) -> None:
    def fixed(entities: Sequence[Any], name: Callable[[int], str]) -> list[Node]:
        return [Node(name(index), each, each.position) for index, each in enumerate(entities) if is_fixed(each)]

    stations = fixed(network.base_stations, partial(station_name, network))
    check_all_apart(stations, fixed(network.surfaces, "surfaces[{}]".format), fixed(network.users, "users[{}]".format))


def _check_pairs(network: NetworkSettings) -> None:
    stations, surfaces, users = set(network.base_stations), set(network.surfaces), set(network.users)
    for pair, link in network.links.items():
        transmitter, receiver = pair if isinstance(pair, tuple) and len(pair) == 2 else (None, None)
        sends, receives = transmitter in stations or transmitter in surfaces, receiver in users or receiver in surfaces
        if not (sends and receives) or transmitter is receiver:
            raise ValueError(
                f"links has the key {pair!r}: give (base station, user), (base station, surface), (surface, user) or "
                "(surface, another surface), with the very objects that are in the network, also for an uplink"
            )
        _link("a value of links", link)


def _entity(kind: type, example: str) -> Rule:
    of_kind = settings.instance(kind, example)

    def rule(name: str, value: Any) -> Any:
        of_kind(name, value)
        if not hasattr(value, "position"):
            raise TypeError(f"{name} has no position: call super().__init__(...) in {type(value).__name__}.__init__")
        return value

    return rule


def _entities(kind: type, example: str, least: int) -> Rule:
    check = _entity(kind, example)

    def rule(name: str, value: Any) -> tuple[Any, ...]:
        if not np.iterable(value):
            raise TypeError(f"{name}={value!r} is not a list: give one, such as [{example}]")
        entities = tuple(check(f"{name}[{index}]", entity) for index, entity in enumerate(value))
        if len(entities) < least:
            raise ValueError(f"{name}={value!r} is empty: give at least one, such as [{example}]")
        return entities

    return rule


_one_station = _entity(BaseStation, "BaseStation((0, 0, 10))")
_many_stations = _entities(BaseStation, "BaseStation((0, 0, 10))", least=1)


def _stations(name: str, value: Any) -> tuple[BaseStation, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, BaseStation)
    return _many_stations(name, value) if several else (_one_station(name, value),)


def _mapping(name: str, value: Any) -> dict[Any, Any]:
    if not isinstance(value, Mapping):
        raise TypeError(f"{name}={value!r} is not a dict: give {{(transmitter, receiver): Link(...)}}")
    return dict(value)


def _per_user(rule: Rule) -> Rule:
    def one_or_each(name: str, value: Any) -> float | tuple[float, ...]:
        if isinstance(value, float | int | str) or not np.iterable(value):
            return rule(name, value)
        values = _checks.vector(name, value).tolist()
        checked = {each: rule(name, each) for each in values}
        return checked[values[0]] if len(values) == 1 else tuple(checked[each] for each in values)

    return one_or_each


def _association(name: str, value: Any) -> str | tuple[int, ...]:
    if value is None or isinstance(value, str):
        if value not in ("strongest", "joint"):
            raise ValueError(f"{name}={value!r} is unknown: give 'strongest', 'joint' or one station index per user")
        return value
    return tuple(_checks.count(name, each, least=0) for each in _checks.vector(name, value).tolist())


def _shifts(name: str, value: Any) -> tuple[tuple[float, float], ...] | None:
    shifts = _checks.frozen_array(name, value, float)
    if shifts.size and shifts.shape[1:] != (2,):
        raise ValueError(f"{name} has shape {shifts.shape}: give (x, y) shifts, such as HexagonalLayout's wrap_around")
    return tuple(settings.pair(name, shift) for shift in shifts) or None


def _direction(name: str, value: Any) -> str:
    _checks.one_of(name, value, ("downlink", "uplink"))
    return value


NETWORK_RULES: dict[str, Rule] = {
    "base_station": _stations,
    "base_stations": _stations,
    "users": _entities(User, "User((30, 20, 1.5))", least=1),
    "surfaces": _entities(IRS, "IRS((35, 35, 10), array=URA(6, 10))", least=0),
    "frequency_hz": units.frequency_hz,
    "noise_dbm": _per_user(units.noise_dbm),
    "direct": _link,
    "incident": _link,
    "reflected": _link,
    "links": _mapping,
    "sic_residual": settings.between(0, 1),
    "association": _association,
    "user_gain_dbi": _per_user(units.gain_db),
    "wrap_around": settings.optional(_shifts),
    "user_speed_mps": settings.optional(settings.between(0, 1e5)),
    "slot_s": units.slot_s,
    "direction": _direction,
    "station_noise_dbm": settings.optional(units.noise_dbm),
    "bandwidth_hz": settings.optional(units.bandwidth_hz),
    "subcarriers": settings.optional(partial(_checks.count, most=limits.MAX_SUBCARRIERS)),
    "cyclic_prefix": units.cyclic_prefix,
    "stations_per_user": settings.optional(_checks.count),
}
