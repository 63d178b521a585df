"""A network cut into cells: which surfaces each station owns, and the realization that it sees alone."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs.model.realization import Realization
from pyirs.model.reflection import Configuration
from pyirs.model.solution.base import powers
from pyirs.model.stations import Cell
from pyirs.model.surfaces.base import Setting, Surface
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.held import antenna_powers_w


def owned_surfaces(realization: Realization) -> list[list[int]]:
    """For each station, its surfaces: those that name it, and those that name none and that it lights most."""
    if realization._several_stations and realization.serving is None:
        raise UnsupportedProblemError(
            "PerCell has no meaning in a cell-free network, where all stations send every stream: give each user a "
            "station with serving= or association=, or use the optimizer without PerCell"
        )
    owned: list[list[int]] = [[] for _ in realization.stations]
    starts, sent_w = [cell.antennas.start for cell in realization._cells], antenna_powers_w(realization)
    for index, (surface, part) in enumerate(zip(realization.surfaces, realization.slices, strict=True)):
        station = surface.station
        if station is None:
            links = realization.cascade[:, part] if realization.incident is None else realization.incident[None, part]
            station = int(np.add.reduceat(powers(links).sum((0, 1)) * sent_w, starts).argmax())
        owned[station].append(index)
    return owned


def alone(realization: Realization, cell: Cell, surfaces: Sequence[int], slices: Sequence[slice]) -> Realization:
    """The cell's stations and users with these surfaces, as if nothing else existed, given ``realization.slices``."""
    users = np.array(cell.users, np.intp)
    elements = np.concatenate([users[:0], *(np.arange(slices[index].start, slices[index].stop) for index in surfaces)])
    stations = realization.stations[cell.stations.start : cell.stations.stop]
    links: dict[str, Any] = {
        "direct": realization.direct[users, cell.antennas],
        "stations": stations,
        "power_w": sum(station.power_w for station in stations),
        "serving": None,
        "_several_stations": len(stations) > 1,
    }
    if realization.incident is None or realization.reflected is None:
        links["cascade"] = realization.cascade[users[:, None], elements, cell.antennas]
    else:
        links["incident"] = realization.incident[elements, cell.antennas]
        links["reflected"] = realization.reflected[users[:, None], elements]
    if isinstance(realization.noise_w, np.ndarray):
        noise_w = realization.noise_w[users]
        links["noise_w"] = float(noise_w[0]) if noise_w.min() == noise_w.max() else noise_w
    if realization._held[0]:  # held surfaces no longer have owners, so the cells share their cost
        cells = len(realization._cells)
        links["_held"] = realization._held[0] / cells, realization._held[1] / cells
    models = [_unowned(realization.surfaces[index]._for_users(users)) for index in surfaces]
    return realization._derived(links, models)


def completed(realization: Realization, settings: dict[int, Setting]) -> Configuration:
    """The settings of some surfaces, by index, with the others at rest: at phase 0, or off if they amplify."""
    return tuple(
        settings[index] if index in settings else each._resting() for index, each in enumerate(realization.surfaces)
    )


def _unowned(surface: Surface) -> Surface:
    if surface.station is not None:
        surface = copy.copy(surface)
        surface._set(station=None)
    return surface
