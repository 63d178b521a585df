"""The paper's surface: each element turns the phase, freely or in B bits, and may lose amplitude."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real
from pyirs._ext.phasors import wrapped_phasors
from pyirs._ext.surfaces.curve import Curve
from pyirs._ext.surfaces.phases import Phases
from pyirs._ext.surfaces.surface import SurfaceKernel
from pyirs.model.surfaces import alignment
from pyirs.model.surfaces.base import MAX_BITS as MAX_BITS
from pyirs.model.surfaces.base import Setting, Surface, call_on_array, finite_array, function_name
from pyirs.model.surfaces.parametrization import SurfaceHops, SurfaceParametrization, on_levels, stacked
from pyirs.model.surfaces.scattering import Scattering
from pyirs.model.tolerance import SINGLE

KNOTS = 256  # of the spline through an amplitude; each level of a B-bit surface is one


@dataclass(frozen=True)
class SurfaceModel(Surface):
    """One passive surface's share of a realization's M elements, and how they reflect.

    An element set to the phase θ reflects with the coefficient ``amplitude(θ) * exp(1j * θ)``. Its entry of a
    solution's ``configuration`` is the (M,) phases.

    Args:
        elements: The number of elements.
        bits: Phase resolution B, 1 to 16: the phases are ``2π l / 2^B``. None for continuous phases.
        amplitude: Maps an array of phases in [0, 2π) to amplitudes in [0, 1], entry by entry. None for 1.
        station: The station that sets it under :class:`PerCell`. None for the one that lights it most.
    """

    _: KW_ONLY
    bits: int | None = None
    amplitude: Callable[[Real], ArrayLike] | None = None

    kind: ClassVar[str] = "passive"
    by_phases: ClassVar[bool] = True
    _couples: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.amplitude is not None:
            _checks.function("amplitude", self.amplitude)

    def amplitudes(self, phases: ArrayLike) -> Real:
        """The amplitude at each phase, in the shape of ``phases``, checked to lie in [0, 1]."""
        phases = _checks.frozen_array("phases", phases, float)
        if self.amplitude is None:
            return np.ones(phases.shape)
        values = call_on_array("amplitude", self.amplitude, phases, "phase", float).real
        if not (passive := (values >= 0) & (values <= 1 + SINGLE)).all():
            name = function_name("amplitude", self.amplitude)
            raise ValueError(f"{name} returned {values[~passive][0]}: a passive element needs 0 to 1")
        return np.minimum(values, 1)

    def _plain(self, phases: Real, incident_w: Real | None) -> Setting:
        return phases

    def _checked(self, name: str, setting: ArrayLike, incident_w: Real | None) -> Setting:
        phases = finite_array(name, setting, float, (self.elements,), "(M,) phases")
        phases = wrapped_phasors(self._on_levels(f"the phases of {name}", phases))[0]
        phases.setflags(write=False)
        return phases

    def _alignment(self) -> alignment.Alignment:
        return alignment.by_phases(self)

    def _scattering(self, setting: Setting) -> Scattering:
        return Scattering.of_diagonals(wrapped_phasors(setting)[1] * self.amplitudes(setting))

    def _parametrize(self, links: SurfaceHops) -> SurfaceParametrization:
        levels, elements = 2**self.bits if self.bits else 0, self.elements
        kernel: SurfaceKernel
        if self.amplitude is None:
            kernel = Phases(links, levels)
        else:
            knots = np.arange(max(KNOTS, levels)) * (2 * np.pi / max(KNOTS, levels))
            kernel = Curve(links, levels, self._scattering(knots).front()[None])
        exact = self.amplitude is None or levels > 0
        return SurfaceParametrization(
            kernel, lambda x: on_levels(x[:elements], levels), lambda phases: stacked(kernel, phases), exact
        )
