"""The urban micro (street canyon) path loss of 3GPP TR 38.901, tables 7.4.1-1 and 7.4.2-1."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pyirs import _checks
from pyirs.scene import settings
from pyirs.scene.propagation.geometry import LinkGeometry
from pyirs.scene.propagation.losses import PathLoss

ENVIRONMENT_HEIGHT = 1.0
SPEED_OF_LIGHT = 3e8  # as the report rounds it


@dataclass(repr=False, kw_only=True)
class UrbanMicro(PathLoss):
    """3GPP TR 38.901 UMi street canyon, outdoors. The transmitter plays the base station, and z is the height.

    With d the distance in metres, f in GHz, and the breakpoint ``b = 4 (h_tx - 1) (h_rx - 1) / λ``:

    - Line of sight: ``32.4 + 21 log10(d) + 20 log10(f)`` up to the ground distance b, and from there
      ``32.4 + 40 log10(d) + 20 log10(f) - 9.5 log10(b² + (h_tx - h_rx)²)``.
    - Without: the larger of that and ``22.4 + 35.3 log10(d) + 21.3 log10(f) - 0.3 (h_rx - 1.5)``.

    Args:
        line_of_sight: True or False, or None to draw it for each link with the report's probability,
            ``min(1, 18 / r + exp(-r / 36) (1 - 18 / r))`` at the ground distance r. It does not change the fading.
        shadowing: Add the report's log-normal shadowing: 4 dB with line of sight, 7.82 dB without.
        extrapolate: Use the formulas outside the report's ranges too: 0.5 to 100 GHz, a ground distance of
            10 m to 5 km, a transmitter at 10 m and a receiver at 1.5 to 22.5 m. Otherwise that is an error.
    """

    line_of_sight: bool | None = None
    shadowing: bool = True
    extrapolate: bool = False

    _rules: ClassVar = {
        "line_of_sight": settings.optional(_checks.flag),
        "shadowing": _checks.flag,
        "extrapolate": _checks.flag,
    }

    def loss_db(self, geometry: LinkGeometry, rng: np.random.Generator) -> float:
        (*start, high), (*end, low) = geometry._source.position, geometry._sink.position
        ground, gigahertz = math.dist(start, end), geometry.frequency_hz / 1e9
        if min(high, low) <= ENVIRONMENT_HEIGHT:
            raise ValueError(
                f"UrbanMicro has no breakpoint at the height {min(high, low):g} m: raise {geometry} above 1 m"
            )
        if not self.extrapolate:
            _check_range(geometry, "frequency", gigahertz, 0.5, 100, "GHz")
            _check_range(geometry, "ground distance", ground, 10, 5000, "m")
            _check_range(geometry, "transmitter height", high, 10, 10, "m")
            _check_range(geometry, "receiver height", low, 1.5, 22.5, "m")
        visible = self.line_of_sight
        if visible is None:
            visible = rng.random() < (1 if ground <= 18 else 18 / ground + math.exp(-ground / 36) * (1 - 18 / ground))
        log_d, log_f = math.log10(geometry.distance), math.log10(gigahertz)
        knee = 4 * (high - ENVIRONMENT_HEIGHT) * (low - ENVIRONMENT_HEIGHT) * geometry.frequency_hz / SPEED_OF_LIGHT
        if ground <= knee:
            loss = 32.4 + 21 * log_d + 20 * log_f
        else:
            loss = 32.4 + 40 * log_d + 20 * log_f - 9.5 * math.log10(knee**2 + (high - low) ** 2)
        if not visible:
            loss = max(loss, 22.4 + 35.3 * log_d + 21.3 * log_f - 0.3 * (low - 1.5))
        return loss + (4.0 if visible else 7.82) * rng.standard_normal() if self.shadowing else loss


def _check_range(geometry: LinkGeometry, name: str, value: float, least: float, most: float, unit: str) -> None:
    if not least * (1 - 1e-9) <= value <= most * (1 + 1e-9):
        allowed = f"{least:g}" if least == most else f"{least:g} to {most:g}"
        raise ValueError(
            f"UrbanMicro holds for a {name} of {allowed} {unit}, and {geometry} has {value:g} {unit}: "
            "change the scene, or pass extrapolate=True"
        )
