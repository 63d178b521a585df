"""The one place that knows which arrays a realization has, and what their axes are."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs.model.stations import Cell, cells_of
from pyirs.model.surfaces.base import Surface
from pyirs.model.terminals import Terminals, terminals_of

# A link's axis of users holds their antennas, user by user. A Wideband has an axis of subcarriers before these.
LINK_AXES = {
    "direct": ("user", "antenna"),
    "incident": ("element", "antenna"),
    "reflected": ("user", "element"),
    "cascade": ("user", "element", "antenna"),
}
PER_USER = ("noise_w", "serving", "service", "user_power_w")  # each has K rows, or else one value for all users
SCALARS = ("sic_residual", "bandwidth_hz", "cyclic_prefix")
HOPS, CASCADE = ("direct", "incident", "reflected"), ("direct", "cascade")  # the two ways to give the links

Channels = TypeVar("Channels")


class Layout(Generic[Channels]):
    """A view of a realization that lists its arrays, and selects users, stations or surfaces from all of them at once.

    What it derives is not checked again, and adopts the arrays that it is given.
    """

    __slots__ = ("of",)

    def __init__(self, realization: Channels) -> None:
        self.of: Any = realization

    @property
    def has_hops(self) -> bool:
        """Whether ``incident`` and ``reflected`` are known, and not only their cascade."""
        return self.of.incident is not None

    @property
    def hops(self) -> tuple[Complex, Complex]:
        """``incident`` and ``reflected``, for callers that need them to be known."""
        assert self.has_hops
        return self.of.incident, self.of.reflected

    @property
    def links(self) -> dict[str, Complex]:
        """The links as they were given, by name."""
        return {name: getattr(self.of, name) for name in (HOPS if self.has_hops else CASCADE)}

    @property
    def options(self) -> dict[str, Any]:
        """The constructor's keywords, but for the stations and the surfaces."""
        options = {name: getattr(self.of, name) for name in (*PER_USER, *SCALARS, "coupling")}
        return options | {"user_antennas": self.of.user_antennas if self.several_antennas else None}

    def axes(self, link: str) -> tuple[str, ...]:
        """The names of a link's axes as they are here."""
        rows = "user_antenna" if self.several_antennas else "user"
        return ("subcarrier",) * self.is_wideband + tuple(rows if axis == "user" else axis for axis in LINK_AXES[link])

    @property
    def is_wideband(self) -> bool:
        return self.of._wideband

    @property
    def subcarriers(self) -> int:
        """F, which is 1 for a Realization."""
        return len(self.of.direct) if self.of._wideband else 1

    @property
    def assignment(self) -> Any:
        """(F, K) who may use each subcarrier, or None."""
        return self.of._assignment

    @property
    def several_antennas(self) -> bool:
        """Whether any user has them."""
        return self.of._several_antennas

    @property
    def is_uplink(self) -> bool:
        return self.of.user_power_w is not None

    @property
    def is_coupled(self) -> bool:
        return self.of._coupled

    @property
    def is_scalar(self) -> bool:
        """Whether each user receives one number: one antenna, one subcarrier, the downlink, and no ``service``."""
        return self.of._scalar

    @property
    def row_users(self) -> Index:
        """(R,) the user of each row of the links."""
        return np.repeat(np.arange(self.of.num_users), self.of.user_antennas)

    def rows_of(self, users: Sequence[int] | Index) -> Index:
        """The rows of these users, in this order."""
        users = np.asarray(users, np.intp)
        if not self.several_antennas:
            return users
        counts = np.array(self.of.user_antennas)
        return np.repeat(counts.cumsum()[users] - counts[users].cumsum(), counts[users]) + np.arange(
            counts[users].sum()
        )

    @property
    def terminals(self) -> Terminals:
        state = vars(self.of)
        if "_terminals" not in state:
            state["_terminals"] = terminals_of(self.of, self.cells)
        return state["_terminals"]

    @property
    def several_stations(self) -> bool:
        return self.of._several_stations

    @property
    def several_cells(self) -> bool:
        return self.of._several_stations and self.of.serving is not None

    @property
    def cells(self) -> tuple[Cell, ...]:
        """Every cell, also those with no users."""
        state = vars(self.of)
        if "_cells" not in state:
            state["_cells"] = cells_of(self.of.stations, self.of.serving, self.of.num_users)
        return state["_cells"]

    @property
    def antenna_powers_w(self) -> Real:
        """(T,) each budget, spread evenly over the antennas that send with it: the users' in the uplink."""
        sizes = [part.stop - part.start for part, _ in self.terminals.budgets]
        return np.repeat(np.divide([watts for _, watts in self.terminals.budgets], sizes), sizes)

    def factors(self, rows: Any = slice(None), elements: Any = slice(None)) -> tuple[Complex | None, Complex]:
        """The cascade without forming it: (R, M) and (1, M, N) hops, or else None and the (R, M, N) cascade itself.

        With subcarriers, each has that axis first.
        """
        if self.has_hops:
            return self.of.reflected[..., rows, elements], self.of.incident[..., None, elements, :]
        return None, self.of.cascade[..., rows, elements, :]

    def cascade_block(self, rows: Index, elements: Index, antennas: Index) -> Complex:
        """``cascade[..., rows, elements, antennas]`` for index arrays that broadcast together."""
        if self.has_hops:
            rows, elements, antennas = (np.asarray(each) for each in (rows, elements, antennas))
            axes = max(rows.ndim, elements.ndim, antennas.ndim)
            elements = elements.reshape((1,) * (axes - elements.ndim) + elements.shape)
            return self.of.reflected[..., rows, elements] * self.of.incident[..., elements, antennas]
        return self.of.cascade[..., rows, elements, antennas]

    def mean_gains(self) -> Real:
        """(K, N) mean power gains under random phases: over the subcarriers, and summed over a user's antennas."""
        reflected, rest = self.factors()
        gains = np.abs(rest) ** 2
        gains = np.abs(self.of.direct) ** 2 + (
            gains.sum(-2) if reflected is None else np.abs(reflected) ** 2 @ gains[..., 0, :, :]
        )
        gains = gains.mean(0) if self.is_wideband else gains
        return np.add.reduceat(gains, np.cumsum([0, *self.of.user_antennas[:-1]])) if self.several_antennas else gains

    def select(
        self,
        *,
        users: Sequence[int] | Index | None = None,
        stations: range | None = None,
        surfaces: Sequence[int] | None = None,
        **changes: Any,
    ) -> Channels:
        """Only these users, adjacent stations and surfaces, in this order. None keeps all.

        Chosen stations serve all users together. ``changes`` are as for ``derive``, and are already cut to size.
        """
        of, picks, models = self.of, dict[str, Any](), self.of.surfaces
        if surfaces is not None:
            slices, models = of.slices if len(surfaces) else (), [models[index] for index in surfaces]
            parts = [slices[index] for index in surfaces] or [slice(0)]
            picks["element"] = parts[0] if len(parts) == 1 else np.r_[tuple(parts)]
        if users is not None:
            users = np.asarray(users, np.intp)
            picks["user"], models = self.rows_of(users), [surface._for_users(users) for surface in models]
            changes = self._of_users(users) | changes
        if stations is not None:
            first, own = (
                sum(each.antennas for each in of.stations[: stations.start]),
                of.stations[stations.start : stations.stop],
            )
            picks["antenna"] = slice(first, first + sum(each.antennas for each in own))
            changes |= {"stations": own, "power_w": sum(each.power_w for each in own), "serving": None}
            changes["_several_stations"], models = len(own) > 1, [_without_station(each) for each in models]
        for name, link in self.links.items():
            if name not in changes and picks.keys() & LINK_AXES[name]:
                changes[name] = _picked(link, [picks.get(axis, slice(None)) for axis in LINK_AXES[name]])
        if of.coupling is not None and surfaces is not None and "coupling" not in changes:
            changes["coupling"] = _picked(of.coupling, [picks["element"]] * 2) if models else None
        return self.derive(surfaces=models, **changes)

    def subband(self, subcarriers: Sequence[int] | Index) -> Channels:
        """Only these subcarriers of a Wideband, with their share of every budget, noise and bandwidth."""
        of, picks = self.of, np.asarray(subcarriers, np.intp)
        share, changes = len(picks) / self.subcarriers, {name: link[picks] for name, link in self.links.items()}
        scaled = {name: getattr(of, name) for name in ("power_w", "noise_w", "user_power_w", "bandwidth_hz")}
        return self.derive(
            surfaces=[surface._for_subcarriers(picks, share) for surface in of.surfaces],
            stations=tuple(replace(station, power_w=station.power_w * share) for station in of.stations),
            _assignment=None if of._assignment is None else of._assignment[picks],
            **{name: value * share for name, value in scaled.items() if value is not None},
            **changes,
        )

    def _of_users(self, users: Index) -> dict[str, Any]:
        of = self.of
        changes = {name: value[users] for name in PER_USER if isinstance(value := getattr(of, name), np.ndarray)}
        if of._assignment is not None:
            changes["_assignment"] = of._assignment[:, users]
        return changes | {"user_antennas": tuple(of.user_antennas[user] for user in users.tolist())}

    def cell_alone(self, cell: Cell, surfaces: Sequence[int]) -> Channels:
        """A cell's stations and users with these surfaces, as if nothing else existed."""
        changes: dict[str, Any] = {}
        if isinstance(noise_w := self.of.noise_w, np.ndarray) and not np.ptp(own := noise_w[cell.users]):
            changes["noise_w"] = float(own[0])
        if self.of._fixed[0]:  # fixed surfaces no longer have owners, so the cells share their cost
            changes["_fixed"] = tuple(each / len(self.cells) for each in self.of._fixed)
        return self.select(users=cell.users, stations=cell.stations, surfaces=surfaces, **changes)

    def derive(self, *, surfaces: Sequence[Surface] | None = None, **changes: Any) -> Channels:
        """A copy with other links, options or models of the surfaces, whose shapes must agree."""
        derived = object.__new__(type(self.of))
        state = vars(derived)
        state.update(vars(self.of))
        state.pop("_cells", None), state.pop("_terminals", None)
        if changes.get("incident", self.of.incident) is not None:
            state.pop("cascade", None)
        for name, value in changes.items():
            if type(value) is np.ndarray:
                value = np.ascontiguousarray(value)
                value.setflags(write=False)
            state[name] = value
        rows, state["num_antennas"] = state["direct"].shape[-2:]
        state["num_users"] = len(state["user_antennas"]) if "user_antennas" in state else rows
        state["_several_antennas"] = state["num_users"] < rows
        state["_token"], state["_scalar"] = object(), is_scalar(derived)
        if "coupling" in changes:
            state["_coupled"] = state["coupling"] is not None and bool(state["coupling"].any())
        if state.get("user_power_w") is not None:
            state["power_w"] = float(state["user_power_w"].sum())
        if surfaces is not None:
            state.update(surfaces=tuple(surfaces), num_elements=sum(surface.elements for surface in surfaces))
            state["_by_phases"] = all(surface.by_phases for surface in surfaces)
        return derived


def is_scalar(of: Any) -> bool:
    return not (of._several_antennas or of._wideband or of.user_power_w is not None or of.service is not None)


def _picked(array: Complex, picks: list[Any]) -> Complex:
    """Slices go first, so that only what is kept is copied."""
    picks = [slice(None)] * (array.ndim - len(picks)) + picks
    array = array[tuple(pick if type(pick) is slice else slice(None) for pick in picks)]
    lists = [axis for axis, pick in enumerate(picks) if type(pick) is not slice]
    if len(lists) == 2:  # users and elements, which are adjacent
        return array[(slice(None),) * lists[0] + (picks[lists[0]][:, None], picks[lists[1]])]
    return array[(slice(None),) * lists[0] + (picks[lists[0]],)] if lists else array  # take would copy all of a view


def _without_station(surface: Surface) -> Surface:
    if surface.station is not None:
        surface = copy.copy(surface)
        surface._set(station=None)
    return surface
