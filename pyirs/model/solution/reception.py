"""What receivers with several antennas make of what they hear: MMSE combiners, and each stream's SINR.

A user's own streams are decoded in the order of their columns and cancelled in turn, so their rates add up to
``τ log2 det(I + Yᴴ C⁻¹ Y / τ)``, where C holds the noise and all that is not cancelled.
"""

from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs.model.terminals import Terminals

NO_TIME = 1e-100
BATCH = 2**22  # numbers that are gathered at once


class Decoding(NamedTuple):
    """Who decodes what, for G messages: one for each user, then any common ones. The first axis is F, or 1 for all.

    Attributes:
        leaks: (F, G, G) the share of message i's power that disturbs a decoder of message t, in ``[f, t, i]``.
        decodes: (F, K, G) whether user k's receiver must decode message t.
        times: (F, G) the share of the time in which each message is sent.
    """

    leaks: Real
    decodes: Any
    times: Real


class Reception(NamedTuple):
    """The result, with a first axis of F subcarriers.

    Attributes:
        sinrs: (F, K, S) each stream's SINR at each user's receiver, and NaN where that need not decode it.
        rates: (F, G) each message's bit/s/Hz: the least, over its decoders, of the sum over its streams.
        sinr: (F, S) at that decoder, and 0 for a stream that nobody decodes.
        combiners: (F, Q, S) ``C⁻¹ y`` at each stream's own receiver, and 0 at all other antennas.
    """

    sinrs: Real
    rates: Real
    sinr: Real
    combiners: Complex


def every_other_disturbs(users: int) -> Decoding:
    return Decoding(np.ones((1, users, users)), np.eye(users, dtype=bool)[None], np.ones((1, users)))


def receive(heard: Complex, terminals: Terminals, messages: Index, decoding: Decoding) -> Reception:
    """``heard`` is (F, Q, S) amplitudes over white noise of power 1. ``messages`` is each column's, or −1 for none."""
    (count, antennas, streams), (users, groups) = heard.shape, decoding.decodes.shape[1:]
    leaks, decodes, times = (np.broadcast_to(each, (count, *each.shape[1:])) for each in decoding)
    firsts, sizes = np.array([(part.start, part.stop - part.start) for part in terminals.receivers]).T[
        :, terminals.receiver_of
    ]
    sinrs, combiners = np.full((count, users, streams), np.nan), np.zeros((count, antennas, streams), complex)
    needed = np.array(np.nonzero(decodes[:, :, messages] & (messages >= 0)))
    for size in np.unique(sizes).tolist():
        alike, step = needed[:, sizes[needed[1]] == size], max(1, BATCH // (size * (size + streams)))
        for start in range(0, alike.shape[1], step):
            f, k, s = alike[:, start : start + step]
            own, rows = messages[s][:, None], firsts[k][:, None] + np.arange(size)
            boost = 1 / np.where(times[f[:, None], own] > NO_TIME, times[f[:, None], own], np.inf)
            others = np.where(messages < 0, 1, leaks[f[:, None], own, messages])
            weights = np.where(own == messages, (np.arange(streams) > s[:, None]) * boost, others)
            gathered = heard[f[:, None], rows]
            if terminals.uplink and terminals.allowed is not None:
                gathered *= terminals.allowed[k, :, None]
            gains, vectors = _mmse(gathered, s, weights)
            sinrs[f, k, s], mine = gains * boost[:, 0], own[:, 0] == k
            combiners[f[mine, None], rows[mine], s[mine, None]] = vectors[mine]
    nats = np.log1p(np.nan_to_num(sinrs)) @ (messages[:, None] == np.arange(groups))
    worst = np.where(decodes, nats, np.inf).argmin(1)
    rates = times * np.take_along_axis(nats, worst[:, None], 1)[:, 0] / np.log(2)
    sinr = np.nan_to_num(np.take_along_axis(sinrs, worst[:, None, messages], 1)[:, 0])
    return Reception(sinrs, rates, sinr, combiners)


def _mmse(heard: Complex, wanted: Index, weights: Real) -> tuple[Real, Complex]:
    """``yᴴ C⁻¹ y`` and ``C⁻¹ y`` for P cases, with ``C = I + Σ weights y_i y_iᴴ`` and (P, r, S) columns y_i.

    C is never formed, since a strong interferer would drown the noise in its rounding.
    """
    signal = heard[np.arange(len(heard)), :, wanted][..., None]
    if heard.shape[1] == 1:
        vectors = signal[..., 0] / (1 + np.vecdot(weights, np.abs(heard[:, 0]) ** 2))[:, None]
        return (vectors * signal[..., 0].conj()).real[:, 0], vectors
    noise = np.broadcast_to(np.eye(heard.shape[1]), (len(heard), *heard.shape[1:2] * 2))
    root: Any = np.linalg.qr(np.concatenate([heard.conj().mT * np.sqrt(weights)[..., None], noise], 1), mode="r")
    white = np.linalg.solve(root.conj().mT, signal)
    return (np.abs(white) ** 2).sum((1, 2)), np.asarray(np.linalg.solve(root, white)[..., 0], complex)
