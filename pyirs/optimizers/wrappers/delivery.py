"""What stands between a design and the bits that arrive: the stations' belief, the pilots' cost and the coding.

``evaluate`` gives Shannon's rates and forgets all three. A wrapper that scores a design again uses ``carried_over``.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyirs._arrays import Real
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.model.solution.reception import receive
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.wrappers.interference import mean_interference_w
from pyirs.optimizers.wrappers.transport_blocks import Arrivals, TransportBlocks


class Delivery(NamedTuple):
    """The rates are ``data_share`` times those of the coded ``blocks`` that arrive, or else times ``shannon``.

    Attributes:
        shannon: (K,) the design's own rates.
        believed: The design on the channels that it was made for, with its users: whole, or one part for each cell.
            Empty where that is the solution itself.
        data_share: The share of the time that carries data: one number, or (K,).
    """

    shannon: Real
    believed: Sequence[tuple[Sequence[int], Solution]] = ()
    data_share: float | Real = 1.0
    blocks: TransportBlocks | None = None
    arrivals: Arrivals | None = None


def delivery_of(solution: Solution) -> Delivery:
    return vars(solution).get("_delivery") or Delivery(solution.rates)


def with_overhead(solution: Solution, data_share: float | Real) -> Solution:
    """The solution when only this share of its time carries data."""
    delivery = delivery_of(solution)
    return _delivered(solution, delivery._replace(data_share=delivery.data_share * data_share))


def with_coding(solution: Solution, blocks: TransportBlocks) -> Solution:
    return _delivered(solution, delivery_of(solution)._replace(blocks=blocks))


def carried_over(design: Solution, scored: Solution) -> Solution:
    """``scored`` is ``design`` on other channels. It gets the design's belief, overhead and coding."""
    delivery = delivery_of(design)
    believed = delivery.believed or [(range(len(design.rates)), design)]
    return _delivered(scored, delivery._replace(shannon=delivery_of(scored).shannon, believed=believed))


def of_cells(joined: Solution, cells: Sequence[tuple[Sequence[int], Solution]]) -> Solution:
    """The same for a design that was joined from those for these users."""
    believed, data_share = [], np.ones(len(joined.rates))
    for users, design in cells:
        delivery = delivery_of(design)
        if delivery.blocks is not None:
            raise UnsupportedProblemError(
                "PerCell cannot join coded streams, which must meet all cells' interference: "
                "nest them as LinkAdaptation(PerCell(...))"
            )
        believed.append((users, delivery.believed[0][1] if delivery.believed else design))
        data_share[users] = delivery.data_share
    return _delivered(joined, Delivery(joined.rates, believed, data_share))


def believed_sinrs(solution: Solution, realization: Realization) -> Real:
    """(F, K, S) each stream's SINR at each of its decoders as its station expects it, and NaN at the others.

    A cell that designs alone knows the other cells' mean interference, over all paths, but not their beams.
    """
    parts = delivery_of(solution).believed or [(range(realization.num_users), solution)]
    layout, view = Layout(realization), DesignView(solution)
    if len(parts) == 1 and parts[0][1].beamformers.shape == solution.beamformers.shape:
        return DesignView(parts[0][1]).reception.sinrs
    terminals, count, beams = layout.terminals, layout.subcarriers, view.beams(realization)
    sending = np.zeros(realization.num_users, bool)
    sending[np.concatenate([users for users, _ in parts])] = True
    interference_w = mean_interference_w(layout.derive(direct=view.received.channels), sending)
    heard = np.zeros((count, terminals.receivers[-1].stop, beams.shape[-1]), complex)
    for users, design in parts:
        own, rows = DesignView(design).received, layout.rows_of(users)
        antennas = layout.cells[terminals.cell_of[users[0]]].antennas
        scales = np.sqrt(count / (own.noise_w + interference_w[users]))
        if layout.several_antennas:
            scales = scales.repeat([realization.user_antennas[user] for user in users])
        receivers, senders = (antennas, rows) if terminals.uplink else (rows, antennas)
        heard[:, receivers] = terminals.oriented(own.channels * scales[:, None]) @ beams[..., senders, :]
    decoding = view.decoding
    return receive(heard, terminals, np.r_[solution.streams, len(sending) : decoding.times.shape[1]], decoding).sinrs


def _delivered(solution: Solution, delivery: Delivery) -> Solution:
    if (blocks := delivery.blocks) is None:
        whole = np.all(delivery.data_share == 1)
        rates = delivery.shannon * delivery.data_share
        changed = copy.copy(solution) if whole else DesignView(solution).with_rates(rates)
    else:
        delivery = delivery._replace(arrivals=(arrivals := blocks.arrivals(solution)))
        # A short block passes now and then at an SINR that cannot carry it, which a long run of them would not.
        changed = DesignView(solution).with_rates(np.minimum(arrivals.rates, delivery.shannon) * delivery.data_share)
        mcs, sent = blocks.mcs_by_stream[:, : len(solution.streams)], int(arrivals.blocks.sum())
        vars(changed).update(
            mcs=mcs if solution.beamformers.ndim == 3 else mcs[0],
            blocks=sent,
            block_error_rate=float(arrivals.losses.sum()) / max(sent, 1),
        )
    vars(changed)["_delivery"] = delivery
    return changed
