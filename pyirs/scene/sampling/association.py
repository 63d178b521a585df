"""Who serves whom, and all else in a realization that is not propagation."""

from dataclasses import dataclass, replace
from itertools import product
from numbers import Real as Number
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Index, Real
from pyirs.model.realization import Realization
from pyirs.model.stations import StationModel
from pyirs.model.surfaces.base import Surface
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.model.surfaces.star import StarModel
from pyirs.scene import units
from pyirs.scene.parts.nodes import Node
from pyirs.scene.parts.surfaces import StarIRS
from pyirs.scene.propagation.geometry_table import StraightLines
from pyirs.scene.sampling.placement import Placement


@dataclass
class Association:
    """The settings of one draw, which later assignments to the network leave alone.

    Attributes:
        serving: (K,) station indices. None for one station, or where all serve together.
        models: Each surface's, with its owner and a STAR surface's sides.
    """

    placed: Placement
    power_dbm: list[float]
    noise_dbm: float | Real
    sic_residual: float
    serving: Index | None
    models: list[Surface]

    def owner(self, surface: int) -> Node:
        return self.placed.stations[self.models[surface].station or 0]

    def behind(self, surface: int) -> Any:
        """(K,) whether each user is on the other side of a surface from its station."""
        if isinstance(model := self.models[surface], StarModel):
            return np.array(model.behind, bool)
        return _opposite(self.placed, self.placed.surfaces[surface], self.owner(surface))

    def within_a_cell(self) -> set[tuple[Node, Node]]:
        """The (transmitter, receiver) pairs that belong to one station. All pairs, if there is but one cell."""
        placed, serving = self.placed, self.serving
        pairs: set[tuple[Node, Node]] = set()
        for b, station in enumerate(placed.stations):
            users = placed.users if serving is None else [placed.users[k] for k in np.flatnonzero(serving == b)]
            surfaces = [node for s, node in enumerate(placed.surfaces) if serving is None or self.owner(s) is station]
            pairs.update(product([station], users + surfaces), product(surfaces, users))
        return pairs

    def realization(self, direct: Complex, incident: Complex, reflected: Complex) -> Realization:
        budgets: dict[str, Any]
        if len(self.power_dbm) == 1:
            budgets = {"power_w": units.watts(self.power_dbm[0])}
        else:
            pairs = zip(self.placed.stations, self.power_dbm, strict=True)
            stations = [StationModel(node.size, power_w=units.watts(power)) for node, power in pairs]
            budgets = {"stations": stations, "serving": self.serving}
        return Realization(
            direct,
            incident,
            reflected,
            noise_w=units.watts(self.noise_dbm),
            surfaces=self.models,
            sic_residual=self.sic_residual,
            **budgets,
        )


def associate(
    placed: Placement,
    direct: Any = None,
    incident: Any = None,
    reflected: Any = None,
    distances: Real | None = None,
) -> Association:
    """From the links' mean power gains, (K, B), (S, B) and (K, S), which one station does not need."""
    network = placed.network
    power_dbm = [station.power_dbm for station in network.base_stations]
    serving, owners = None, [None] * len(placed.surfaces)
    if len(power_dbm) > 1:
        powers = units.watts(np.array(power_dbm))
        serving = _serving(placed, direct * powers, incident * powers, reflected, distances)
        owners = (incident * powers).argmax(1).tolist()
    models = [_fitted(placed, *each) for each in zip(placed.surfaces, placed.models, owners, strict=True)]
    return Association(placed, power_dbm, placed.per_user("noise_dbm"), network.sic_residual, serving, models)


def _opposite(placed: Placement, surface: Node, station: Node) -> Any:
    """(K,) whether the surface's plane parts each user from the station. One in the plane counts as in front."""
    sides = (
        StraightLines([surface], [station, *placed.users], placed.network.wrap_around).directions[0] @ surface.normal
    )
    return (-sides[1:] if sides[0] < -1e-12 else sides[1:]) < -1e-12


def _serving(placed: Placement, direct: Real, incident: Real, reflected: Real, distances: Real | None) -> Index | None:
    network = placed.network
    if (cut_off := ~direct.any(1)).any():
        direct[cut_off] = reflected[cut_off] * [node.size for node in placed.surfaces] @ incident
    if placed.probing and type(network.association) is tuple:
        return direct.argmax(1)
    if distances is None:
        lines = StraightLines(placed.stations, placed.users, network.wrap_around)
        distances = lines.distance[lines.rows].T
    with np.errstate(divide="ignore"):
        result = network.associate(10 * np.log10(direct) + 30, distances)
    if result is None:
        return None
    name = f"the result of {type(network).__name__}.associate"
    serving = _checks.indices(name, result, len(placed.stations))
    _checks.shaped(name, serving, (len(placed.users),), "one station per user, (K,)")
    return serving


def _fitted(placed: Placement, node: Node, model: Surface, strongest: int | None) -> Surface:
    if strongest is None and node.entity.station is None and type(model) is SurfaceModel:  # type: ignore[attr-defined]
        return model
    changes: dict[str, Any] = {}
    owner = _given_station(placed, node)
    if owner is None:
        owner = strongest if model.station is None else model.station
    if owner != model.station:
        changes["station"] = owner
    if isinstance(node.entity, StarIRS) and isinstance(model, StarModel):
        changes["behind"] = _opposite(placed, node, placed.stations[owner or 0])
    return replace(model, **changes) if changes else model


def _given_station(placed: Placement, node: Node) -> int | None:
    surface: Any = node.entity
    if (station := surface.station) is None:
        return None
    # Beside a lone station the name may hold a note of the user's, since it was free before there were several.
    if len(placed.stations) == 1 and not (
        isinstance(station, Number) and type(surface).__module__.startswith("pyirs.")
    ):
        return None
    for index, each in enumerate(placed.stations):
        if each.entity is station:
            return index
    return _checks.count(f"{node.name}.station", station, least=0, most=len(placed.stations) - 1)
