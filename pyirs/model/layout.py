"""The one place that knows which arrays a realization has, and what their axes are."""

import copy
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs.model.stations import Cell, cells_of
from pyirs.model.surfaces.base import Surface

LINK_AXES = {
    "direct": ("user", "antenna"),
    "incident": ("element", "antenna"),
    "reflected": ("user", "element"),
    "cascade": ("user", "element", "antenna"),
}
PER_USER = ("noise_w", "serving")  # each is (K,), or else one value for all users
SCALARS = ("sic_residual",)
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
        return {name: getattr(self.of, name) for name in (*PER_USER, *SCALARS)}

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
        """(N,) each station's budget, spread evenly over its antennas."""
        stations = self.of.stations
        return np.repeat([each.power_w / each.antennas for each in stations], [each.antennas for each in stations])

    def factors(self, users: Any = slice(None), elements: Any = slice(None)) -> tuple[Complex | None, Complex]:
        """The cascade without forming it: (K, M) and (1, M, N) hops, or else None and the (K, M, N) cascade itself."""
        if self.has_hops:
            return self.of.reflected[users, elements], self.of.incident[None, elements]
        return None, self.of.cascade[users, elements]

    def cascade_block(self, users: Index, elements: Index, antennas: Index) -> Complex:
        """``cascade[users, elements, antennas]`` for index arrays that broadcast together."""
        if self.has_hops:
            return self.of.reflected[users, elements] * self.of.incident[elements, antennas]
        return self.of.cascade[users, elements, antennas]

    def mean_gains(self) -> Real:
        """(K, N) mean power gains under random phases."""
        reflected, rest = self.factors()
        scattered = (np.abs(rest) ** 2).sum(1) if reflected is None else np.abs(reflected) ** 2 @ np.abs(rest[0]) ** 2
        return np.abs(self.of.direct) ** 2 + scattered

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
            picks["element"] = np.r_[tuple(slices[index] for index in surfaces)] if models else slice(0)
        if users is not None:
            picks["user"] = rows = np.asarray(users, np.intp)
            models = [surface._for_users(rows) for surface in models]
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
        for name in PER_USER if users is not None else ():
            if name not in changes and isinstance(value := getattr(of, name), np.ndarray):
                changes[name] = value[picks["user"]]
        return self.derive(surfaces=models, **changes)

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
        state.pop("_cells", None), state.pop("_token", None)
        if changes.get("incident", self.of.incident) is not None:
            state.pop("cascade", None)
        for name, value in changes.items():
            if type(value) is np.ndarray:
                value = np.ascontiguousarray(value)
                value.setflags(write=False)
            state[name] = value
        state["num_users"], state["num_antennas"] = state["direct"].shape
        if surfaces is not None:
            state.update(surfaces=tuple(surfaces), num_elements=sum(surface.elements for surface in surfaces))
            state["_by_phases"] = all(surface.by_phases for surface in surfaces)
        return derived


def _picked(array: Complex, picks: list[Any]) -> Complex:
    """Slices go first, so that only what is kept is copied."""
    array = array[tuple(pick if type(pick) is slice else slice(None) for pick in picks)]
    lists = [axis for axis, pick in enumerate(picks) if type(pick) is not slice]
    if len(lists) == 2:  # users and elements, which are adjacent
        return array[(slice(None),) * lists[0] + (picks[lists[0]][:, None], picks[lists[1]])]
    return array.take(picks[lists[0]], lists[0]) if lists else array


def _without_station(surface: Surface) -> Surface:
    if surface.station is not None:
        surface = copy.copy(surface)
        surface._set(station=None)
    return surface
