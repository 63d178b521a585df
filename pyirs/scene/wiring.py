"""Checks that a network's parts fit together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs.scene import settings
from pyirs.scene.entities import IRS, BaseStation, Entity, User
from pyirs.scene.propagation.links import Link
from pyirs.scene.settings import Rule
from pyirs.scene.sites import Site

_BUILT_IN_PLACE = Entity.place
_link = settings.instance(Link, "Link(LogDistance(3), Rayleigh())")


def check_apart(sites: Sequence[Site]) -> None:
    if len({site.position for site in sites}) < len(sites):
        _refuse_shared_point({site.name: site.position for site in sites})


def check_fixed_entities_apart(station: BaseStation, surfaces: Sequence[IRS], users: Sequence[User]) -> None:
    named: dict[str, Entity] = {"base_station": station}
    named.update((f"users[{index}]", user) for index, user in enumerate(users))
    named.update((f"surfaces[{index}]", surface) for index, surface in enumerate(surfaces))
    _refuse_shared_point({name: entity.position for name, entity in named.items() if is_fixed(entity)})


def is_fixed(entity: Entity) -> bool:
    return not has_own_placement(entity) and isinstance(entity.position, tuple)


def has_own_placement(entity: Entity) -> bool:
    return settings.overrides(entity, "place", _BUILT_IN_PLACE)


def _refuse_shared_point(positions: Mapping[str, Any]) -> None:
    taken: dict[Any, str] = {}
    for name, position in positions.items():
        if (first := taken.setdefault(position, name)) != name:
            raise ValueError(f"{first} and {name} both have position={position}: give each entity a point of its own")


def check_pairs(links: Mapping[Any, Any], station: BaseStation, surfaces: Sequence[IRS], users: Sequence[User]) -> None:
    for pair, link in links.items():
        transmitter, receiver = pair if isinstance(pair, tuple) and len(pair) == 2 else (None, None)
        to_surface = transmitter is station and receiver in surfaces
        if not to_surface and not (receiver in users and (transmitter is station or transmitter in surfaces)):
            raise ValueError(
                f"links has the key {pair!r}: give (base station, user), (base station, surface) or (surface, user), "
                "with the very objects that are in the network"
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


def _mapping(name: str, value: Any) -> dict[Any, Any]:
    if not isinstance(value, Mapping):
        raise TypeError(f"{name}={value!r} is not a dict: give {{(transmitter, receiver): Link(...)}}")
    return dict(value)


def _frequency(name: str, value: Any) -> float:
    if not 1e3 <= _checks.finite(name, value) <= 1e15:
        raise ValueError(f"{name}={value!r} is out of range: give 1e3 to 1e15 hertz, such as 2.5e9 for 2.5 GHz")
    return _checks.finite(name, value)


NETWORK_RULES: dict[str, Rule] = {
    "base_station": _entity(BaseStation, "BaseStation((0, 0, 10))"),
    "users": _entities(User, "User((30, 20, 1.5))", least=1),
    "surfaces": _entities(IRS, "IRS((35, 35, 10), array=URA(6, 10))", least=0),
    "frequency_hz": _frequency,
    "noise_dbm": settings.decibels,
    "direct": _link,
    "incident": _link,
    "reflected": _link,
    "links": _mapping,
    "sic_residual": settings.between(0, 1),
}
