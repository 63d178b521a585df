"""Turns a case with one station and an ideal surface into one with other hardware, or with several stations."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyirs._arrays import Real
from pyirs.model.layout import LINK_AXES, Layout
from pyirs.model.realization import Realization
from pyirs.model.stations import StationModel
from pyirs.model.surfaces.active import ActiveModel
from pyirs.model.surfaces.base import Surface
from pyirs.model.surfaces.connected import ConnectedModel
from pyirs.model.surfaces.element import ElementModel
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.model.surfaces.star import StarModel

MakeSurface = Callable[[int, int], Surface]  # from the numbers of elements and of users


def _star(elements: int, users: int, **options: Any) -> Surface:
    return StarModel(elements, behind=[user % 2 == 0 for user in range(users)], **options)


def _active(elements: int, users: int, **options: Any) -> Surface:
    return ActiveModel(elements, power_w=1e-3, noise_w=1e-11, **options)


def _paired(elements: int, users: int) -> Surface:
    return ConnectedModel(elements, group=2 - elements % 2)


def _tunable(elements: int, users: int) -> Surface:
    return ElementModel(elements, response=_resonance, bounds=(-3, 4))


def _switched(elements: int, users: int) -> Surface:
    return ElementModel(elements, states=[0.9, 0.6j, -0.7 - 0.3j])


def _resonance(detuning: Real) -> ArrayLike:
    """Its phase misses a part of the circle, and it is weakest in the middle."""
    return (1j * detuning - 0.6) / (1j * detuning + 1)


def _with_surfaces(makers: Sequence[MakeSurface], case: Realization) -> Realization | None:
    """The elements are shared out among the makers. None where a surface needs hops that the case lacks."""
    sizes = [len(part) for part in np.array_split(range(case.num_elements), len(makers))]
    surfaces = [make(size, case.num_users) for make, size in zip(makers, sizes, strict=True) if size or len(sizes) == 1]
    if not Layout(case).has_hops and any(surface.needs_hops for surface in surfaces):
        return None
    return case.replace(surfaces=surfaces)


def _with_stations(case: Realization | None, *, cells: int | None) -> Realization | None:
    """Two unlike stations, of which the first ``cells`` have users. None where there is only one antenna."""
    if case is None or case.num_antennas < 2:
        return None
    first = StationModel(case.num_antennas // 2, power_w=0.7 * case.power_w)
    second = StationModel(case.num_antennas - first.antennas, power_w=0.3 * case.power_w)
    return case.replace(stations=[first, second], serving=cells and np.arange(case.num_users) % cells)


def _with_a_silent_station(case: Realization) -> Realization | None:
    heard = np.arange(case.num_antennas) < case.num_antennas // 2
    links = {name: link * heard for name, link in Layout(case).links.items() if "antenna" in LINK_AXES[name]}
    return _with_stations(case.replace(**links), cells=2)


def _with_unlike_noise(case: Realization) -> Realization:
    if case.direction == "uplink":
        return case
    return case.replace(noise_w=case.noise_w * np.geomspace(0.3, 10, case.num_users))


_KINDS: dict[str, list[MakeSurface]] = {
    "STAR, energy splitting": [_star],
    "STAR, coupled phases": [partial(_star, protocol="coupled")],
    "STAR, mode switching": [partial(_star, protocol="mode")],
    "STAR, 2 bits": [partial(_star, protocol="coupled", bits=2)],
    "active": [_active],
    "active, capped": [partial(_active, max_gain_db=20)],
    "fully connected": [lambda elements, users: ConnectedModel(elements)],
    "connected in pairs": [_paired],
    "element with a response": [_tunable],
    "element with states": [_switched],
    "connected, STAR and states": [_paired, _star, _switched],
    "active, 2 bits and a response": [_active, lambda elements, users: SurfaceModel(elements, bits=2), _tunable],
}
NETWORKS: dict[str, Callable[[Realization], Realization | None]] = {
    **{name: partial(_with_surfaces, makers) for name, makers in _KINDS.items()},
    "noise by user": _with_unlike_noise,
    "cell-free": partial(_with_stations, cells=None),
    "two cells": partial(_with_stations, cells=2),
    "an empty cell": partial(_with_stations, cells=1),
    "a station with no channel": _with_a_silent_station,
    "two cells, STAR and active": lambda case: _with_stations(
        _with_surfaces([_star, _active], _with_unlike_noise(case)), cells=2
    ),
}


def read_as_passive(realization: Realization) -> list[Realization]:
    """What an optimizer that knows only passive surfaces, or only one station, may take the realization for."""
    passive = [SurfaceModel(each.elements, bits=each.bits, amplitude=each.amplitude) for each in realization.surfaces]
    merged = realization.replace(
        stations=[StationModel(realization.num_antennas, power_w=realization.power_w)], serving=None, service=None
    )
    return [merged, merged.replace(surfaces=passive)]
