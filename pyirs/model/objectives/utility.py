"""The user's own objective."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._ext.objectives.callback import Callback
from pyirs._mistakes import warn_once
from pyirs.model.objectives.base import Objective, Outcome
from pyirs.model.objectives.formulation import Formulation, ServedProblem
from pyirs.model.objectives.utility_gradient import ServedUtility
from pyirs.model.objectives.utility_subsets import OfAllUsers, is_symmetric_at, seems_symmetric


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
            (K, K) with ``received``. With None, ``function`` is differentiated numerically. So it is, with a warning,
            where ``gradient`` disagrees with it.
        received: Pass a third argument, ``received_w``: (K, K) watts, with the power at user k of user t's stream in
            ``[k, t]``. A row's sum is all the signal that reaches that user: OMA's powers are means over the frame, and
            RSMA's common stream is spread evenly over its cell's columns.
        symmetric: Whether the function treats all users alike, for any number of them. That matters where only some
            users are solved for, as under :class:`PerCell` and :class:`Scheduled`. With True it gets only their rates.
            With False it gets all K, with 1 bit/s/Hz and no received power for the others. With None, pyirs tests the
            function, also on each design's rates, and says in a warning which of the two it took.
    """

    function: Callable[..., float]
    gradient: Callable[..., Any] | None = None
    _: KW_ONLY
    received: bool = False
    symmetric: bool | None = None

    _unit = ""

    def __post_init__(self) -> None:
        _checks.function("function", self.function)
        if self.gradient is not None:
            _checks.function("gradient", self.gradient)
        vars(self).update(received=_checks.flag("received", self.received))
        if self.symmetric is not None:
            vars(self).update(symmetric=_checks.flag("symmetric", self.symmetric))

    @property
    def _sees_received(self) -> bool:
        return self.received

    def _value(self, outcome: Outcome) -> float:
        received = [] if outcome.received_w is None else [outcome.received_w]
        with np.errstate(divide="ignore"):
            return self._call(outcome.rates.copy(), outcome.power_w, *(each.copy() for each in received))

    def _formulate(self, problem: ServedProblem) -> Formulation:
        served = ServedUtility(self, self._call, problem)
        users = len(problem.served)
        return Formulation(
            lambda: Callback(users, served.value, served.derivatives, served.entries),
            1.0,
            optional=served.optional(),
            level=served.level,
            precision=served.precision,
        )

    def _for_users(self, users: Sequence[int], total: int, seen: Outcome | None = None) -> Objective:
        if list(users) == list(range(total)):
            return self
        if self._is_symmetric(users, total, seen):
            return self
        gradient = self.gradient and OfAllUsers(self.gradient, tuple(users), total, is_gradient=True)
        return replace(
            self, function=OfAllUsers(self.function, tuple(users), total), gradient=gradient, symmetric=False
        )

    def _for_warm_starts(self, users: int) -> Objective:
        if self.symmetric is not None:
            return self
        return replace(self, symmetric=seems_symmetric(self.function, self.received, 1, users))

    def _is_symmetric(self, users: Sequence[int], total: int, seen: Outcome | None) -> bool:
        if self.symmetric is not None:
            return self.symmetric
        symmetric = seems_symmetric(self.function, self.received, len(users), total)
        if symmetric and seen is None:
            return True  # nothing is said until a design's rates have borne it out
        if symmetric and seen is not None and is_symmetric_at(self.function, users, total, seen):
            warn_once(
                "Utility's function is assumed to treat all users alike, as it did in every test, so it gets only the "
                "rates of the users who are solved for together: say so with symmetric=True, or give symmetric=False",
                self,
            )
            return True
        warn_once(
            "Utility's function is not symmetric in the users, so it gets all K rates, and 1 bit/s/Hz is assumed for "
            "users who are not being solved for: say so with symmetric=False",
            self,
        )
        return False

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
