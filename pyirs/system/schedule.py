"""What a run over many slots gives."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Immutable, Index, Real
from pyirs.model.solution import STATUSES, DesignView, Solution, Status


class Slot(NamedTuple):
    """One slot's design for the ``served`` users, out of ``total``."""

    served: Index
    solution: Solution
    total: int

    @property
    def rates(self) -> Real:
        return self.of_all(self.solution.rates)

    def of_all(self, values: Real) -> Real:
        """The served users' values, with 0 for the others."""
        spread = np.zeros(self.total)
        spread[self.served] = values
        return spread


class Schedule(Immutable):
    """The outcome of many slots, from :class:`Scheduled` or :class:`SlowSurface`. Immutable.

    Attributes:
        rates: (K,) each user's throughput in bit/s/Hz: its mean rate over all slots, served or not.
        min_rate: The least of ``rates``, eavesdroppers and idle users left out.
        sum_rate: The sum of ``rates``.
        value: The mean over the slots of the objective's value for the served users.
        power_w: The mean transmit power, in watts.
        status: ``"converged"``, or else the worst of any slot: ``"max_iterations"`` or ``"infeasible"``.
        block_error_rate: Under :class:`LinkAdaptation`, the share of all blocks sent that are lost. Otherwise None.
        slots: The number of slots.
        served: For each slot, the indices of its users in rising order. Eavesdroppers are in every slot.
            None with ``keep=False``.
        solutions: For each slot, its solution for those users, in that order. None with ``keep=False``.
    """

    rates: Real
    min_rate: float
    sum_rate: float
    value: float
    power_w: float
    status: Status
    block_error_rate: float | None
    slots: int
    served: tuple[Index, ...] | None
    solutions: tuple[Solution, ...] | None
    listeners: tuple[int, ...]
    idle: tuple[int, ...]
    rate_sources: frozenset[Any]
    _rates_mbps: Real | None

    def __init__(self, slots: Iterable[Slot], keep: bool) -> None:
        kept, count, rates, value, power_w, worst = [], 0, np.zeros(1), 0.0, 0.0, 0
        rates_mbps, blocks, lost = None, 0.0, 0.0
        sources = set()
        for slot in slots:
            slot.served.setflags(write=False)
            count, rates, solution = count + 1, rates + slot.rates, slot.solution
            value, power_w = value + solution.value, power_w + solution.power_w
            worst = max(worst, STATUSES.index(solution.status))
            if (in_mbps := getattr(solution, "rates_mbps", None)) is not None:
                rates_mbps = slot.of_all(in_mbps) + (0 if rates_mbps is None else rates_mbps)
            if sent := getattr(solution, "blocks", 0):
                blocks, lost = blocks + sent, lost + sent * vars(solution)["block_error_rate"]
            sources.add(DesignView(solution).rate_source)
            if keep:
                kept.append(slot)
        if not count:
            raise ValueError("realizations is empty: give at least one slot, and a new generator for each run")
        rates /= count
        rates.setflags(write=False)
        listeners = slot.served[list(solution.objective.eavesdroppers)]
        idle = slot.served[list(solution.objective.idle)]
        self.__dict__.update(
            rates=rates,
            min_rate=float(np.delete(rates, np.r_[listeners, idle]).min()),
            sum_rate=float(rates.sum()),
            value=value / count,
            power_w=power_w / count,
            status=STATUSES[worst],
            block_error_rate=lost / blocks if blocks else None,
            slots=count,
            served=tuple(each.served for each in kept) if keep else None,
            solutions=tuple(each.solution for each in kept) if keep else None,
            listeners=tuple(listeners.tolist()),
            idle=tuple(idle.tolist()),
            rate_sources=frozenset(sources),
            _rates_mbps=None if rates_mbps is None else rates_mbps / count,
        )

    @property
    def rates_mbps(self) -> Real:
        """(K,) ``rates`` in Mbit/s, as for a :class:`Solution`."""
        if self._rates_mbps is None:
            raise AttributeError("rates_mbps needs a bandwidth: give the network or the realizations a bandwidth_hz")
        return self._rates_mbps.copy()

    def __repr__(self) -> str:
        return (
            f"<Schedule of {self.slots} slots for {len(self.rates)} users, {self.status}, "
            f"min_rate={self.min_rate:.6g}, sum_rate={self.sum_rate:.6g} bit/s/Hz>"
        )
