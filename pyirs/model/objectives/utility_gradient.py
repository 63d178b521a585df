"""A user's function as the compiled climb calls it, with a gradient that is numerical or checked."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pyirs._arrays import Real
from pyirs._mistakes import warn_once
from pyirs.model.objectives.formulation import BITS_PER_NAT, ServedProblem

LEAST_STEP = 1e-5  # of a central difference, relative to its input
GRADIENT_TOLERANCE = 1e-3  # of all derivatives together, each times its input
ARGUMENTS = ("rates", "power_w", "received_w")


class ServedUtility:
    """A function of one array: the served users' nats, the share of the power, and any received SNRs.

    Attributes:
        level: The share of the budget to start at: all of it, unless the function rules that much power out.
        precision: The function's rounding error, as a share of what its inputs contribute.
    """

    def __init__(self, utility: Any, call: Callable[..., float], problem: ServedProblem) -> None:
        self.utility, self.call, self.gradient, self.gradient_calls = utility, call, utility.gradient, 0
        self.served, self.users, self.power_w = problem.served, problem.realization.num_users, problem.power_w
        self.noise_w = np.broadcast_to(problem.realization.noise_w, self.users)[self.served, None]
        self.columns = np.eye(self.users)[self.served]  # from the kernel's streams to the users whom they are for
        for owners in problem.stream_owners:
            self.columns = np.vstack([self.columns, self.columns[owners].mean(0)])
        self.entries = len(self.served) * len(self.columns) * utility.received
        with np.errstate(all="ignore"):
            levels = (0.5**halvings for halvings in range(40))
            self.level = next((level for level in levels if self.value(self._even(level)) > -math.inf), 1.0)
            self.precision = self._precision()
        self.step = max(LEAST_STEP, self.precision ** (1 / 3))

    def value(self, inputs: Real) -> float:
        return self.call(*self._arguments(inputs))

    def derivatives(self, inputs: Real) -> Real:
        arguments = self._arguments(inputs)
        by_rate, by_power, *by_received = self._given(arguments) or self._differences(arguments)
        by_snr = [(each[self.served] @ self.columns.T * self.noise_w).ravel() for each in by_received]
        return np.concatenate([by_rate[self.served] * BITS_PER_NAT, [by_power * self.power_w], *by_snr])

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

    def _precision(self) -> float:
        """A smooth function's fourth differences along a short line are its rounding error alone."""
        even = self._even(self.level)
        direction = np.random.default_rng(0).uniform(-1, 1, len(even))
        values = np.array([self.value(even * (0.87 + direction * (0.1 + 3.1e-4 * step))) for step in range(12)])
        span = np.ptp([values[0], self.value(even * 0.5), self.value(even)])
        precision = float(np.abs(np.diff(values, 4)).mean() / 2 / span)
        if not precision > 1e-11:  # also NaN, from a wall or a constant
            return 0.0
        if precision > 1e-4:
            warn_once(
                "Utility's function is coarse or random: it keeps fewer than four digits, and the design can be no "
                "closer to its optimum than that. Compute it in double precision, from its arguments alone",
                self.utility,
            )
        return min(precision, 1e-3)

    def _arguments(self, inputs: Real) -> list[Any]:
        count, rates = len(self.served), np.zeros(self.users)
        rates[self.served] = inputs[:count] * BITS_PER_NAT
        arguments = [rates, float(inputs[count]) * self.power_w]
        if self.entries:
            received_w = np.zeros((self.users, self.users))
            received_w[self.served] = inputs[count + 1 :].reshape(count, -1) @ self.columns * self.noise_w
            arguments.append(received_w)
        return arguments

    def _given(self, arguments: list[Any]) -> list[Any] | None:
        """The user's gradient, which is compared with the function ever more rarely. None if it is missing or wrong."""
        if self.gradient is None:
            return None
        shapes = [np.shape(argument) for argument in arguments]
        result = self.gradient(*_copies(arguments))
        if not isinstance(result, tuple | list) or [np.shape(each) for each in result] != shapes:
            raise TypeError(
                f"Utility's gradient returned {result!r}: return one derivative per argument, of shapes {shapes}"
            )
        partials = [np.asarray(each, float) for each in result]
        if not (np.isfinite(partials[0][self.served]).all() and all(np.isfinite(each).all() for each in partials[1:])):
            raise ValueError(f"Utility's gradient returned NaN or inf for rates={arguments[0]}: return finite numbers")
        self.gradient_calls += 1
        if math.isqrt(self.gradient_calls) ** 2 == self.gradient_calls and (name := self._wrong(arguments, partials)):
            warn_once(
                f"Utility's gradient disagrees with its function in the derivative by {name}, so numerical "
                "differences are used in its place: correct it, or leave it out",
                self.utility,
            )
            self.gradient = None
            return None
        return partials

    def _wrong(self, arguments: list[Any], partials: list[Any]) -> str | None:
        """The argument whose derivative is wrong. At a corner, any slope between those of the two sides is right."""
        value, scale, misses = self.call(*_copies(arguments)), 0.0, [0.0] * len(arguments)
        for index, entry, here, (low, below), (high, above) in self._neighbours(arguments):
            if low < here and math.isfinite(above - below):
                least, most = sorted([(value - below) / (here - low), (above - value) / (high - here)])
                given, size = float(partials[index][entry]), (high - low) / (2 * self.step)
                scale += min(abs(least), abs(most)) * size
                misses[index] = max(misses[index], (max(least - given, given - most) - (most - least)) * size)
        allowed = max(GRADIENT_TOLERANCE, 30 * self.precision / self.step) * scale
        rounding = 10 * max(self.precision, 1e-15) * abs(value) / self.step
        return ARGUMENTS[misses.index(max(misses))] if scale and max(misses) > allowed + rounding else None

    def _differences(self, arguments: list[Any]) -> list[Any]:
        """Central differences, which are 0 at the edge of what the function rules out."""
        partials = [np.zeros(np.shape(argument)) for argument in arguments]
        for index, entry, _, (low, below), (high, above) in self._neighbours(arguments):
            partials[index][entry] = (above - below) / (high - low) if math.isfinite(above - below) else 0.0
        return partials

    def _neighbours(self, arguments: list[Any]) -> Iterator[tuple[Any, ...]]:
        """Each input in turn moves both ways, but never to 0 or below, where the function need not be defined."""
        rates, power_w, *received = arguments
        share = 0.3 if self.precision else 1e-4  # of the largest, below which an input takes no smaller step
        least = share * float(rates.max())
        inputs: list[tuple[int, Any, float, float]] = [(0, k, float(rates[k]), least) for k in self.served]
        inputs.append((1, (), power_w, 0.0))
        for received_w in received:
            pairs = itertools.product(self.served, repeat=2)
            inputs += [(2, pair, float(received_w[pair]), share * received_w[pair[0]].sum()) for pair in pairs]
        for index, entry, here, least in inputs:
            step, ends = self.step * max(here, least) + 1e-280, []
            for end in max(here - step, here / 2), here + step:
                moved = _copies(arguments)
                if index == 1:
                    moved[1] = end
                else:
                    moved[index][entry] = end
                ends.append((end, self.call(*moved)))
            yield index, entry, here, *ends


def _copies(arguments: list[Any]) -> list[Any]:
    """The function may work in place."""
    return [each if type(each) is float else each.copy() for each in arguments]
