"""Checks of a design's beamformers, order and shares."""

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Index, Real
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.stations import spans
from pyirs.model.tolerance import ROUNDING, input_error, power_error


def within_budgets(realization: Realization, streams: Complex, spent_w: float) -> Real | None:
    """Each station keeps its budget, and sends only its own users' streams.

    Returns None, or (N,) factors on the amplitudes of stations that overspend by no more than rounding explains.
    """
    if not realization._several_stations and spent_w <= realization.power_w * (1 + ROUNDING):
        return None
    stations, serving, factors = realization.stations, realization.serving, np.ones(len(streams))
    parts = spans([station.antennas for station in stations])
    sent_w = np.add.reduceat(np.abs(streams) ** 2, [part.start for part in parts])
    for index, (station, part, total_w) in enumerate(zip(stations, parts, sent_w.sum(1).tolist(), strict=True)):
        if total_w > station.power_w * (1 + ROUNDING):
            if total_w > station.power_w * (1 + power_error(streams[part])):
                where = f" at station {index}" * (len(stations) > 1)
                raise ValueError(
                    f"beamformers spend {total_w!r} W{where}: scale them to the power budget, {station.power_w!r} W"
                )
            factors[part] = np.sqrt(station.power_w / total_w)
    if serving is not None:
        strangers = (sent_w[:, : len(serving)] > 0) & (np.arange(len(stations))[:, None] != serving)
        for station, user in np.argwhere(strangers)[:1]:
            raise ValueError(
                f"beamformers send user {user}'s stream from station {station}, not from {serving[user]}: "
                "keep to serving, and set those entries to 0"
            )
    return factors if factors.min() < 1 else None


def permutation(order: ArrayLike | None, users: int) -> Index:
    if type(order) is list and {*map(type, order)} == {int} and sorted(order) == list(range(users)):
        indices = np.array(order, np.intp)
        indices.setflags(write=False)
        return indices
    given = np.arange(users) if order is None else np.asarray(order)
    if given.ndim == 2 and 1 in given.shape:
        given = given.ravel()
    if given.ndim != 1 or given.dtype.kind not in "iuf" or sorted(given.tolist()) != list(range(users)):
        raise ValueError(f"order={order!r} is not a permutation: list each of the users 0 to {users - 1} once")
    indices = given.astype(np.intp)
    indices.setflags(write=False)
    return indices


def shares_by_cell(name: str, value: ArrayLike, realization: Realization) -> Real:
    shares = _checks.vector(name, value)
    _checks.shaped(name, shares, (realization.num_users,), "(K,)")
    cells = np.zeros(len(shares), np.intp) if realization.serving is None else realization.serving
    totals = np.bincount(cells, shares)
    if shares.min() >= 0 and totals.max() <= 1 + ROUNDING:
        return shares
    if not (shares.min() >= -input_error(shares) and (totals <= 1 + np.bincount(cells) * input_error(shares)).all()):
        where = " in each cell" * Layout(realization).several_cells
        raise ValueError(f"{name}={shares} are not shares: give numbers of at least 0 whose sum is at most 1{where}")
    return _checks.vector(name, shares.clip(0) / np.maximum(np.bincount(cells, shares.clip(0)), 1)[cells])
