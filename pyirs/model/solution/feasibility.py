"""Checks of a design's beamformers, order and shares."""

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Index, Real
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.tolerance import ROUNDING, input_error, power_error


def within_budgets(realization: Realization, beams: Complex, streams: Index | None, spent_w: float) -> Real | None:
    """Each sender keeps its budget, and sends only its own streams. ``streams`` is None for one column per user.

    Returns None, or (T,) factors on the amplitudes of senders that overspend by no more than rounding explains.
    """
    one_budget = not realization._several_stations and realization.user_power_w is None
    if one_budget and spent_w <= realization.power_w * (1 + ROUNDING):
        return None
    layout = Layout(realization)
    budgets, factors, noun = (
        layout.terminals.budgets,
        np.ones(beams.shape[-2]),
        "user" if layout.is_uplink else "station",
    )
    sent_w = np.abs(beams) ** 2
    sent_w = np.add.reduceat(sent_w.sum(0) if layout.is_wideband else sent_w, [part.start for part, _ in budgets])
    for index, ((part, budget_w), total_w) in enumerate(zip(budgets, sent_w.sum(1).tolist(), strict=True)):
        if total_w > budget_w * (1 + ROUNDING):
            if total_w > budget_w * (1 + power_error(beams[..., part, :])):
                where = f" at {noun} {index}" * (len(budgets) > 1)
                raise ValueError(
                    f"beamformers spend {total_w!r} W{where}: scale them to the power budget, {budget_w!r} W"
                )
            factors[part] = np.sqrt(budget_w / total_w)
    sender_of = np.arange(realization.num_users) if layout.is_uplink else realization.serving
    if sender_of is not None:
        users = np.arange(realization.num_users) if streams is None else streams
        strangers = (
            (sent_w[:, : len(users)] > 0) & (np.arange(len(budgets))[:, None] != sender_of[users]) & (users >= 0)
        )
        for sender, column in np.argwhere(strangers)[:1]:
            raise ValueError(
                f"beamformers send user {users[column]}'s stream from {noun} {sender}, not from "
                f"{sender_of[users[column]]}: {'keep to serving, and ' * (noun == 'station')}set those entries to 0"
            )
    return factors if factors.min() < 1 else None


def checked_streams(realization: Realization, beamformers: Complex, streams: ArrayLike | None) -> Index:
    """The user of each column. Without ``streams``, there is one column for each user, or each has all it can use."""
    layout, users, columns = Layout(realization), realization.num_users, beamformers.shape[-1:]
    if streams is None:
        owners = np.arange(users) if columns == (users,) else layout.terminals.streams
    else:
        owners = _checks.indices("streams + 1", _checks.vector("streams", streams) + 1, users + 1) - 1
    axes = f"({'F, ' * layout.is_wideband}{'R' if layout.is_uplink else 'N'}, S of streams)"
    senders = layout.terminals.budgets[-1][0].stop
    _checks.shaped("beamformers", beamformers, (*[layout.subcarriers] * layout.is_wideband, senders, len(owners)), axes)
    if layout.assignment is not None:
        for subcarrier, column in np.argwhere(beamformers.any(1) & ~layout.assignment[:, owners] & (owners >= 0))[:1]:
            raise ValueError(
                f"beamformers serve user {owners[column]} on subcarrier {subcarrier}, which is not assigned to it: "
                "set those entries to 0"
            )
    if (allowed := layout.terminals.allowed) is not None and not layout.is_uplink:
        sends = beamformers.reshape(-1, senders, len(owners)).any(0).T
        for column in np.flatnonzero((sends & ~allowed[owners]).any(1) & (owners >= 0))[:1]:
            raise ValueError(
                f"beamformers send user {owners[column]}'s stream from a station outside its service: "
                "set those entries to 0"
            )
    owners.setflags(write=False)
    return owners


def orders(order: ArrayLike | None, realization: Realization) -> Index:
    """(K,), or (F, K) with subcarriers, where one order stands for all."""
    layout, users = Layout(realization), realization.num_users
    if not layout.is_wideband:
        return permutation(order, users)
    if np.asarray(order).shape != (layout.subcarriers, users):
        return np.broadcast_to(permutation(order, users), (layout.subcarriers, users))
    given = _checks.frozen_array("order", order, float)
    for row in given[(np.sort(given) != np.arange(users)).any(1)][:1]:
        permutation(row, users)
    return np.broadcast_to(given.astype(np.intp), given.shape)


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
    """(K,), or (F, K) with subcarriers, where one row stands for all."""
    layout, users = Layout(realization), realization.num_users
    by_subcarrier = layout.is_wideband and np.shape(value) == (layout.subcarriers, users)
    shares = _checks.frozen_array(name, value, float) if by_subcarrier else _checks.vector(name, value)
    if not by_subcarrier:
        _checks.shaped(name, shares, (users,), "(F, K) or (K,)" if layout.is_wideband else "(K,)")
        shares = np.broadcast_to(shares, (layout.subcarriers, users)) if layout.is_wideband else shares
    cells = np.zeros(users, np.intp) if realization.serving is None else realization.serving
    members = cells[:, None] == np.arange(cells.max() + 1)
    if shares.min() >= 0 and (shares @ members).max() <= 1 + ROUNDING:
        return shares
    if not (shares.min() >= -input_error(shares) and ((shares - input_error(shares)) @ members <= 1).all()):
        where = " in each cell" * layout.several_cells
        raise ValueError(f"{name}={shares} are not shares: give numbers of at least 0 whose sum is at most 1{where}")
    return _checks.frozen_array(name, shares.clip(0) / np.maximum(shares.clip(0) @ members, 1)[..., cells], float)
