"""The path losses of 3GPP TR 38.901 (V16.1), tables 7.4.1-1 and 7.4.2-1. One class for each scenario."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pyirs import _checks
from pyirs._mistakes import warn_once
from pyirs.scene import settings
from pyirs.scene.propagation.elementwise import Numbers, exp, log10, maximum, where
from pyirs.scene.propagation.geometry_table import Geometry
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
    _scenario: ClassVar[str]
    _ranges: ClassVar[dict[str, tuple[float, float]]]
    _least_height: ClassVar[float]
    _nlos_sigma_db: ClassVar[float]
    _indoor_sigma_db: ClassVar[float] = 7.0

    @abstractmethod
    def _los_probability(self, ground: Numbers, h_rx: Numbers) -> Numbers:
        """Of a line of sight, over the outdoor part of the ground distance."""

    @abstractmethod
    def _los_formula(
        self, geometry: Geometry, h_tx: Numbers, h_rx: Numbers, rng: np.random.Generator
    ) -> tuple[Numbers, Numbers]:
        """The loss with line of sight, and its shadowing's deviation."""

    @abstractmethod
    def _nlos_formula(self, log_d: Numbers, log_f: float, h_tx: Numbers, h_rx: Numbers) -> Numbers:
        """The second formula, for the logarithms of the distance in metres and of the frequency in GHz."""

    def _soft_limits(self, geometry: Geometry, los: Any) -> list[tuple[Any, str]]:
        """Which links are past each limit that depends on what was drawn. An error would end a run at random."""
        return []

    def _loss_db(self, geometry: Geometry, rng: np.random.Generator) -> Numbers:
        (_, _, h_tx), (_, _, h_rx) = geometry._ends
        ground, depth = geometry._ground, geometry._of_receiver("depth")
        self._check(geometry, ground, h_tx, h_rx)
        los = self.line_of_sight
        if los is None:
            los = geometry._random.uniform(rng) < self._los_probability(maximum(ground - depth, 0.0), h_rx)
        if not self.extrapolate:
            for outside, limit in self._soft_limits(geometry, los):
                if geometry._first_wrong(outside, 0.0):
                    name = type(self).__name__
                    warn_once(
                        f"{name} holds {limit}, and a link is past that: change it, or pass extrapolate=True", self
                    )
        geometry.has_line_of_sight = los & (depth == 0)
        los_db, sigma_db = self._los_formula(geometry, h_tx, h_rx, rng)
        nlos_db = self._nlos_formula(log10(geometry.distance), math.log10(geometry.frequency_hz / 1e9), h_tx, h_rx)
        loss = where(los, los_db, maximum(los_db, nlos_db))
        if not self.shadowing:
            geometry._report_state = los, 0.0, 0.0
            return loss
        sigma_db = where(depth > 0, self._indoor_sigma_db, where(los, sigma_db, self._nlos_sigma_db))
        shadowing_db = sigma_db * geometry._random.normal(rng)
        geometry._report_state = los, shadowing_db, sigma_db  # clustered fading correlates the shadowing
        return loss + shadowing_db

    def _check(self, geometry: Geometry, ground: Numbers, h_tx: Numbers, h_rx: Numbers) -> None:
        for height in h_tx, h_rx:
            if found := geometry._first_wrong(height <= self._least_height, height):
                raise ValueError(
                    f"{type(self).__name__} has no breakpoint at the height {found[1]:g} m: "
                    f"raise {found[0]} above {self._least_height:g} m"
                )
        if self.extrapolate:
            return
        values = {
            "frequency": geometry.frequency_hz / 1e9,
            "distance": geometry.distance,
            "ground distance": ground,
            "transmitter height": h_tx,
            "receiver height": h_rx,
        }
        for name, (least, most) in self._ranges.items():
            value = values[name]
            if found := geometry._first_wrong((value < least * (1 - 1e-9)) | (value > most * (1 + 1e-9)), value):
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

    _scenario: ClassVar = "UMi"
    _ranges: ClassVar = {**_URBAN, "transmitter height": (10, 10)}
    _least_height: ClassVar = 1.0
    _nlos_sigma_db: ClassVar = 7.82

    def _los_probability(self, ground: Numbers, h_rx: Numbers) -> Numbers:
        return _urban_los_probability(ground, 36)

    def _los_formula(
        self, geometry: Geometry, h_tx: Numbers, h_rx: Numbers, rng: np.random.Generator
    ) -> tuple[Numbers, Numbers]:
        return _two_slopes(geometry, h_tx - 1, h_rx - 1, offset=32.4, slope=21), 4.0

    def _nlos_formula(self, log_d: Numbers, log_f: float, h_tx: Numbers, h_rx: Numbers) -> Numbers:
        return 22.4 + 35.3 * log_d + 21.3 * log_f - 0.3 * (h_rx - 1.5)


