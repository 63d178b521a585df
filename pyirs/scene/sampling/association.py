"""Who serves whom, and all else in a realization that is not propagation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from numbers import Real as Number
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Index, Real
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.stations import StationModel
from pyirs.model.surfaces.base import Surface
from pyirs.model.surfaces.element import ElementModel
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.model.surfaces.star import StarModel
from pyirs.model.wideband import Wideband
from pyirs.scene import limits, units
from pyirs.scene.added_settings import added
from pyirs.scene.parts.nodes import Node
from pyirs.scene.parts.surfaces import StarIRS
from pyirs.scene.propagation.geometry_table import StraightLines
from pyirs.scene.sampling.coupled_hops import Between, OwnCoupling, coupled, own_coupling
from pyirs.scene.sampling.element_band import at_frequencies
from pyirs.scene.sampling.placement import Placement


@dataclass
class Association:
    """The settings of one draw, which later assignments to the network leave alone.

    Attributes:
        noise_dbm: The receivers': the stations' in the uplink.
        serving: (K,) station indices. None for one station, or where several serve together.
        service: (K, stations) which ones serve each user, where those are a few.
        user_power_dbm: (K,) in the uplink, and otherwise None.
        frequencies_hz: (F,) the subcarriers, or None without them.
        pairs: The (from, to) indices of the surfaces that a link joins.
        models: Each surface's, with its owner and a STAR surface's sides.
    """

    placed: Placement
    power_dbm: list[float]
    noise_dbm: float | Real
    sic_residual: float
    serving: Index | None
    models: list[Surface]
    couplings: list[OwnCoupling | None]
    pairs: Sequence[tuple[int, int]] = ()
    service: Any = None
    user_power_dbm: Real | None = None
    bandwidth_hz: float | None = None
    frequencies_hz: Real | None = None
    cyclic_prefix: float = 0.0

    @property
    def served(self) -> Any:
        """(K, stations) whether each station serves each user."""
        stations = np.arange(len(self.placed.stations))
        if self.serving is not None:
            return self.serving[:, None] == stations
        return np.ones((len(self.placed.users), len(stations)), bool) if self.service is None else self.service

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
        served, pairs = self.served, {(placed.surfaces[source], placed.surfaces[sink]) for source, sink in self.pairs}
        for b, station in enumerate(placed.stations):
            users = [placed.users[k] for k in np.flatnonzero(served[:, b])]
            surfaces = [node for s, node in enumerate(placed.surfaces) if serving is None or self.owner(s) is station]
            pairs.update(product([station], users + surfaces), product(surfaces, users))
        return pairs

    def realization(
        self, direct: Complex, incident: Complex, reflected: Complex, between: Between | None = None
    ) -> Realization:
        """From links with a leading axis of subcarriers, which a narrowband network may leave out.

        A Wideband adopts the arrays, since a copy would double the memory.
        """
        options = self._options()
        if self.frequencies_hz is not None:
            first = self.frequencies_hz[:1]
            models = [at_frequencies("a surface", model, first) for model in self.models]
            checked = Layout(Wideband(direct[:1], incident[:1], reflected[:1], surfaces=models, **options))
            return checked.derive(direct=direct, incident=incident, reflected=reflected, surfaces=self.models)
        if direct.ndim == 3:
            (direct,), (incident,), (reflected,) = direct, incident, reflected
        if between or any(self.couplings):
            limits.check_coupled([len(incident)])
            between = {pair: gains.reshape(gains.shape[-2:]) for pair, gains in (between or {}).items()}
            incident, reflected, options["coupling"] = coupled(
                self.placed.surfaces, self.couplings, between, incident, reflected
            )
        return Realization(direct, incident, reflected, surfaces=self.models, **options)

    def _options(self) -> dict[str, Any]:
        options: dict[str, Any] = {"noise_w": units.watts(self.noise_dbm), "sic_residual": self.sic_residual}
        options["bandwidth_hz"], options["cyclic_prefix"] = self.bandwidth_hz, self.cyclic_prefix
        if sum(antennas := [node.size for node in self.placed.users]) > len(antennas):
            options["user_antennas"] = antennas
        if self.user_power_dbm is not None:
            options["user_power_w"] = units.watts(self.user_power_dbm)
        if len(self.power_dbm) == 1:
            options["power_w"] = units.watts(self.power_dbm[0])
        else:
            pairs = zip(self.placed.stations, self.power_dbm, strict=True)
            stations = [StationModel(node.size, power_w=units.watts(power)) for node, power in pairs]
            options |= {"stations": stations, "serving": self.serving, "service": self.service}
        return options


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
    couplings = [own_coupling(node) for node in placed.surfaces]
    association = Association(
        placed, power_dbm, placed.per_user("noise_dbm"), network.sic_residual, serving, models, couplings
    )
    if serving is not None and serving.ndim == 2:
        association.serving, association.service = None, serving
    if network.links:
        association.pairs = placed.surface_pairs
    association.bandwidth_hz, association.cyclic_prefix = (
        added(network, "bandwidth_hz"),
        added(network, "cyclic_prefix"),
    )
    if added(network, "subcarriers") is not None:
        association.frequencies_hz = network.frequency_hz + placed.offsets_hz
    if added(network, "direction") == "uplink":
        users = [network.users[0]] * len(placed.users) if placed.probing else network.users
        association.user_power_dbm = np.array([added(user, "power_dbm") for user in users])
        noise_dbm = added(network, "station_noise_dbm")
        association.noise_dbm = float(np.max(association.noise_dbm)) if noise_dbm is None else noise_dbm
    return association


def _opposite(placed: Placement, surface: Node, station: Node) -> Any:
    """(K,) whether the surface's plane parts each user from the station. One in the plane counts as in front."""
    sides = (
        StraightLines([surface], [station, *placed.users], placed.network.wrap_around).directions[0] @ surface.normal
    )
    return (-sides[1:] if sides[0] < -1e-12 else sides[1:]) < -1e-12


def _serving(placed: Placement, direct: Real, incident: Real, reflected: Real, distances: Real | None) -> Index | None:
    """(K,) indices, a (K, stations) mask, or None."""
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
    if np.asarray(result).dtype == bool and np.shape(result) == direct.shape:
        return np.array(result)
    serving = _checks.indices(name, result, len(placed.stations))
    _checks.shaped(name, serving, (len(placed.users),), "one station per user, (K,)")
    return serving


def _fitted(placed: Placement, node: Node, model: Surface, strongest: int | None) -> Surface:
    if strongest is None and node.entity.station is None and type(model) is SurfaceModel:  # type: ignore[attr-defined]
        return model
    if isinstance(model, ElementModel):
        model = at_frequencies(node.name, model, placed.network.frequency_hz + placed.offsets_hz)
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
