"""Puts every entity of a network in its place, for one draw or one drop."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real, Seed
from pyirs.model.surfaces.base import Surface
from pyirs.scene import limits, settings
from pyirs.scene.added_settings import added
from pyirs.scene.parts.entities import Entity, User, has_own_placement, position_of
from pyirs.scene.parts.indoor import IndoorUser, enter
from pyirs.scene.parts.layouts import Hexagons
from pyirs.scene.parts.nodes import Node, array_node, mount, points
from pyirs.scene.parts.regions import Region
from pyirs.scene.units import SPEED_OF_LIGHT
from pyirs.scene.validation import (
    NetworkSettings,
    check_all_apart,
    check_fit,
    has_own_coupling,
    station_name,
    surface_pairs,
)

FEWEST_FOR_A_BATCH = 6

# Appended to a placement's seed, after the hops' 0, 1 and 2. Released seeds rest on these numbers.
SEEDED_SLOT_KEY, HEADINGS_KEY, BETWEEN_KEY, USER_ARRAYS_KEY = 3, 4, 5, 6


@dataclass
class Placement:
    """The nodes of one draw.

    Attributes:
        models: What each surface's ``reflection`` gave.
        probing: Whether the users are plain ones at given points, in place of the network's.
        seed: For the links. It is drawn before the surfaces are placed, so the direct links do not depend on them.
    """

    network: NetworkSettings
    users: list[Node]
    stations: list[Node]
    surfaces: list[Node]
    models: list[Surface]
    probing: bool = False
    seed: int = 0

    def per_user(self, name: str) -> float | Real:
        """A setting of the network as one number or (K,). Probing users are like the first."""
        values = getattr(self.network, name)
        if type(values) is not tuple:
            return values
        return values[0] if self.probing else np.array(values)

    @property
    def user_gains(self) -> Real:
        """(K,) power gains of the users' antennas."""
        return np.broadcast_to(10 ** (self.per_user("user_gain_dbi") / 10), len(self.users))

    @property
    def offsets_hz(self) -> Real:
        """(F,) the subcarriers' offsets from the carrier, or ``[0]`` without them."""
        if (count := added(self.network, "subcarriers")) is None:
            return np.zeros(1)
        return (np.arange(count) - (count - 1) / 2) * added(self.network, "bandwidth_hz") / count

    @property
    def surface_pairs(self) -> list[tuple[int, int]]:
        return surface_pairs(self.network)

    @property
    def doppler_shift(self) -> float | None:
        """The largest, 2π v T / λ, in radians per slot. None for independent slots."""
        if (speed := self.network.user_speed_mps) is None:
            return None
        return math.tau * speed * self.network.slot_s * self.network.frequency_hz / SPEED_OF_LIGHT

    @property
    def moves(self) -> Real | None:
        """(K, 3) how far each user goes in a slot along its level heading, in wavelengths."""
        if (shift := self.doppler_shift) is None:
            return None
        headings = np.random.default_rng([self.seed, HEADINGS_KEY]).uniform(0, math.tau, len(self.users))
        return shift / math.tau * np.c_[np.cos(headings), np.sin(headings), np.zeros(len(headings))]


def place(network: NetworkSettings, rng: Seed, positions: ArrayLike | None = None) -> Placement:
    """The users, then the stations, then the surfaces. With (P, 3) ``positions``, P plain users stand there."""
    rng = _checks.generator(rng)
    check_fit(network)
    spots = None if positions is None else _checked_points(positions)
    count = len(network.users if spots is None else spots)
    arrays = [added(user, "array") for user in network.users if spots is None]
    _check_size(
        network, count, [each._size_by_settings() for each in arrays if each is not None], *known_sizes(network)
    )
    users = place_users(network, rng) if spots is None else probe_users(spots)
    stations = [place_station(network, index, rng, keep=True) for index in range(len(network.base_stations))]
    seed = int(rng.integers(2**63))
    if handsets := [(node, array) for node, array in zip(users, arrays, strict=False) if array is not None]:
        turning = np.random.default_rng([seed, USER_ARRAYS_KEY])
        for node, array in handsets:
            mount(node, array, network.frequency_hz, turning, keep=True)
    surfaces, models = [], []
    for index in range(len(network.surfaces)):
        surfaces.append(node := place_surface(network, index, rng, keep=True))
        models.append(reflection_of(node, rng))
    _check_size(network, count, *([node.size for node in nodes] for nodes in (users, stations, surfaces)))
    check_all_apart(stations, surfaces, users if spots is None else [])
    return Placement(network, users, stations, surfaces, models, spots is not None, seed)


