"""A surface whose elements amplify."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Index, Real
from pyirs._ext.surfaces.active import Active
from pyirs.model.surfaces.base import Setting, Surface, finite_array
from pyirs.model.surfaces.parametrization import SurfaceHops, SurfaceParametrization, stacked
from pyirs.model.surfaces.scattering import Scattering
from pyirs.model.tolerance import ROUNDING, SINGLE, input_error, power_error


@dataclass(frozen=True)
class ActiveModel(Surface):
    """A diagonal Θ of any modulus up to the gain, which amplifies its own noise with the signal.

    It adds ``noise_w ‖reflected[k] Θ‖²`` to user k's noise, and must keep
    ``‖Θ incident W‖² + noise_w ‖Θ‖² ≤ power_w``, where W holds all beamformers. Its entry of a solution's
    ``configuration`` is the (M,) complex coefficients. Phases alone stand for the largest equal gain that the
    beamformers leave room for. It needs both hops, not only their cascade.

    In the uplink the users light it, through ``reflectedᵀ``, and its noise reaches the stations through ``incidentᵀ``.
    Across a receiver's antennas that noise is coloured. With subcarriers, both powers are those of the whole band.

    Args:
        elements: The number of elements.
        power_w: The budget for what the surface radiates, in watts.
        noise_w: The noise power at each element's input, in watts.
        max_gain_db: The most that an element amplifies: ``|Θ_mm|² ≤ 10^(max_gain_db / 10)``. None for no cap.
        station: The station that sets it under :class:`PerCell`. None for the one that lights it most.
    """

    _: KW_ONLY
    power_w: float = field()
    noise_w: float = field()
    max_gain_db: float | None = None

    kind: ClassVar[str] = "active"
    needs_hops: ClassVar[bool] = True
    amplifies: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(power_w=_checks.positive("power_w", self.power_w), noise_w=_checks.positive("noise_w", self.noise_w))
        if not 1e-30 <= self.power_w / self.noise_w <= 1e30:
            raise ValueError(
                f"power_w={self.power_w!r} and noise_w={self.noise_w!r} lie more than 300 dB apart: check the units"
            )
        if self.max_gain_db is not None:
            self._set(max_gain_db=_checks.within("max_gain_db", self.max_gain_db, -300, 300))

    @property
    def _cap(self) -> float:
        return math.inf if self.max_gain_db is None else 10 ** (self.max_gain_db / 20)

    def _plain(self, phases: Real, incident_w: Real | None) -> Setting:
        phasors = np.exp(1j * phases)
        return phasors * min(self._cap, math.sqrt(self.power_w / (self._spent_w(phasors, incident_w) or self.power_w)))

    def _checked(self, name: str, setting: ArrayLike, incident_w: Real | None) -> Setting:
        coefficients = finite_array(name, setting, complex, (self.elements,), "(M,) coefficients")
        if (gain := np.abs(coefficients).max(initial=0)) > self._cap * (1 + ROUNDING):
            if gain > self._cap + input_error(coefficients):
                raise ValueError(
                    f"{name} has a gain of {20 * math.log10(gain):g} dB: keep to max_gain_db={self.max_gain_db}"
                )
            coefficients = coefficients / np.maximum(np.abs(coefficients) / self._cap, 1)
        if (spent := self._spent_w(coefficients, incident_w)) > self.power_w * (1 + ROUNDING):
            if spent > self.power_w * (1 + power_error(coefficients) + 2 * SINGLE):
                raise ValueError(
                    f"{name} makes its surface spend {spent!r} W: scale it to the budget, {self.power_w!r} W"
                )
            coefficients = self._turned_down(coefficients, incident_w)
        return coefficients

    def _scattering(self, setting: Setting) -> Scattering:
        return Scattering.of_diagonals(setting)

    def _spent_w(self, setting: Setting, incident_w: Real | None) -> float:
        assert incident_w is not None
        return float(np.abs(setting) ** 2 @ (incident_w + self.noise_w))

    def _turned_down(self, setting: Setting, incident_w: Real | None) -> Setting:
        return setting * math.sqrt(self.power_w / max(self._spent_w(setting, incident_w), self.power_w))

    def _for_subcarriers(self, subcarriers: Index, share: float) -> Self:
        return replace(self, power_w=self.power_w * share, noise_w=self.noise_w * share)

    def _resting(self) -> Setting:
        return np.zeros(self.elements, complex)

    def _parametrize(self, links: SurfaceHops) -> SurfaceParametrization:
        typical = links.siblings[0].typical if links.siblings else 0
        if not typical and links.mean_incident is not None:
            load_w = 2 * links.mean_incident * links.power_w + self.elements * self.noise_w
            typical = min(self._cap, math.sqrt(self.power_w / load_w))
        kernel = Active(links, self.noise_w / links.power_w, self.power_w / links.power_w, self._cap, typical)
        cap, scale = kernel.cap, kernel.typical / kernel.cap

        def setting(x: Real) -> Setting:
            phases, gains = x.reshape(2, -1)[:, : self.elements]
            return cap * np.sin(gains * scale) * np.exp(1j * phases)

        def variables(coefficients: Setting) -> Real:
            return stacked(kernel, np.angle(coefficients), np.arcsin(np.minimum(np.abs(coefficients) / cap, 1)) / scale)

        return SurfaceParametrization(kernel, setting, variables)
