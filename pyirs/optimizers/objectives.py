"""What an optimizer aims for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real

PerUser: TypeAlias = float | Sequence[float]
LEAST_DEMAND = 1e-80  # a smaller one is raised to this, since its square would underflow


@dataclass(frozen=True)
class MaxMinRate:
    """Maximize ``min_k R_k`` within the power budget. ``history`` is in bit/s/Hz."""


@dataclass(frozen=True, kw_only=True)
class SumRate:
    """Maximize ``Σ_k weights[k] R_k`` subject to ``R_k ≥ min_rate``. ``history`` is in bit/s/Hz.

    Where no design is found that meets ``min_rate``, the status is ``"infeasible"`` and the design is the
    one that came closest, with its true rates.

    Args:
        weights: (K,) numbers of at least 0. None for all 1.
        min_rate: The least rate in bit/s/Hz: one number for all users, or one per user.
    """

    weights: Sequence[float] | None = None
    min_rate: PerUser = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "min_rate", _not_negative("min_rate", self.min_rate))
        if self.weights is not None:
            weights = _not_negative("weights", self.weights)
            if isinstance(weights, float) or not any(weights):
                raise ValueError(f"weights={self.weights!r} favour nobody: give one per user, at least one above 0")
            object.__setattr__(self, "weights", weights)


@dataclass(frozen=True)
class MinPower:
    """Minimize the transmit power subject to ``R_k ≥ rate``. ``history`` is in watts.

    The realization's ``power_w`` is the most that may be spent. Where no design within it is found, the
    status is ``"infeasible"`` and the design is the one that came closest, with its true rates.

    Args:
        rate: The least rate in bit/s/Hz: one number for all users, or one per user.
    """

    rate: PerUser

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", _not_negative("rate", self.rate))


Objective: TypeAlias = MaxMinRate | SumRate | MinPower


def demands(objective: Objective, users: int) -> Real:
    """(K,) least rates that the objective asks for, in bit/s/Hz."""
    if isinstance(objective, MaxMinRate):
        return np.zeros(users)
    name = "min_rate" if isinstance(objective, SumRate) else "rate"
    least = per_user(name, getattr(objective, name), users)
    return np.maximum(least, LEAST_DEMAND * (least > 0))


def per_user(name: str, value: PerUser, users: int) -> Real:
    if isinstance(value, Sequence) and len(value) != users:
        raise ValueError(f"{name}={value!r} has {len(value)} entries: give one for each of the {users} users")
    return np.full(users, value, float)


def _not_negative(name: str, value: Any) -> float | tuple[float, ...]:
    array = _checks.frozen_array(name, value, float)
    if array.ndim > 1 or not array.size or isinstance(value, bool) or not np.all((array >= 0) & (array < 1e100)):
        raise ValueError(f"{name}={value!r} is out of range: give finite numbers of at least 0, at most one per user")
    return tuple(array.tolist()) if array.ndim else float(array)
