"""Base stations, and which users they serve."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from pyirs import _checks
from pyirs._arrays import Index


@dataclass(frozen=True)
class StationModel:
    """One base station's share of a realization's N antennas, with its own budget.

    Args:
        antennas: The number of antennas.
        power_w: The most that it may send, in watts.
    """

    antennas: int
    _: KW_ONLY
    power_w: float

    def __post_init__(self) -> None:
        antennas, power_w = _checks.count("antennas", self.antennas), _checks.positive("power_w", self.power_w)
        vars(self).update(antennas=antennas, power_w=power_w)


class Cell(NamedTuple):
    """Stations that send the same streams: one station under ``serving``, and otherwise all of them."""

    stations: range
    antennas: slice
    users: list[int]


def spans(lengths: Sequence[int]) -> tuple[slice, ...]:
    """Where parts of these lengths lie when they are joined."""
    return tuple(slice(start, stop) for start, stop in pairwise(accumulate(lengths, initial=0)))


def cells_of(stations: Sequence[StationModel], serving: Index | None, users: int) -> tuple[Cell, ...]:
    """Every cell, also those with no users."""
    antennas = spans([station.antennas for station in stations])
    if serving is None:
        return (Cell(range(len(stations)), slice(0, antennas[-1].stop), list(range(users))),)
    cells = tuple(Cell(range(index, index + 1), part, []) for index, part in enumerate(antennas))
    for user, station in enumerate(serving.tolist()):
        cells[station].users.append(user)
    return cells


def checked_stations(stations: Any, antennas: int) -> tuple[StationModel, ...]:
    if not isinstance(stations, list | tuple) or not all(isinstance(station, StationModel) for station in stations):
        raise TypeError(f"stations={stations!r} is not a list of StationModel: give one per station")
    if (total := sum(station.antennas for station in stations)) != antennas:
        raise ValueError(f"stations hold {total} antennas: make them add up to the channels' N = {antennas}")
    return tuple(stations)


def checked_serving(serving: Any, stations: int, users: int) -> Index:
    indices = _checks.indices("serving", serving, stations)
    if len(indices) != users:
        raise ValueError(f"serving has {len(indices)} entries: give a station for each of the {users} users")
    return indices


def checked_service(service: Any, stations: int, users: int, serving: Any) -> Any:
    if serving is not None:
        raise ValueError("service is given beside serving: give one station for each user, or several, but not both")
    given = _checks.frozen_array("service", service, float)
    _checks.shaped("service", given, (users, stations), "(K, B stations)")
    if not (((given == 0) | (given == 1)).all() and given.any(1).all()):
        raise ValueError("service must hold True or False, and give each user at least one station")
    return np.broadcast_to(given == 1, given.shape)
