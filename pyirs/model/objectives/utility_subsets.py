"""A user's function of all K rates, where only some users are solved for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyirs._arrays import Real
from pyirs.model.objectives.base import Outcome

ABSENT_RATE = 1.0  # of the users who are left out; 0 would break a logarithm
PROBES = [(1, 1), (1e-3, 1e-14), (0.05, 1e-10), (0.3, 1e-7), (5, 1e-4), (15, 1e-2)]  # typical rates and received watts


@dataclass(frozen=True)
class OfAllUsers:
    """A function of all users' rates, called with some users' rates."""

    function: Callable[..., Any]
    users: tuple[int, ...]
    total: int
    is_gradient: bool = False

    def __call__(self, rates: Real, power_w: float, received_w: Real | None = None) -> Any:
        users = list(self.users)
        arguments: list[Any] = [np.full(self.total, ABSENT_RATE), power_w]
        arguments[0][users] = rates
        if received_w is not None:
            arguments.append(np.zeros((self.total, self.total)))
            arguments[2][np.ix_(users, users)] = received_w
        result = self.function(*arguments)
        if not self.is_gradient:
            return result
        by_rate, by_power, *by_received = result
        return np.asarray(by_rate)[users], by_power, *(np.asarray(each)[np.ix_(users, users)] for each in by_received)


def seems_symmetric(function: Callable[..., Any], received: bool, some: int, total: int) -> bool:
    """Whether the function takes fewer users too, and ignores their order at rates and powers of many sizes."""
    generator = np.random.default_rng(0)
    rates, received_w = generator.uniform(0.5, 2, total), generator.uniform(0.5, 2, (total * received,) * 2)
    try:
        with np.errstate(all="ignore"):
            function(rates[:some].copy(), 1.0, *[received_w[:some, :some].copy()] * received)
    except Exception:  # a true fault shows again, with its traceback, when the search calls the function
        return False
    outcomes = (Outcome(rates * rate, 1.0, 0, 0, received_w * watts if received else None) for rate, watts in PROBES)
    return all(is_symmetric_at(function, range(total), total, outcome) for outcome in outcomes)


def is_symmetric_at(function: Callable[..., Any], users: Sequence[int], total: int, outcome: Outcome) -> bool:
    """Whether the value stays when other users have this outcome. A floor that is just met shows at lower rates."""
    places = np.array(users)
    renamings = places, np.arange(len(places)), total - 1 - places, (places + 1) % total
    values = np.full((2, len(renamings)), math.nan)
    for row, factor in zip(values, (1, 0.7), strict=True):
        try:
            with np.errstate(all="ignore"):
                for column, each in enumerate(renamings):
                    renamed = OfAllUsers(function, tuple(each), total)
                    row[column] = np.asarray(
                        renamed(outcome.rates * factor, outcome.power_w, outcome.received_w)
                    ).item()
        except Exception:  # outside the function's domain, which says nothing of its symmetry
            row[:] = math.nan
    finite = values[np.isfinite(values)]
    single = np.abs(finite).max(initial=0) < 1e38 and (finite.astype(np.float32) == finite).all()
    rounding = (1e-5 if single else 1e-11) * np.abs(finite).max(initial=0)
    return bool(np.isclose(values, values[:, :1], rtol=0, atol=rounding, equal_nan=True).all())
