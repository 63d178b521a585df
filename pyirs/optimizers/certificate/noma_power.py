"""The least power that gives every user one SINR, and the SINR at which that power passes the budget.

With a cancellation residual ρ, the SINR Q enters only through the *level* ``q = Q / (1 + ρ Q)``.
"""

import math
from dataclasses import dataclass
from itertools import accumulate

from pyirs.optimizers.certificate.gains import MARGIN


@dataclass(frozen=True)
class Superposition:
    """``count`` superposed streams, of which the share ``residual`` stays after each is cancelled."""

    count: int
    residual: float

    def rate(self, level: float) -> float:
        """In bit/s/Hz."""
        return math.log1p(level / (1 - self.residual * level)) / math.log(2)

    def costs(self, level: float) -> list[float]:
        """``c_t = q (1 + (1 - ρ) q)^(t - 1)`` for each place t. One antenna needs the power ``Σ c_t (ρ + 1 / g_t)``."""
        ratio = 1 + (1 - self.residual) * level
        return [level * ratio**place for place in range(self.count)]

    def last_user_limit(self, gain: float) -> float:
        """The level at which ``(ρ + 1 / gain) Σ c_t = 1``: the user decoded last must decode every stream."""
        total, removed = (1 + MARGIN) / (self.residual + 1 / gain), 1 - self.residual
        if not removed:
            return total / self.count
        return math.expm1(math.log1p(removed * total) / self.count) / removed

    def beamformed_power(self, level: float, rising_gains: list[float]) -> float:
        """Too little power for any N: each stream pays for the decoder that needs most, and for no other."""
        costs = self.costs(level)
        ratio = 1 + (1 - self.residual) * level
        total = needed = 0.0
        for gain, decoded in reversed(list(zip(rising_gains, accumulate(costs), strict=True))):
            needed = max(needed * ratio, level / gain / (max(1 - self.residual * decoded, 0) + MARGIN))
            total += needed
        return total
