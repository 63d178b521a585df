"""Checks of the arguments that make a realization."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs._mistakes import warn_once
from pyirs.model.surfaces.base import Surface
from pyirs.model.surfaces.passive import SurfaceModel

MAX_USER_ANTENNAS = 256


def checked_link(name: str, value: ArrayLike, axes: str, wideband: bool) -> Complex:
    array = _checks.frozen_array(name, value, complex)
    if array.ndim != len(axes) + wideband:
        hint = "; subcarriers need a Wideband" * (array.ndim == len(axes) + 1 and not wideband)
        wanted = ", ".join("F" * wideband + axes)
        raise ValueError(f"{name} has shape {array.shape}: give ({wanted}), and keep axes of length 1{hint}")
    if name == "direct" and not array.size:
        missing = ("subcarriers", "users", "antennas")[array.shape.index(0) + (not wideband)]
        raise ValueError(f"direct has shape {array.shape}, so there are no {missing}: give (K, N) with K, N >= 1")
    return array


def checked_user_antennas(user_antennas: Any, rows: int) -> tuple[int, ...]:
    if np.ndim(user_antennas) == 0:
        raise TypeError(f"user_antennas={user_antennas!r} is not a list: give one count for each user")
    listed = _checks.vector("user_antennas", user_antennas).tolist()
    counts = tuple(_checks.count("user_antennas", each, most=MAX_USER_ANTENNAS) for each in listed)
    if sum(counts) != rows:
        raise ValueError(
            f"user_antennas={list(counts)} add up to {sum(counts)}: make them add up to the {rows} rows of direct"
        )
    return counts


def checked_budgets(name: str, power_w: Any, users: int) -> Real:
    """(K,) watts, from one number or K."""
    budgets = [_checks.positive(name, each) for each in _checks.vector(name, power_w).tolist()]
    if len(budgets) not in (1, users):
        raise ValueError(f"{name} has {len(budgets)} entries: give one number, or one for each of the {users} users")
    return _checks.vector(name, np.broadcast_to(budgets, users))


@lru_cache(maxsize=64)
def ideal_surfaces(elements: int) -> tuple[Surface, ...]:
    return (SurfaceModel(elements),) if elements else ()


def checked_surfaces(elements: int, bits: int | None, surfaces: Sequence[Surface] | None) -> tuple[Surface, ...]:
    if surfaces is None:
        return ideal_surfaces(elements) if bits is None else (SurfaceModel(elements, bits=bits),)
    if bits is not None:
        raise ValueError(f"bits={bits!r} is given beside surfaces: put the bits in each SurfaceModel")
    total = 0
    for surface in surfaces if isinstance(surfaces, list | tuple) else [None]:
        if not isinstance(surface, Surface):
            raise TypeError(f"surfaces={surfaces!r} is not a list of SurfaceModel or its kin: give one per surface")
        total += surface.elements
    if total != elements:
        raise ValueError(f"surfaces hold {total} elements: make them add up to the channels' M = {elements}")
    return tuple(surfaces)


def with_bits(surface: Surface, bits: int | None) -> Surface:
    if isinstance(surface, SurfaceModel):
        return SurfaceModel(surface.elements, bits=bits, amplitude=surface.amplitude, station=surface.station)
    if any(field.name == "bits" for field in fields(surface)):
        return replace(surface, **dict[str, Any](bits=bits))
    if bits is not None:
        raise ValueError(
            f"bits={bits!r} does not apply to a {type(surface).__name__}: only SurfaceModel and StarModel have bits"
        )
    return surface


def checked_noise(noise_w: Any, users: int) -> float | Real:
    """One number, or (K,)."""
    if type(noise_w) is float or not isinstance(noise_w, list | tuple | np.ndarray) or np.shape(noise_w) == ():
        return _checks.positive("noise_w", noise_w)
    each = _checks.vector("noise_w", noise_w)
    if len(each) not in (1, users):
        raise ValueError(f"noise_w has {len(each)} entries: give one number, or one for each of the {users} users")
    _checks.finite("noise_w", each.max())
    least = _checks.positive("noise_w", float(each.min()))
    return least if len(each) == 1 else each


def warn_of_decibels(links: dict[str, Complex]) -> None:
    for name, link in links.items():
        if link.size and not link.imag.any() and (link.real.max() < -10 or link.real.min() > 20):
            warn_once(
                f"{name} holds only large real numbers of one sign, so it seems to be in dB: "
                "give complex amplitude gains, such as 10 ** (gain_db / 20)"
            )
