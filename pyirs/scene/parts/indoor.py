"""Users in buildings, and the loss on the way in: 3GPP TR 38.901 (V16.1), section 7.4.3."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real
from pyirs._mistakes import warn_once
from pyirs.scene import settings
from pyirs.scene.parts.entities import User

FLOOR_HEIGHT = 3.0
LOSS_DB_PER_METRE = 0.5
LOW_SIGMA_DB, HIGH_SIGMA_DB = 4.4, 6.5


def _floors(name: str, value: Any) -> tuple[int, int]:
    counts = [_checks.count(name, each, most=1000) for each in _checks.vector(name, value).tolist()]
    if len(counts) not in (1, 2) or counts[0] > counts[-1]:
        raise ValueError(f"{name}={value!r} is not a range: give a number of floors, or (fewest, most)")
    return counts[0], counts[-1]


@dataclass(eq=False, repr=False)
class IndoorUser(User):
    """A user in a building. Every link to it, whatever its loss model, also loses the report's building loss.

    That is the outer wall's loss, a Gaussian spread of 4.4 dB (6.5 dB in a high-loss building), and 0.5 dB for each
    metre indoors. All are drawn with the user's position, and hold for all its links.

    Args:
        position: (x, y, z) on the ground floor in metres, or a :class:`Region`.
        probability: The chance that it is indoors in a draw. Otherwise it is a plain :class:`User`.
        high_loss: The chance of a high-loss building (70% coated glass, 30% concrete) instead of a low-loss one
            (30% plain glass, 70% concrete).
        floors: The building's floors, or (fewest, most) to draw them evenly. The user is on any of them, each as
            likely, and 3 m higher for each.
        max_depth: Its distance from the wall is the lesser of two draws from 0 to this, in metres.
            The report has 25 in towns and 10 in the country.
    """

    _: KW_ONLY
    probability: float = 1.0
    high_loss: float = 0.0
    floors: int | Sequence[int] = 1
    max_depth: float = 25.0

    _rules: ClassVar = {
        "probability": settings.between(0, 1),
        "high_loss": settings.between(0, 1),
        "floors": _floors,
        "max_depth": settings.length,
    }


def enter(users: Sequence[IndoorUser], frequency_hz: float, rng: np.random.Generator) -> tuple[Real, Real, Real, Any]:
    """Each user's height above the ground floor, depth in metres, loss in dB, and whether its wall is high-loss.

    All are 0 outdoors.
    """
    rows = [(user.probability, user.high_loss, user.max_depth, *user.floors) for user in users]  # type: ignore[misc]
    probability, high_loss, max_depth, fewest, most = np.array(rows).T
    inside, kind, first, second, size, floor = rng.random((6, len(users)))
    inside = inside < probability
    if not 0.5e9 <= frequency_hz <= 100e9 and inside.any():
        warn_once("IndoorUser's building loss holds for 0.5 to 100 GHz, and is extrapolated at this frequency_hz")
    height = FLOOR_HEIGHT * np.floor(floor * np.floor(fewest + size * (most - fewest + 1)))
    depth = np.maximum(max_depth * np.minimum(first, second), 1e-12)  # a depth of 0 means outdoors
    spread = rng.standard_normal(len(users))
    low, high = wall_losses_db(frequency_hz)
    wall = np.where(kind < high_loss, high + HIGH_SIGMA_DB * spread, low + LOW_SIGMA_DB * spread)
    return inside * height, inside * depth, inside * (wall + LOSS_DB_PER_METRE * depth), inside & (kind < high_loss)


def wall_losses_db(frequency_hz: float) -> tuple[float, float]:
    """The mean loss of a low-loss and of a high-loss outer wall."""
    f = frequency_hz / 1e9
    glass, coated_glass, concrete = (10 ** (-db / 10) for db in (2 + 0.2 * f, 23 + 0.3 * f, 5 + 4 * f))
    low, high = 0.3 * glass + 0.7 * concrete, 0.7 * coated_glass + 0.3 * concrete
    return 5 - 10 * math.log10(max(low, 1e-300)), 5 - 10 * math.log10(max(high, 1e-300))
