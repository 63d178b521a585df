"""The path losses of 3GPP TR 38.901 (V16.1), tables 7.4.1-1 and 7.4.2-1. One class for each scenario."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pyirs import _checks
from pyirs._mistakes import warn_once
from pyirs.scene import settings
from pyirs.scene.propagation.elementwise import Links, Numbers, exp, log10, maximum, where
from pyirs.scene.propagation.losses import BuiltInLoss

SPEED_OF_LIGHT = 3e8  # as the report rounds it


@dataclass(repr=False, kw_only=True)
class ReportLoss(BuiltInLoss):
    """What the scenarios share. Without line of sight, the loss is the larger of a scenario's two formulas."""

    line_of_sight: bool | None = None
    shadowing: bool = True
    extrapolate: bool = False

    _rules: ClassVar = {
        "line_of_sight": settings.optional(_checks.flag),
        "shadowing": _checks.flag,
        "extrapolate": _checks.flag,
    }
    _ranges: ClassVar[dict[str, tuple[float, float]]]
    _least_height: ClassVar[float]
    _hidden_sigma_db: ClassVar[float]
    _indoor_sigma_db: ClassVar[float] = 7.0

    @abstractmethod
    def _probability(self, ground: Numbers, low: Numbers) -> Numbers:
        """Of a line of sight, over the outdoor part of the ground distance."""

    @abstractmethod
    def _clear(self, links: Links, high: Numbers, low: Numbers, rng: np.random.Generator) -> tuple[Numbers, Numbers]:
        """The loss with line of sight, and its shadowing's deviation."""

    @abstractmethod
    def _hidden(self, log_d: Numbers, log_f: float, high: Numbers, low: Numbers) -> Numbers:
        """The second formula, for the logarithms of the distance in metres and of the frequency in GHz."""

    def _soft_limits(self, links: Links, visible: Any) -> list[tuple[Any, str]]:
        """Which links are past each limit that depends on what was drawn. An error would end a run at random."""
        return []

    def _loss_db(self, links: Links, rng: np.random.Generator) -> Numbers:
        (_, _, high), (_, _, low) = links._ends
        ground, depth = links._ground, links._depth
        self._check(links, ground, high, low)
        visible = self.line_of_sight
        if visible is None:
            visible = links._dice.uniform(rng) < self._probability(maximum(ground - depth, 0.0), low)
        if not self.extrapolate:
            for outside, limit in self._soft_limits(links, visible):
                if links._culprit(outside, 0.0):
                    name = type(self).__name__
                    warn_once(
                        f"{name} holds {limit}, and a link is past that: change it, or pass extrapolate=True", self
                    )
        links.has_line_of_sight = visible & (depth == 0)
        clear, sigma_db = self._clear(links, high, low, rng)
        hidden = self._hidden(log10(links.distance), math.log10(links.frequency_hz / 1e9), high, low)
        loss = where(visible, clear, maximum(clear, hidden))
        if not self.shadowing:
            return loss
        sigma_db = where(depth > 0, self._indoor_sigma_db, where(visible, sigma_db, self._hidden_sigma_db))
        return loss + sigma_db * links._dice.normal(rng)

    def _check(self, links: Links, ground: Numbers, high: Numbers, low: Numbers) -> None:
        for height in high, low:
            if found := links._culprit(height <= self._least_height, height):
                raise ValueError(
                    f"{type(self).__name__} has no breakpoint at the height {found[1]:g} m: "
                    f"raise {found[0]} above {self._least_height:g} m"
                )
        if self.extrapolate:
            return
        values = {
            "frequency": links.frequency_hz / 1e9,
            "distance": links.distance,
            "ground distance": ground,
            "transmitter height": high,
            "receiver height": low,
        }
        for name, (least, most) in self._ranges.items():
            value = values[name]
            if found := links._culprit((value < least * (1 - 1e-9)) | (value > most * (1 + 1e-9)), value):
                unit = "GHz" if name == "frequency" else "m"
                allowed = f"{least:g}" if least == most else f"{least:g} to {most:g}"
                raise ValueError(
                    f"{type(self).__name__} holds for a {name} of {allowed} {unit}, and {found[0]} has "
                    f"{found[1]:g} {unit}: change the scene, or pass extrapolate=True"
                )


_URBAN = {"frequency": (0.5, 100.0), "ground distance": (10.0, 5000.0), "receiver height": (1.5, 22.5)}


