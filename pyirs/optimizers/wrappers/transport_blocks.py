"""The coded blocks of one design: where each is sent, who decodes it in which order, and which arrive."""

from typing import NamedTuple

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.link.block_errors import waterfalls
from pyirs.link.information import equivalent_db
from pyirs.link.mcs import mcs_table
from pyirs.model.solution import DesignView, Solution

LEAST_SINR = 10**-1.5  # a subcarrier that is believed to be weaker is left empty
LEAST_TIME = 1e-9


class Arrivals(NamedTuple):
    """(K,) for each user: the bit/s/Hz that it can expect, the blocks that it is sent, and the losses that it causes.

    A loss counts for the user whose decoding failed first, so in the downlink always for the one who misses the block.
    """

    rates: Real
    blocks: Real
    losses: Real


class TransportBlocks:
    """One block for each stream, over all subcarriers on which its cluster keeps one order. Each has its own MCS.

    An *attempt* is one decoder's try at one block. The P attempts are sorted into chains, in which each needs all
    before it: those of one receiver that cancels.

    Args:
        believed: (F, K, S) each stream's SINR at each user's decoder, as the station expects it.
        offsets_db: (K,) what to take off each decoder's believed SINR.
    """

    def __init__(
        self, solution: Solution, believed: Real, offsets_db: Real, *, uplink: bool, bler: float, table: int, bits: int
    ) -> None:
        self.table, self.waterfalls = mcs_table(table), waterfalls(table, bits)
        decoding, (count, users, _) = DesignView(solution).decoding, believed.shape
        messages = np.concatenate([solution.streams, np.arange(users, decoding.times.shape[1])])
        clusters, places, orders = _decoding_orders(solution, count, decoding.times.shape[1])
        times = decoding.times[:, messages] * (np.fmin.reduce(believed, 1) > LEAST_SINR)
        times[:, np.isin(messages, solution.objective.eavesdroppers) if solution.objective.eavesdroppers else []] = 0
        subcarriers, columns = np.nonzero(times > LEAST_TIME)
        keys = columns * count + orders[subcarriers, messages[columns]]
        _, firsts, blocks = np.unique(keys, return_index=True, return_inverse=True)
        shares = np.zeros((count, len(firsts)))
        shares[subcarriers, blocks] = times[subcarriers, columns] / count

        user, block = np.nonzero(believed[subcarriers[firsts], :, columns[firsts]].T > 0)
        subcarrier, column = subcarriers[firsts[block]], columns[firsts[block]]
        chain = (clusters[user] if uplink else user) * count + orders[subcarrier, messages[column]]
        ranked = np.lexsort((column, places[subcarrier, messages[column]], chain))
        self.user, block, self.column, chain = user[ranked], block[ranked], column[ranked], chain[ranked]
        self.resources = shares.sum(0)[block]
        self.shares = shares[:, block] / self.resources
        self.starts, self.ends = np.searchsorted(chain, chain), np.searchsorted(chain, chain, "right")
        # The share of the block's bits that is for this decoder. Rate splitting deals a common block out.
        self.portions = (messages[self.column] == self.user) * 1.0
        if len(messages) > len(solution.streams):
            self.portions += (messages[self.column] >= users) * solution.common_shares[self.user]  # type: ignore[attr-defined]

        modulations, kinds = np.unique(self.table.bits_per_symbol, return_inverse=True)
        expected_db = np.array([self._effective_db(believed, each) for each in modulations.tolist()])
        worst_db = np.full((len(firsts), len(modulations)), np.inf)
        np.minimum.at(worst_db, block, (expected_db - offsets_db[self.user]).T)
        safe = worst_db[:, kinds] >= self.waterfalls.thresholds_db(bler)
        chosen = np.where(safe.any(1), (safe * self.table.efficiency).argmax(1), -1)
        self.mcs: Index = chosen[block]
        self.mcs_by_stream = np.full(times.shape, -1)
        self.mcs_by_stream[subcarriers, columns] = chosen[blocks]
        self.mcs_by_stream.setflags(write=False)

    def arrivals(self, solution: Solution) -> Arrivals:
        """At this solution's SINRs. The attempts fail independently."""
        sinrs, sent, users = DesignView(solution).reception.sinrs, self.mcs >= 0, len(solution.rates)
        modulations, effective_db = self.table.bits_per_symbol[self.mcs], np.zeros(len(sent))
        for modulation in set(modulations.tolist()):
            these = modulations == modulation
            effective_db[these] = self._effective_db(sinrs, modulation, these)
        errors = self.waterfalls.error_rate(effective_db, self.mcs) * sent
        logs = np.concatenate([[0], np.log1p(-np.minimum(errors, 1 - 1e-16)).cumsum()])
        reached = np.exp(logs[:-1] - logs[self.starts])
        wanted = sent & (self.portions > 0)
        at_stake = np.concatenate([[0], wanted.cumsum()])
        bits = self.table.efficiency[self.mcs] * self.resources * self.portions * sent
        totals = bits * reached * (1 - errors), wanted, reached * errors * (at_stake[self.ends] - at_stake[:-1])
        return Arrivals(*(np.bincount(self.user, each, users).astype(float) for each in totals))

    def _effective_db(self, sinrs: Real, modulation: int, attempts: slice | np.ndarray = slice(None)) -> Real:
        sinr_db = 10 * np.log10(np.fmax(sinrs[:, self.user[attempts], self.column[attempts]], 1e-30))
        return sinr_db[0] if len(sinr_db) == 1 else equivalent_db(sinr_db, self.shares[:, attempts], modulation)


def _decoding_orders(solution: Solution, subcarriers: int, messages: int) -> tuple[Index, Index, Index]:
    """(K,) each user's cluster; and (F, G) each message's place, and a label for the order that its cluster has."""
    users = len(solution.rates)
    clusters, orders = np.arange(users), np.zeros((subcarriers, messages), np.intp)
    places = np.full((subcarriers, messages), -1)  # a common message comes first
    places[:, :users] = np.argsort(solution.order)
    for cluster in solution.clusters:
        if len(cluster) > 1:
            clusters[cluster] = cluster[0]
            if subcarriers > 1:
                labels = np.unique(places[:, cluster].argsort(1), axis=0, return_inverse=True)[1]
                orders[:, cluster] = labels.reshape(-1, 1)
    return clusters, places, orders
