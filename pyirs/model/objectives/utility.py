"""The user's own objective."""

import itertools
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real
from pyirs._ext.goals.callback import Callback
from pyirs._mistakes import warn_once
from pyirs.model.objectives.base import Objective, Outcome
from pyirs.model.objectives.target import BITS_PER_NAT, Stage, Target

STEP = 1e-5  # of a central difference, relative to its input


@dataclass(frozen=True)
class Utility(Objective):
    """Maximize your own smooth ``function(rates, power_w)``, on the same engine as the built-in objectives.

    ``rates`` is (K,) in bit/s/Hz, and ``power_w`` is what the stations send, which may be less than their budgets. The
    function returns one number, which should not fall as a rate rises. It may be ``-inf`` for a rate of 0, as a
    logarithm is, and NaN is an error. Write a constraint as a smooth penalty: the climb cannot follow a wall of
    ``-inf``.

    Args:
        function: The objective.
        gradient: Takes the same arguments, and returns a tuple with the derivative by each: ``((K,), number)``, and
            (K, K) with ``received``. With None, ``function`` is differentiated numerically.
        received: Pass a third argument, ``received_w``: (K, K) watts, with the power at user k of user t's stream in
            ``[k, t]``. A row's sum is all the signal that reaches that user: OMA's powers are means over the frame, and
            RSMA's common stream is spread evenly over its cell's columns.
    """

    function: Callable[..., float]
    gradient: Callable[..., Any] | None = None
    _: KW_ONLY
    received: bool = False

    _unit = ""

    def __post_init__(self) -> None:
        _checks.function("function", self.function)
        if self.gradient is not None:
            _checks.function("gradient", self.gradient)
        vars(self).update(received=_checks.flag("received", self.received))

    @property
    def _sees_received(self) -> bool:
        return self.received

    def _value(self, outcome: Outcome) -> float:
        with np.errstate(divide="ignore"):
            return self._call(outcome.rates.copy(), outcome.power_w, *[outcome.received_w] * self.received)

    def _target(self, stage: Stage) -> Target:
        served = _Served(self, stage)
        users, entries = len(stage.served), served.entries
        level = served.first_level()
        optional = served.optional(level)
        return Target(
            lambda: Callback(users, served.value, served.slopes, entries), 1.0, optional=optional, level=level
        )

    def _call(self, *arguments: Any) -> float:
        result = self.function(*arguments)
        if not isinstance(result, float):
            if np.size(result) != 1 or np.asarray(result).dtype.kind not in "iuf":
                raise TypeError(f"Utility's function returned {result!r}: return one real number")
            result = np.asarray(result).item()
        if not result < math.inf:
            raise ValueError(
                f"Utility's function returned {'NaN' if math.isnan(result) else 'inf'} for rates={arguments[0]} and "
                f"power_w={arguments[1]:g}: return a finite number"
            )
        if result == -math.inf and arguments[0].min() > 1e-3:
            warn_once(
                "Utility's function returned -inf although every rate is positive. The climb stops where it meets such "
                "a wall, short of the optimum: use a smooth penalty, or lower the stations' budget",
                self,
            )
        return float(result)