@dataclass(repr=False, kw_only=True)
class UrbanMacro(ReportLoss):
    """3GPP TR 38.901 UMa, with the arguments of :class:`UrbanMicro`. It holds for a transmitter at 25 m.

    With the breakpoint ``b = 4 (h_tx - h_E) (h_rx - h_E) / λ``, where h_E is 1 m, or drawn for a receiver above 13 m:

    - Line of sight: ``28 + 22 log10(d) + 20 log10(f)`` up to the ground distance b, and from there
      ``28 + 40 log10(d) + 20 log10(f) - 9 log10(b² + (h_tx - h_rx)²)``. Shadowing of 4 dB.
    - Without: the larger of that and ``13.54 + 39.08 log10(d) + 20 log10(f) - 0.6 (h_rx - 1.5)``. Shadowing of 6 dB.
    """

    _scenario: ClassVar = "UMa"
    _ranges: ClassVar = {**_URBAN, "transmitter height": (25, 25)}
    _least_height: ClassVar = 1.0
    _nlos_sigma_db: ClassVar = 6.0

    def _los_probability(self, ground: Numbers, h_rx: Numbers) -> Numbers:
        return _urban_los_probability(ground, 63) * (1 + _height_term(ground, h_rx))

    def _los_formula(
        self, geometry: Geometry, h_tx: Numbers, h_rx: Numbers, rng: np.random.Generator
    ) -> tuple[Numbers, Numbers]:
        on_the_ground = geometry._random.uniform(rng) * (1 + _height_term(geometry._ground, h_rx)) < 1
        choices = maximum((h_rx - 10.5) // 3, 1.0)  # the choices 12, 15, ..., up to 1.5 m below the receiver
        environment = where(on_the_ground, 1.0, 12 + 3 * (geometry._random.uniform(rng) * choices // 1))
        return _two_slopes(geometry, h_tx - environment, h_rx - environment, offset=28.0, slope=22), 4.0

    def _nlos_formula(self, log_d: Numbers, log_f: float, h_tx: Numbers, h_rx: Numbers) -> Numbers:
        return 13.54 + 39.08 * log_d + 20 * log_f - 0.6 * (h_rx - 1.5)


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
    _scenario: ClassVar = "RMa"
    _ranges: ClassVar = {
        "frequency": (0.5, 30),
        "ground distance": (10, 10_000),
        "transmitter height": (10, 150),
        "receiver height": (1, 10),
    }
    _least_height: ClassVar = 0.0
    _nlos_sigma_db: ClassVar = 8.0
    _indoor_sigma_db: ClassVar = 8.0

    def _soft_limits(self, geometry: Geometry, los: Any) -> list[tuple[Any, str]]:
        return [
            (where(los, False, geometry._ground > 5000 * (1 + 1e-9)), "up to 5 km without line of sight"),
            (geometry._of_receiver("depth") > 10, "up to 10 m indoors (an IndoorUser's max_depth=10)"),
            (geometry._of_receiver("high_loss"), "for low-loss buildings (an IndoorUser's high_loss=0)"),
        ]

    def _los_probability(self, ground: Numbers, h_rx: Numbers) -> Numbers:
        return exp((10 - ground) / 1000)

    def _los_formula(
        self, geometry: Geometry, h_tx: Numbers, h_rx: Numbers, rng: np.random.Generator
    ) -> tuple[Numbers, Numbers]:
        breakpoint_m = 2 * math.pi * h_tx * h_rx * geometry.frequency_hz / SPEED_OF_LIGHT
        near, h = geometry._ground <= breakpoint_m, self.building_height
        d = where(near, geometry.distance, breakpoint_m)
        loss = 20 * log10(40 * math.pi * d * geometry.frequency_hz / 3e9) + min(0.03 * h**1.72, 10) * log10(d)
        loss += 0.002 * math.log10(h) * d - min(0.044 * h**1.72, 14.77)
        return loss + 40 * log10(geometry.distance / d), where(near, 4.0, 6.0)

    def _nlos_formula(self, log_d: Numbers, log_f: float, h_tx: Numbers, h_rx: Numbers) -> Numbers:
        h = self.building_height
        town = 161.04 - 7.1 * math.log10(self.street_width) + 7.5 * math.log10(h)
        heights = (24.37 - 3.7 * (h / h_tx) ** 2) * log10(h_tx) + 3.2 * log10(11.75 * h_rx) ** 2 - 4.97
        return town - heights + (43.42 - 3.1 * log10(h_tx)) * (log_d - 3) + 20 * log_f


@dataclass(repr=False, kw_only=True)
class IndoorOffice(ReportLoss):
    """3GPP TR 38.901 InH, the open office, with the arguments of :class:`UrbanMicro`. It holds for 1 to 150 m.

    Both ends are in one room, so its users are plain :class:`User` objects, with no wall to pass.

    - Line of sight: ``32.4 + 17.3 log10(d) + 20 log10(f)``. Shadowing of 3 dB.
    - Without: the larger of that and ``17.3 + 38.3 log10(d) + 24.9 log10(f)``. Shadowing of 8.03 dB.
    """

    _scenario: ClassVar = "InH"
    _ranges: ClassVar = {"frequency": (0.5, 100), "distance": (1, 150)}
    _least_height: ClassVar = -math.inf
    _nlos_sigma_db: ClassVar = 8.03

    def _los_probability(self, ground: Numbers, h_rx: Numbers) -> Numbers:
        return where(ground <= 49, exp((5 - ground) / 70.8), 0.54 * exp((49 - ground) / 211.7))

    def _los_formula(
        self, geometry: Geometry, h_tx: Numbers, h_rx: Numbers, rng: np.random.Generator
    ) -> tuple[Numbers, Numbers]:
        if found := geometry._first_wrong(geometry._of_receiver("depth") > 0, 0.0):
            raise ValueError(f"IndoorOffice has no outer wall, but {found[0]} ends at an IndoorUser: use a User")
        return 32.4 + 17.3 * log10(geometry.distance) + 20 * math.log10(geometry.frequency_hz / 1e9), 3.0

    def _nlos_formula(self, log_d: Numbers, log_f: float, h_tx: Numbers, h_rx: Numbers) -> Numbers:
        return 17.3 + 38.3 * log_d + 24.9 * log_f


def _urban_los_probability(ground: Numbers, decay: float) -> Numbers:
    ground = maximum(ground, 18.0)
    return 18 / ground + exp(-ground / decay) * (1 - 18 / ground)


def _height_term(ground: Numbers, h_rx: Numbers) -> Numbers:
    """The report's C: how much likelier a line of sight is for a receiver above 13 m."""
    hundreds = ground / 100
    return (maximum(h_rx - 13, 0.0) / 10) ** 1.5 * 1.25 * (ground > 18) * hundreds**2 * hundreds * exp(-ground / 150)


def _two_slopes(geometry: Geometry, h_tx: Numbers, h_rx: Numbers, *, offset: float, slope: float) -> Numbers:
    """The urban loss with line of sight, for heights above the environment's."""
    (_, _, top), (_, _, bottom) = geometry._ends
    log_d, log_f = log10(geometry.distance), math.log10(geometry.frequency_hz / 1e9)
    breakpoint_m = 4 * h_tx * h_rx * geometry.frequency_hz / SPEED_OF_LIGHT
    far = offset + 40 * log_d + 20 * log_f - (40 - slope) / 2 * log10(breakpoint_m**2 + (top - bottom) ** 2)
    return where(geometry._ground <= breakpoint_m, offset + slope * log_d + 20 * log_f, far)
