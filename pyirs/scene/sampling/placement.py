"""Puts every entity of a network in its place, for one draw or one drop."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real, Seed
from pyirs.model.surfaces.base import Surface
from pyirs.scene import limits, settings
from pyirs.scene.parts.entities import Entity, User, has_own_placement, position_of
from pyirs.scene.parts.indoor import IndoorUser, enter
from pyirs.scene.parts.layouts import Hexagons
from pyirs.scene.parts.nodes import Node, array_node, points
from pyirs.scene.parts.regions import Region
from pyirs.scene.validation import NetworkSettings, check_all_apart, check_fit, station_name

FEWEST_FOR_A_BATCH = 6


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


def place(network: NetworkSettings, rng: Seed, positions: ArrayLike | None = None) -> Placement:
    """The users, then the stations, then the surfaces. With (P, 3) ``positions``, P plain users stand there."""
    rng = _checks.generator(rng)
    check_fit(network)
    spots = None if positions is None else _checked_points(positions)
    count = len(network.users if spots is None else spots)
    limits.check_drop(count, *known_sizes(network))
    users = place_users(network, rng) if spots is None else probe_users(spots)
    stations = [place_station(network, index, rng, keep=True) for index in range(len(network.base_stations))]
    seed = int(rng.integers(2**63))
    surfaces, models = [], []
    for index in range(len(network.surfaces)):
        surfaces.append(node := place_surface(network, index, rng, keep=True))
        models.append(reflection_of(node, rng))
    limits.check_drop(count, [node.size for node in stations], [node.size for node in surfaces])
    check_all_apart(stations, surfaces, users if spots is None else [])
    return Placement(network, users, stations, surfaces, models, spots is not None, seed)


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