def _check_size(
    network: NetworkSettings, users: int, arrays: list[int], antennas: list[int], elements: list[int]
) -> None:
    rows, subcarriers = users + sum(arrays) - len(arrays), added(network, "subcarriers") or 1
    limits.check_drop(users, antennas, elements, rows=rows, subcarriers=subcarriers)
    if has_own_coupling(network) or surface_pairs(network):
        limits.check_coupled(elements)


def known_sizes(network: NetworkSettings) -> tuple[list[int], list[int]]:
    """The numbers of antennas and of elements, as far as the settings tell them."""
    return [each.array._size_by_settings() for each in network.base_stations], [
        each.array._size_by_settings() for each in network.surfaces
    ]


def place_users(network: NetworkSettings, rng: np.random.Generator) -> list[Node]:
    users = network.users
    positions = _batched(users, rng) if len(users) >= FEWEST_FOR_A_BATCH else [position_of(user, rng) for user in users]
    nodes = [Node(f"users[{index}]", user, positions[index]) for index, user in enumerate(users)]
    if indoors := [node for node in nodes if isinstance(node.entity, IndoorUser)]:
        _move_indoors(indoors, network.frequency_hz, rng)
    return nodes


def place_station(network: NetworkSettings, index: int, rng: np.random.Generator, *, keep: bool = False) -> Node:
    return array_node(station_name(network, index), network.base_stations[index], network.frequency_hz, rng, keep=keep)


def place_surface(network: NetworkSettings, index: int, rng: np.random.Generator, *, keep: bool = False) -> Node:
    return array_node(f"surfaces[{index}]", network.surfaces[index], network.frequency_hz, rng, keep=keep)


def reflection_of(node: Node, rng: np.random.Generator) -> Surface:
    model = node.entity.reflection(node.size, rng)  # type: ignore[attr-defined]
    if not isinstance(model, Surface) or model.elements != node.size:
        raise settings.override_error(node.entity, "reflection", model, f"return SurfaceModel({node.size}, ...)")
    return model


def _batched(users: Sequence[User], rng: np.random.Generator) -> list[settings.Point]:
    """Neighbours in the list that share a region are sampled at once, if that gives the same points."""
    positions: list[settings.Point] = []
    for shared, run in groupby(users, _shared_region):
        region = (group := list(run))[0].position
        batch = shared and len(group) >= FEWEST_FOR_A_BATCH and isinstance(region, Region)
        if batch and (samples := region._sample_as_batch(rng, len(group))) is not None:  # type: ignore[union-attr]
            positions += zip(*samples.T.tolist(), strict=True)
        else:
            positions += [position_of(user, rng) for user in group]
    return positions


def _move_indoors(nodes: Sequence[Node], frequency_hz: float, rng: np.random.Generator) -> None:
    heights, depths, losses_db, high_loss = enter([node.entity for node in nodes], frequency_hz, rng)  # type: ignore[misc]
    spots, start = points(nodes), 0
    for shared, run in groupby(_shared_region(node.entity) for node in nodes):
        part = slice(start, start := start + len(list(run)))
        if shared and type(region := nodes[part.start].entity.position) is Hexagons and region.least_distance:
            spots[part] = region.kept_clear(spots[part], depths[part], rng)
    spots[:, 2] += heights
    for node, spot, *building in zip(
        nodes, spots.tolist(), depths.tolist(), losses_db.tolist(), high_loss, strict=True
    ):
        node.position, node.depth, node.building_db, node.high_loss = tuple(spot), *building


def _shared_region(user: Entity) -> int | None:
    return None if has_own_placement(user) else id(user.position)


def probe_users(positions: Real, *, own_entities: bool = False) -> list[Node]:
    """Plain users at (P, 3) points. They share one entity unless an override may read it, since making one is slow."""
    shared = None if own_entities else User((0, 0, 0))
    return [Node("a point", shared or User(point), point) for point in zip(*positions.T.tolist(), strict=True)]


def _checked_points(positions: ArrayLike) -> Real:
    spots = _checks.frozen_array("positions", positions, float)
    if spots.shape[1:] != (3,) or not len(spots) or not np.abs(spots).max() <= settings.MAX_COORDINATE:
        raise ValueError(f"positions has shape {spots.shape}, or is not finite: give (P, 3) points in metres")
    return spots
