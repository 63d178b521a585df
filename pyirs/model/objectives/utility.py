"""The user's own objective."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Index
from pyirs._ext.objectives.callback import Callback
from pyirs._mistakes import warn_once
from pyirs.model.objectives.base import Objective, Outcome
from pyirs.model.objectives.formulation import Formulation, ServedProblem
from pyirs.model.objectives.user_function import Derivatives, Design, UserFunction, real_number
from pyirs.model.objectives.utility_kernel import ServedUtility
from pyirs.model.objectives.utility_subsets import OfAllUsers, is_symmetric_at, seems_symmetric


@dataclass(frozen=True)
class Utility(Objective):
    """Maximize your own smooth ``function(rates, power_w)``, on the same engine as the built-in objectives.

    ``rates`` is (K,) in bit/s/Hz, and ``power_w`` is what the stations send, which may be less than their budgets. The
    function returns one number, which should not fall as a rate rises. It may be ``-inf`` for a rate of 0, as a
    logarithm is, and NaN is an error. It is the short form of :class:`CustomObjective`, which has constraints and sees
    the whole design.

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
        with np.errstate(divide="ignore"):
            return self._call(Design(outcome._asdict().__getitem__))

    def _formulate(self, problem: ServedProblem) -> Formulation:
        served, users = ServedUtility(self, problem), len(problem.served)
        return Formulation(
            lambda: Callback(users, served.value, served.derivatives, served.entries),
            1.0,
            optional=served.optional(),
            level=served.level,
            precision=served.function.precision,
            of_design=self._of_design if self.received else None,
        )

    def _of_design(self, streams: Index, design: Design) -> list[UserFunction]:
        """The long form, whose ``received_w`` has a column for each stream."""
        own = 1.0 * (streams[:, None] == np.arange(len(design.rates)))

        def by_user(design: Design) -> Design:
            return Design(lambda name: design.received_w @ own if name == "received_w" else getattr(design, name))

        def gradient(design: Design) -> Derivatives:
            given = self._own_gradient(by_user(design), np.flatnonzero(design.rates).tolist())
            return given | {"received_w": given["received_w"] @ own.T}

        return [UserFunction(lambda design: self._call(by_user(design)), self.gradient and gradient, self)]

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

    def _arguments(self, design: Design) -> list[Any]:
        """Copies, since the function may work in place."""
        return [design.rates.copy(), design.power_w, *([design.received_w.copy()] if self.received else [])]

    def _call(self, design: Design) -> float:
        result = self.function(*self._arguments(design))
        if type(result) is not float or not result < math.inf:
            result = real_number(
                result, "Utility's function", lambda: f"rates={design.rates} and power_w={design.power_w:g}"
            )
        if result == -math.inf and design.rates.min() > 1e-3:
            warn_once(
                "Utility's function returned -inf although every rate is positive. The climb stops where it meets such "
                "a wall, short of the optimum: use a constraint of CustomObjective, not a wall or a smooth penalty",
                self,
            )
        return result

    def _own_gradient(self, design: Design, served: list[int]) -> Derivatives:
        assert self.gradient is not None
        shapes = [np.shape(argument) for argument in self._arguments(design)]
        result = self.gradient(*self._arguments(design))
        if not isinstance(result, tuple | list) or [np.shape(each) for each in result] != shapes:
            raise TypeError(
                f"Utility's gradient returned {result!r}: return one derivative per argument, of shapes {shapes}"
            )
        by_rate, *others = (np.asarray(each, float) for each in result)
        if not (np.isfinite(by_rate[served]).all() and all(np.isfinite(each).all() for each in others)):
            raise ValueError(f"Utility's gradient returned NaN or inf for rates={design.rates}: return finite numbers")
        return dict(zip(("rates", "power_w", "received_w"), (by_rate, *others), strict=False))
