"""The rates of superposed streams that are cancelled one after another."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Index, Real
from pyirs._ext.sic import sic_rates
from pyirs.model.layout import Layout
from pyirs.model.objectives import MAX_MIN, Objective
from pyirs.model.realization import Realization, check_realization
from pyirs.model.solution.base import Solution, Status, powers, whitened
from pyirs.model.solution.feasibility import orders
from pyirs.model.solution.reception import Decoding

Clusters = tuple[tuple[int, ...], ...]


class NOMASolution(Solution):
    """Superposed streams, cancelled one after another within each cluster. Other clusters' streams are noise.

    ``R_t = log2(1 + min_k SINR[k, t])`` over user t and all users after it in its cluster, where
    ``SINR[k, t] = |h_k w_t|² / (Σ_later |h_k w_i|² + sic_residual Σ_earlier |h_k w_i|² + Σ_outside |h_k w_i|² + σ²)``.

    With several antennas, all of a user's streams have one place in the order, and a decoder's rate for them is the
    log-det of :class:`SDMASolution`. With subcarriers each has its own order. In the uplink the serving station is the
    one decoder.

    Args:
        clusters: Lists of users in decoding order, none of which spans cells. By default each cell's users form one
            chain, in ``order``. An eavesdropper is always alone. With subcarriers, an ``order`` of (F, K) sets the
            order within the clusters on each.

    The other arguments are those of :class:`Solution`.
    """

    _clusters: Clusters | None = None
    _longest_chain = math.inf

    def __init__(
        self,
        realization: Realization,
        *,
        phases: ArrayLike | None = None,
        beamformers: ArrayLike,
        order: ArrayLike | None = None,
        history: ArrayLike | None = None,
        status: Status = "converged",
        upper_bound: float | None = None,
        clusters: Sequence[Sequence[int]] | None = None,
        configuration: Sequence[ArrayLike] | None = None,
        objective: Objective = MAX_MIN,
        eavesdroppers: Sequence[int] | None = None,
        streams: ArrayLike | None = None,
    ) -> None:
        if clusters is not None:
            check_realization(realization)
            self.__dict__["_clusters"] = chains = checked_clusters(clusters, realization)
            order = [user for chain in chains for user in chain] if order is None else order
            places = np.argsort(np.atleast_2d(orders(order, realization))[0]).tolist()
            if not Layout(realization).is_wideband and any(
                sorted(chain, key=places.__getitem__) != list(chain) for chain in chains
            ):
                raise ValueError(f"order={order!r} disagrees with clusters={clusters!r}: give the clusters alone")
            if len(chains) > 1:
                self._add_design_field("clusters")
        super().__init__(
            realization,
            phases=phases,
            beamformers=beamformers,
            order=order,
            history=history,
            status=status,
            upper_bound=upper_bound,
            configuration=configuration,
            objective=objective,
            eavesdroppers=eavesdroppers,
            streams=streams,
        )

    @property
    def clusters(self) -> list[list[int]]:
        """Lists of users in decoding order, within which streams are cancelled."""
        chains = self._clusters or _by_cell(np.atleast_2d(self.order)[0].tolist(), self._link.serving)
        return [list(chain) for chain in chains]

    def _decoding(self) -> Decoding:
        places = np.argsort(np.atleast_2d(self.order))
        labels = np.empty(places.shape[1], np.intp)
        for label, chain in enumerate(self.clusters):
            labels[chain] = label
        cancelled = (labels[:, None] == labels) & (places[:, None, :] < places[:, :, None])
        uplink = self._link.terminals is not None and self._link.terminals.uplink
        decodes = np.eye(len(labels), dtype=bool) | cancelled & (not uplink)
        return Decoding(np.where(cancelled, self._link.sic_residual, 1), decodes, np.ones(places.shape))

    def _rates(self, realization: Realization, channels: Complex) -> Real:
        eavesdroppers, residual = self.objective.eavesdroppers, realization.sic_residual
        if (
            self._clusters is None
            and not (eavesdroppers or realization.serving is not None)
            and type(realization.noise_w) is float
        ):
            return sic_rates(channels, self.beamformers, self.order, realization.noise_w, residual)
        chains = self._clusters or _by_cell(self.order.tolist(), realization.serving)
        chains = (
            *(tuple(user for user in chain if user not in eavesdroppers) for chain in chains),
            *((eavesdropper,) for eavesdropper in eavesdroppers),
        )
        self.__dict__["_clusters"] = chains = tuple(filter(None, chains))
        channels, rates = whitened(realization, channels), np.empty(len(channels))
        received = powers(channels @ self.beamformers)
        for chain in map(list, chains):
            outside = received[chain]
            outside[:, chain] = 0
            inside = channels[chain] / np.sqrt(1 + outside.sum(1, keepdims=True))
            rates[chain] = sic_rates(inside, self.beamformers[:, chain], np.arange(len(chain)), 1.0, residual)
        return rates


def as_clusters(clusters: Any) -> Clusters:
    """Lists of indices as tuples. Empty lists are dropped."""
    try:
        return tuple(
            tuple(_checks.count("a user", user, least=0) for user in chain) for chain in clusters if len(chain)
        )
    except (TypeError, ValueError):
        raise ValueError(
            f"clusters={clusters!r} are not lists of users: give a list such as [[0, 1], [2, 3]]"
        ) from None


def checked_clusters(clusters: Any, realization: Realization) -> Clusters:
    chains, users, serving = as_clusters(clusters), realization.num_users, realization.serving
    if sorted(user for chain in chains for user in chain) != list(range(users)):
        raise ValueError(f"clusters={clusters!r} do not fit: list each of the users 0 to {users - 1} once")
    for chain in chains:
        if serving is not None and len({serving[user] for user in chain}) > 1:
            raise ValueError(f"clusters holds {list(chain)}, which spans cells: join only users of one station")
    return chains


def _by_cell(order: list[int], serving: Index | None) -> Clusters:
    chains: dict[int, list[int]] = {}
    for user in order:
        chains.setdefault(0 if serving is None else serving[user], []).append(user)
    return tuple(tuple(chains[station]) for station in sorted(chains))