@dataclass(repr=False, kw_only=True)
class UrbanMicro(ReportLoss):
    """3GPP TR 38.901 UMi street canyon. The transmitter plays the base station, and z is the height.

    With d the distance in metres, f in GHz, and the breakpoint ``b = 4 (h_tx - 1) (h_rx - 1) / λ``:

    - Line of sight: ``32.4 + 21 log10(d) + 20 log10(f)`` up to the ground distance b, and from there
      ``32.4 + 40 log10(d) + 20 log10(f) - 9.5 log10(b² + (h_tx - h_rx)²)``.
    - Without: the larger of that and ``22.4 + 35.3 log10(d) + 21.3 log10(f) - 0.3 (h_rx - 1.5)``.

    Args:
        line_of_sight: True or False, or None to draw it for each link with the report's probability.
            :class:`RicianIfLineOfSight` makes the fading follow it.
        shadowing: Add the report's log-normal shadowing: 4 dB with line of sight, 7.82 dB without, and 7 dB for
            an :class:`IndoorUser`.
        extrapolate: Use the formulas outside the report's ranges too: 0.5 to 100 GHz, a ground distance of
            10 m to 5 km, a transmitter at 10 m and a receiver at 1.5 to 22.5 m. Otherwise that is an error.
    """

    _ranges: ClassVar = {**_URBAN, "transmitter height": (10, 10)}
    _least_height: ClassVar = 1.0
    _hidden_sigma_db: ClassVar = 7.82

    def _probability(self, ground: Numbers, low: Numbers) -> Numbers:
        return _down_a_street(ground, 36)

    def _clear(self, links: Links, high: Numbers, low: Numbers, rng: np.random.Generator) -> tuple[Numbers, Numbers]:
        return _two_slopes(links, high - 1, low - 1, offset=32.4, slope=21), 4.0

    def _hidden(self, log_d: Numbers, log_f: float, high: Numbers, low: Numbers) -> Numbers:
        return 22.4 + 35.3 * log_d + 21.3 * log_f - 0.3 * (low - 1.5)


