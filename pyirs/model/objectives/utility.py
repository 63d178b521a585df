"""The user's own objective."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs.model.objectives.base import Objective, Outcome


@dataclass(frozen=True)
class Utility(Objective):
    """Maximize your own smooth ``function(rates, power_w)``, on the same engine as the built-in objectives.

    ``rates`` is (K,) in bit/s/Hz, and ``power_w`` is what the stations send, which may be less than their budgets. The
    function returns one number; ``-inf`` rules a design out, and NaN is an error. It should not fall as a rate rises.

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

    def _call(self, *arguments: Any) -> float:
        result = self.function(*arguments)
        if not isinstance(result, float):
            if np.size(result) != 1 or np.asarray(result).dtype.kind not in "iuf":
                raise TypeError(f"Utility's function returned {result!r}: return one real number")
            result = np.asarray(result).item()
        if not result < math.inf:
            raise ValueError(
                f"Utility's function returned {'NaN' if math.isnan(result) else 'inf'} for rates={arguments[0]} and "
                f"power_w={arguments[1]:g}: return a number, or -inf to rule a design out"
            )
        return float(result)