class _Served:
    """A utility as the kernel sees it: a function of the served users' nats, the power's share and the received
    SNRs."""

    def __init__(self, utility: Utility, stage: Stage) -> None:
        self.utility, self.served, self.users = utility, stage.served, stage.realization.num_users
        self.power_w, self.noise_w = (
            stage.power_w,
            np.broadcast_to(stage.realization.noise_w, self.users)[self.served, None],
        )
        self.columns = np.eye(self.users)[self.served]  # from the kernel's streams to the users whom they are for
        for owners in stage.stream_owners:
            self.columns = np.vstack([self.columns, self.columns[owners].mean(0)])
        self.entries = len(self.served) * len(self.columns) * utility.received

    def value(self, inputs: Real) -> float:
        return self.utility._call(*self.arguments(inputs))

    def slopes(self, inputs: Real) -> Real:
        arguments = self.arguments(inputs)
        by_rate, by_power, *by_received = (
            self.differences(arguments) if self.utility.gradient is None else self.given(arguments)
        )
        slopes = [by_rate[self.served] * BITS_PER_NAT, [by_power * self.power_w]]
        return np.concatenate(
            slopes + [(each[self.served] @ self.columns.T * self.noise_w).ravel() for each in by_received]
        )

    def first_level(self) -> float:
        """The share of the budget to start at: all of it, unless the function rules that much power out."""
        inputs = np.ones(len(self.served) + 1 + self.entries)
        with np.errstate(all="ignore"):
            for level in (0.5**halvings for halvings in range(40)):
                inputs[len(self.served)] = level
                if self.value(inputs) > -math.inf:
                    return level
        return 1.0

    def optional(self, level: float) -> list[int]:
        """Those without whom the function still keeps a fair part of what it gains from the rates."""
        count = len(self.served)
        even = np.r_[np.ones(count), level, np.ones(self.entries)]
        with np.errstate(all="ignore"):
            usual, halved = self.value(even), self.value(np.r_[even[:count] / 2, even[count:]])
            without = [self.value(np.where(np.arange(len(even)) == k, 1e-140, even)) for k in range(count)]
        spare = [k for k in range(count) if usual - without[k] <= 1.9 * (usual - halved)]
        return sorted(spare, key=without.__getitem__)

    def arguments(self, inputs: Real) -> list[Any]:
        count, rates = len(self.served), np.zeros(self.users)
        rates[self.served] = inputs[:count] * BITS_PER_NAT
        arguments = [rates, float(inputs[count]) * self.power_w]
        if self.entries:
            received_w = np.zeros((self.users, self.users))
            received_w[self.served] = inputs[count + 1 :].reshape(count, -1) @ self.columns * self.noise_w
            arguments.append(received_w)
        return arguments

    def given(self, arguments: list[Any]) -> list[Any]:
        assert self.utility.gradient is not None
        shapes = [np.shape(argument) for argument in arguments]
        result = self.utility.gradient(*arguments)
        if not isinstance(result, tuple | list) or [np.shape(each) for each in result] != shapes:
            raise TypeError(
                f"Utility's gradient returned {result!r}: return one derivative per argument, of shapes {shapes}"
            )
        slopes = [np.asarray(each, float) for each in result]
        if not (np.isfinite(slopes[0][self.served]).all() and all(np.isfinite(each).all() for each in slopes[1:])):
            raise ValueError(f"Utility's gradient returned NaN or inf for rates={arguments[0]}: return finite numbers")
        return slopes

    def differences(self, arguments: list[Any]) -> list[Any]:
        """Each input in turn moves both ways, but never to 0 or below, where the function need not be defined."""
        rates, power_w, *received = arguments
        call, by_rate, least_step = self.utility._call, np.zeros(self.users), 1e-4 * STEP * float(rates.max())
        for user in self.served:
            above, below, step = rates.copy(), rates.copy(), max(STEP * rates[user], least_step)
            above[user], below[user] = rates[user] + step, max(rates[user] - step, rates[user] / 2)
            width = above[user] - below[user]
            by_rate[user] = _slope(
                call(above, power_w, *_copies(received)), call(below, power_w, *_copies(received)), width
            )
        ends = [call(rates.copy(), power_w * (1 + sign * STEP), *_copies(received)) for sign in (1, -1)]
        slopes: list[Any] = [by_rate, _slope(ends[0], ends[1], 2 * STEP * power_w)]
        for received_w in received:
            slopes.append(np.zeros(received_w.shape))
            for entry in itertools.product(self.served, repeat=2):
                above, below = received_w.copy(), received_w.copy()
                step = STEP * max(received_w[entry], 1e-4 * received_w[entry[0]].sum()) + 1e-280
                above[entry], below[entry] = (
                    received_w[entry] + step,
                    max(received_w[entry] - step, received_w[entry] / 2),
                )
                width = above[entry] - below[entry]
                slopes[2][entry] = _slope(call(rates.copy(), power_w, above), call(rates.copy(), power_w, below), width)
        return slopes


def _slope(above: float, below: float, width: float) -> float:
    """0 at the edge of what the function rules out."""
    return (above - below) / width if math.isfinite(above - below) else 0.0


def _copies(arrays: list[Real]) -> list[Real]:
    """The function may work in place."""
    return [array.copy() for array in arrays]
