"""A utility as the compiled climb calls it."""

import math
from typing import Any

import numpy as np

from pyirs._arrays import Real
from pyirs.model.objectives.formulation import BITS_PER_NAT, ServedProblem
from pyirs.model.objectives.user_function import Design, UserFunction


class ServedUtility:
    """A function of one array: the served users' nats, the share of the power, and any received SNRs.

    Attributes:
        level: The share of the budget to start at: all of it, unless the function rules that much power out.
    """

    def __init__(self, utility: Any, problem: ServedProblem) -> None:
        self.served, self.users, self.power_w = problem.served, problem.realization.num_users, problem.power_w
        self.noise_w = np.broadcast_to(problem.realization.noise_w, self.users)[self.served, None]
        self.columns = np.eye(self.users)[self.served]  # from the kernel's streams to the users whom they are for
        for owners in problem.stream_owners:
            self.columns = np.vstack([self.columns, self.columns[owners].mean(0)])
        self.entries = len(self.served) * len(self.columns) * utility.received
        moving = {"rates": self.served, "received_w": [k * self.users + t for k in self.served for t in self.served]}
        gradient = utility.gradient and (lambda design: utility._own_gradient(design, self.served))
        self.function = UserFunction(utility._call, gradient, utility, moving)
        with np.errstate(all="ignore"):
            levels = (0.5**halvings for halvings in range(40))
            self.level = next((level for level in levels if self.value(self._even(level)) > -math.inf), 1.0)
        self.function.measure_precision(self._design(self._even(self.level)))

    def value(self, inputs: Real) -> float:
        return self.function.call(self._design(inputs))

    def derivatives(self, inputs: Real) -> Real:
        by = self.function.derivatives(self._design(inputs))
        by_snr = [(by["received_w"][self.served] @ self.columns.T * self.noise_w).ravel()] if self.entries else []
        return np.concatenate([by["rates"][self.served] * BITS_PER_NAT, [by["power_w"] * self.power_w], *by_snr])

    def optional(self) -> list[int]:
        """Those without whom the function still keeps a fair part of what it gains from the rates."""
        count, even = len(self.served), self._even(self.level)
        with np.errstate(all="ignore"):
            usual, halved = self.value(even), self.value(np.r_[even[:count] / 2, even[count:]])
            without = [self.value(np.where(np.arange(len(even)) == k, 1e-140, even)) for k in range(count)]
        spare = [k for k in range(count) if usual - without[k] <= 1.9 * (usual - halved)]
        return sorted(spare, key=without.__getitem__)

    def _even(self, level: float) -> Real:
        return np.r_[np.ones(len(self.served)), level, np.ones(self.entries)]

    def _design(self, inputs: Real) -> Design:
        count, rates = len(self.served), np.zeros(self.users)
        rates[self.served] = inputs[:count] * BITS_PER_NAT
        fields = {"rates": rates, "power_w": float(inputs[count]) * self.power_w}
        if self.entries:
            fields["received_w"] = received_w = np.zeros((self.users, self.users))
            received_w[self.served] = inputs[count + 1 :].reshape(count, -1) @ self.columns * self.noise_w
        vars(design := Design(fields.__getitem__)).update(fields)
        return design
