"""What every objective is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real
from pyirs.model.objectives.formulation import BITS_PER_NAT, Formulation, ServedProblem

PerUser: TypeAlias = float | Sequence[float]
LEAST_DEMAND = 1e-80  # a smaller one is raised to this, since its square would underflow


class Outcome(NamedTuple):
    """What a design achieves and costs.

    Attributes:
        rates: (K,) bit/s/Hz, less what any eavesdroppers overhear.
        power_w: What the stations send.
        elements: The number of elements in use.
        surface_w: What active surfaces spend.
        received_w: (K, K) the power at user k of what is sent to user t, for an objective that sees it.
        design: The other fields of a design, by name, for an objective that sees them.
    """

    rates: Real
    power_w: float
    elements: int
    surface_w: float
    received_w: Real | None
    design: dict[str, Any] | None = None


class Objective(ABC):
    """A number that a design is valued by. Subclasses are frozen dataclasses."""

    eavesdroppers: Sequence[int] = ()
    idle: Sequence[int] = ()

    _unit: ClassVar[str] = "bit/s/Hz"
    _minimizes: ClassVar[bool] = False
    _needs_everyone: ClassVar[bool] = False  # whether one user with no rate makes the value 0
    _sees_design: ClassVar[bool] = False
    _power_split: ClassVar[str] = "even"
    _per_user: ClassVar[tuple[str, ...]] = ()  # the fields that may hold one value for each user
    _demand: ClassVar[str | None] = None  # the field with the least rates

    @property
    def _sees_received(self) -> bool:
        return False

    @abstractmethod
    def _value(self, outcome: Outcome) -> float: ...

    @abstractmethod
    def _formulate(self, problem: ServedProblem) -> Formulation:
        """Its part of the compiled climb."""

    def _violation(self, outcome: Outcome) -> float:
        """By how much a design misses any constraints other than demands."""
        return 0.0

    def _demanded_nats(self, problem: ServedProblem) -> list[float]:
        return (self._demands(problem.realization.num_users)[problem.served] / BITS_PER_NAT).tolist()

    def _demands(self, users: int) -> Real:
        """(K,) least rates that it asks for, in bit/s/Hz."""
        least = self._each(self._demand, users, 0.0) if self._demand else np.zeros(users)
        return np.maximum(least, LEAST_DEMAND * (least > 0))

    def _weights(self, users: int) -> Real:
        """(K,) how much each user's rate counts."""
        return self._each("weights", users, 1.0) if "weights" in self._per_user else np.ones(users)

    def _for_users(self, users: Sequence[int], total: int, seen: Outcome | None = None) -> "Objective":
        """The same objective in a realization that has only these of ``total`` users.

        ``seen`` is what a design for them achieved, for an objective that must test an assumption on it.
        """
        lists = {name: value for name in self._per_user if isinstance(value := getattr(self, name), tuple)}
        subsets = {name: [value[user] for user in users] for name, value in lists.items()}
        return self._replace(
            {name: None if name == "weights" and not any(value) else value for name, value in subsets.items()}
        )

    def _for_warm_starts(self, users: int) -> "Objective":
        """The same objective for designs that are only starts, so that nothing assumed of it needs to be said."""
        return self

    def _check_users(self, users: int) -> None:
        """Refuses a number of users that its settings do not fit."""
        for name in self._per_user:
            if isinstance(value := getattr(self, name), tuple) and len(value) != users:
                raise ValueError(f"{name}={value!r} has {len(value)} entries: give one for each of the {users} users")

    def _each(self, name: str, users: int, default: float) -> Real:
        self._check_users(users)
        return np.full(users, default if (value := getattr(self, name)) is None else value, float)

    def _replace(self, changes: dict[str, Any]) -> "Objective":
        return replace(self, **changes) if changes else self  # type: ignore[type-var]


def check_objective(objective: Any) -> Objective:
    if not isinstance(objective, Objective):
        raise TypeError(
            f"objective={objective!r} is unknown: give MaxMinRate(), SumRate(), MinPower(rate), ProportionalFair(), "
            "EnergyEfficiency(...), SecrecyRate(...), or for your own Utility(...) or CustomObjective(...)"
        )
    return objective


def not_negative(name: str, value: Any) -> float | tuple[float, ...]:
    """One number, or one for each user from a list, a row or a column. A 1×1 array is one number."""
    array = _checks.vector(name, value)
    if not array.size or isinstance(value, bool) or not np.all((array >= 0) & (array < 1e100)):
        raise ValueError(f"{name}={value!r} is out of range: give finite numbers of at least 0, at most one per user")
    return float(array[0]) if array.size == 1 and np.ndim(value) != 1 else tuple(array.tolist())


def checked_weights(weights: Any) -> tuple[float, ...] | None:
    if weights is None:
        return None
    checked = not_negative("weights", np.ravel(weights) if np.shape(weights) == (1, 1) else weights)
    if isinstance(checked, float) or not any(checked):
        raise ValueError(f"weights={weights!r} favour nobody: give one per user, at least one above 0")
    return checked
