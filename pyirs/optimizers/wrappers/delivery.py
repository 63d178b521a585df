"""What stands between a design and the bits that arrive: the stations' belief, the pilots' cost and the coding.

``evaluate`` gives Shannon's rates and forgets all three. A wrapper that scores a design again uses ``carried_over``.
"""

import copy
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pyirs._arrays import Real
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.wrappers.interference import mean_interference_w

Coding = Callable[[Solution], Real]  # the (K,) bit/s/Hz that arrive at a solution's SINRs. It must be picklable.


class Delivery(NamedTuple):
    """The rates are ``data_share`` times those of ``coding``, or else times ``shannon``.

    Attributes:
        shannon: (K,) the design's own rates.
        believed: The design on the channels that it was made for, with its users: whole, or one part for each cell.
            Empty where that is the solution itself.
        data_share: The share of the time that carries data: one number, or (K,).
    """

    shannon: Real
    believed: Sequence[tuple[Sequence[int], Solution]] = ()
    data_share: float | Real = 1.0
    coding: Coding | None = None


def delivery_of(solution: Solution) -> Delivery:
    return vars(solution).get("_delivery") or Delivery(solution.rates)


def with_overhead(solution: Solution, data_share: float | Real) -> Solution:
    """The solution when only this share of its time carries data."""
    delivery = delivery_of(solution)
    return _delivered(solution, delivery._replace(data_share=delivery.data_share * data_share))


def with_coding(solution: Solution, coding: Coding) -> Solution:
    return _delivered(solution, delivery_of(solution)._replace(coding=coding))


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
        if delivery.coding is not None:
            raise UnsupportedProblemError(
                "PerCell cannot join coded streams, which must meet all cells' interference: "
                "nest them as LinkAdaptation(PerCell(...))"
            )
        believed.append((users, delivery.believed[0][1] if delivery.believed else design))
        data_share[users] = delivery.data_share
    return _delivered(joined, Delivery(joined.rates, believed, data_share))


def believed_sinr(solution: Solution, realization: Realization) -> Real:
    """(F, S) each stream's SINR as its station expects it, with F = 1 for a narrowband design.

    A cell that designs alone knows the mean power of the other cells' interference, but not their beams.
    """
    parts = delivery_of(solution).believed or [(range(realization.num_users), solution)]
    if len(parts) == 1 and len(parts[0][0]) == realization.num_users:
        return DesignView(parts[0][1]).reception.sinr[:, : len(solution.streams)]
    sending = np.isin(np.arange(realization.num_users), np.concatenate([users for users, _ in parts]))
    interference_w = mean_interference_w(realization, sending)
    sinr = np.zeros((*(solution.beamformers.shape[:-2] or [1]), len(solution.streams)))
    for users, design in parts:
        own = DesignView(design).under_interference(interference_w[users]).sinr
        for place, user in enumerate(users):
            columns = np.flatnonzero(design.streams == place)
            sinr[:, np.flatnonzero(solution.streams == user)[: len(columns)]] = own[:, columns]
    return sinr


def _delivered(solution: Solution, delivery: Delivery) -> Solution:
    if delivery.coding is None and np.all(delivery.data_share == 1):
        changed = copy.copy(solution)
    else:
        rates = delivery.shannon if delivery.coding is None else delivery.coding(solution)
        changed = DesignView(solution).with_rates(rates * delivery.data_share)
    vars(changed)["_delivery"] = delivery
    return changed
