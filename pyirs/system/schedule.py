"""What a run over many slots gives."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pyirs._arrays import Immutable, Index, Real
from pyirs.model.solution import STATUSES, Solution, Status


class Slot(NamedTuple):
    """One slot's design for the ``served`` users, out of ``total``."""

    served: Index
    solution: Solution
    total: int

    @property
    def rates(self) -> Real:
        rates = np.zeros(self.total)
        rates[self.served] = self.solution.rates
        return rates


class Schedule(Immutable):
    """The outcome of many slots, from :class:`Scheduled` or :class:`SlowSurface`. Immutable.

    Attributes:
        rates: (K,) each user's throughput in bit/s/Hz: its mean rate over all slots, served or not.
        min_rate: The least of ``rates``, eavesdroppers left out.
        sum_rate: The sum of ``rates``.
        value: The mean over the slots of the objective's value for the served users.
        power_w: The mean transmit power, in watts.
        status: ``"converged"``, or else the worst of any slot: ``"max_iterations"`` or ``"infeasible"``.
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
    slots: int
    served: tuple[Index, ...] | None
    solutions: tuple[Solution, ...] | None
    listeners: tuple[int, ...]

    def __init__(self, slots: Iterable[Slot], keep: bool) -> None:
        kept, count, rates, value, power_w, worst = [], 0, np.zeros(1), 0.0, 0.0, 0
        for slot in slots:
            slot.served.setflags(write=False)
            count, rates, solution = count + 1, rates + slot.rates, slot.solution
            value, power_w = value + solution.value, power_w + solution.power_w
            worst = max(worst, STATUSES.index(solution.status))
            if keep:
                kept.append(slot)
        if not count:
            raise ValueError("realizations is empty: give at least one slot, and a new generator for each run")
        rates /= count
        rates.setflags(write=False)
        listeners = slot.served[list(solution.objective.eavesdroppers)]
        self.__dict__.update(
            rates=rates,
            min_rate=float(np.delete(rates, listeners).min()),
            sum_rate=float(rates.sum()),
            value=value / count,
            power_w=power_w / count,
            status=STATUSES[worst],
            slots=count,
            served=tuple(each.served for each in kept) if keep else None,
            solutions=tuple(each.solution for each in kept) if keep else None,
            listeners=tuple(listeners.tolist()),
        )

    def __repr__(self) -> str:
        return (
            f"<Schedule of {self.slots} slots for {len(self.rates)} users, {self.status}, "
            f"min_rate={self.min_rate:.6g}, sum_rate={self.sum_rate:.6g} bit/s/Hz>"
        )