@dataclass(repr=False, kw_only=True)
class UrbanMacro(ReportLoss):
    """3GPP TR 38.901 UMa, with the arguments of :class:`UrbanMicro`. It holds for a transmitter at 25 m.

    With the breakpoint ``b = 4 (h_tx - h_E) (h_rx - h_E) / λ``, where h_E is 1 m, or drawn for a receiver above 13 m:

    - Line of sight: ``28 + 22 log10(d) + 20 log10(f)`` up to the ground distance b, and from there
      ``28 + 40 log10(d) + 20 log10(f) - 9 log10(b² + (h_tx - h_rx)²)``. Shadowing of 4 dB.
    - Without: the larger of that and ``13.54 + 39.08 log10(d) + 20 log10(f) - 0.6 (h_rx - 1.5)``. Shadowing of 6 dB.
    """

    _ranges: ClassVar = {**_URBAN, "transmitter height": (25, 25)}
    _least_height: ClassVar = 1.0
    _hidden_sigma_db: ClassVar = 6.0

    def _probability(self, ground: Numbers, low: Numbers) -> Numbers:
        return _down_a_street(ground, 63) * (1 + _over_the_roofs(ground, low))

    def _clear(self, links: Links, high: Numbers, low: Numbers, rng: np.random.Generator) -> tuple[Numbers, Numbers]:
        on_the_ground = links._dice.uniform(rng) * (1 + _over_the_roofs(links._ground, low)) < 1
        roofs = maximum((low - 10.5) // 3, 1.0)  # the choices 12, 15, ..., up to 1.5 m below the receiver
        environment = where(on_the_ground, 1.0, 12 + 3 * (links._dice.uniform(rng) * roofs // 1))
        return _two_slopes(links, high - environment, low - environment, offset=28.0, slope=22), 4.0

    def _hidden(self, log_d: Numbers, log_f: float, high: Numbers, low: Numbers) -> Numbers:
        return 13.54 + 39.08 * log_d + 20 * log_f - 0.6 * (low - 1.5)


@dataclass(repr=False, kw_only=True)
class RuralMacro(ReportLoss):
    """3GPP TR 38.901 RMa, with the arguments of :class:`UrbanMicro` and two more.

    It holds for 0.5 to 30 GHz, a ground distance of 10 m to 10 km, a transmitter at 10 to 150 m and a receiver at
    1 to 10 m. Shadowing is 4 dB with line of sight, 6 dB past the breakpoint ``2π h_tx h_rx / λ``, and 8 dB without.
    It warns of a link without line of sight beyond 5 km, and of a user in a high-loss building or over 10 m indoors.

    Args:
        building_height: The mean height h of the buildings, 5 to 50 m.
        street_width: The mean width W of the streets, 5 to 50 m.
    """

    building_height: float = 5.0
    street_width: float = 20.0

    _rules: ClassVar = {"building_height": settings.between(5, 50), "street_width": settings.between(5, 50)}
    _ranges: ClassVar = {
        "frequency": (0.5, 30),
        "ground distance": (10, 10_000),
        "transmitter height": (10, 150),
        "receiver height": (1, 10),
    }
    _least_height: ClassVar = 0.0
    _hidden_sigma_db: ClassVar = 8.0
    _indoor_sigma_db: ClassVar = 8.0

    def _soft_limits(self, links: Links, visible: Any) -> list[tuple[Any, str]]:
        return [
            (where(visible, False, links._ground > 5000 * (1 + 1e-9)), "up to 5 km without line of sight"),
            (links._depth > 10, "up to 10 m indoors (an IndoorUser's max_depth=10)"),
            (links._high_loss, "for low-loss buildings (an IndoorUser's high_loss=0)"),
        ]

    def _probability(self, ground: Numbers, low: Numbers) -> Numbers:
        return exp((10 - ground) / 1000)

    def _clear(self, links: Links, high: Numbers, low: Numbers, rng: np.random.Generator) -> tuple[Numbers, Numbers]:
        knee = 2 * math.pi * high * low * links.frequency_hz / SPEED_OF_LIGHT
        near, h = links._ground <= knee, self.building_height
        d = where(near, links.distance, knee)
        loss = 20 * log10(40 * math.pi * d * links.frequency_hz / 3e9) + min(0.03 * h**1.72, 10) * log10(d)
        loss += 0.002 * math.log10(h) * d - min(0.044 * h**1.72, 14.77)
        return loss + 40 * log10(links.distance / d), where(near, 4.0, 6.0)

    def _hidden(self, log_d: Numbers, log_f: float, high: Numbers, low: Numbers) -> Numbers:
        h = self.building_height
        town = 161.04 - 7.1 * math.log10(self.street_width) + 7.5 * math.log10(h)
        heights = (24.37 - 3.7 * (h / high) ** 2) * log10(high) + 3.2 * log10(11.75 * low) ** 2 - 4.97
        return town - heights + (43.42 - 3.1 * log10(high)) * (log_d - 3) + 20 * log_f


@dataclass(repr=False, kw_only=True)
class IndoorOffice(ReportLoss):
    """3GPP TR 38.901 InH, the open office, with the arguments of :class:`UrbanMicro`. It holds for 1 to 150 m.

    Both ends are in one room, so its users are plain :class:`User` objects, with no wall to pass.

    - Line of sight: ``32.4 + 17.3 log10(d) + 20 log10(f)``. Shadowing of 3 dB.
    - Without: the larger of that and ``17.3 + 38.3 log10(d) + 24.9 log10(f)``. Shadowing of 8.03 dB.
    """

    _ranges: ClassVar = {"frequency": (0.5, 100), "distance": (1, 150)}
    _least_height: ClassVar = -math.inf
    _hidden_sigma_db: ClassVar = 8.03

    def _probability(self, ground: Numbers, low: Numbers) -> Numbers:
        return where(ground <= 49, exp((5 - ground) / 70.8), 0.54 * exp((49 - ground) / 211.7))

    def _clear(self, links: Links, high: Numbers, low: Numbers, rng: np.random.Generator) -> tuple[Numbers, Numbers]:
        if found := links._culprit(links._depth > 0, 0.0):
            raise ValueError(f"IndoorOffice has no outer wall, but {found[0]} ends at an IndoorUser: use a User")
        return 32.4 + 17.3 * log10(links.distance) + 20 * math.log10(links.frequency_hz / 1e9), 3.0

    def _hidden(self, log_d: Numbers, log_f: float, high: Numbers, low: Numbers) -> Numbers:
        return 17.3 + 38.3 * log_d + 24.9 * log_f


def _down_a_street(ground: Numbers, decay: float) -> Numbers:
    ground = maximum(ground, 18.0)
    return 18 / ground + exp(-ground / decay) * (1 - 18 / ground)


def _over_the_roofs(ground: Numbers, low: Numbers) -> Numbers:
    """The report's C: how much likelier a line of sight is for a receiver above 13 m."""
    hundreds = ground / 100
    return (maximum(low - 13, 0.0) / 10) ** 1.5 * 1.25 * (ground > 18) * hundreds**2 * hundreds * exp(-ground / 150)


def _two_slopes(links: Links, high: Numbers, low: Numbers, *, offset: float, slope: float) -> Numbers:
    """The urban loss with line of sight, for heights above the environment's."""
    (_, _, top), (_, _, bottom) = links._ends
    log_d, log_f = log10(links.distance), math.log10(links.frequency_hz / 1e9)
    knee = 4 * high * low * links.frequency_hz / SPEED_OF_LIGHT
    far = offset + 40 * log_d + 20 * log_f - (40 - slope) / 2 * log10(knee**2 + (top - bottom) ** 2)
    return where(links._ground <= knee, offset + slope * log_d + 20 * log_f, far)
