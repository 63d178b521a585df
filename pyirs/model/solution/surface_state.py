"""The surfaces' part of a design, from ``phases`` or from ``configuration``."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyirs._arrays import Complex, Real
from pyirs._ext.phasors import wrapped_phasors
from pyirs.model.hardware import Configuration, EffectiveChannels, Hardware
from pyirs.model.realization import Realization
from pyirs.model.stations import spans
from pyirs.model.surfaces.scattering import Scattering
from pyirs.model.tolerance import ROUNDING

_elements, _bits = attrgetter("elements"), attrgetter("bits")


class SurfaceState(NamedTuple):
    """Plain arrays only: a surface's model may hold a function that cannot be sent to another process.

    Where every setting is its phases, ``configuration`` and ``scatterings`` are None, and follow from them.
    """

    sizes: list[int]
    phases: Real
    coefficients: Complex
    configuration: Configuration | None = None
    scatterings: Sequence[Scattering] | None = None
    spent_w: float = 0.0

    def settings(self) -> Configuration:
        if self.configuration is None:
            left_out = len(self.phases) < sum(self.sizes)
            return () if left_out else tuple(self.phases[part] for part in spans(self.sizes))
        for setting in self.configuration:
            setting.setflags(write=False)
        return self.configuration

    def matrix(self, user: int, subcarrier: int | None = None) -> Complex:
        if self.scatterings is None and len(self.phases):
            return np.diag(self.coefficients)
        matrix = np.zeros((sum(self.sizes),) * 2, complex)
        for part, scattering in zip(spans(self.sizes), self.scatterings or (), strict=False):
            matrix[part, part] = scattering.matrix(user, subcarrier)
        return matrix


def surface_state(
    realization: Realization,
    phases: ArrayLike | None,
    configuration: Any,
    streams: Complex,
    incident_w: Sequence[Real | None] | None = None,
) -> tuple[SurfaceState, EffectiveChannels]:
    """The checked state, and what the users hear. ``incident_w`` stands in for what ``streams`` would give."""
    hardware, sizes = Hardware(realization), list(map(_elements, realization.surfaces))
    if configuration is not None and not (isinstance(configuration, list | tuple) and not configuration):
        configuration = hardware.checked(configuration, incident_w or hardware.incident_w(streams))
        state, effective = _from_configuration(realization, configuration, streams, phases)
        if phases is not None and not alike(hardware.wrap(phases)[0], state.phases):
            raise ValueError("phases disagree with configuration: give the configuration alone")
        return state, effective
    if phases is None and configuration is None:
        raise TypeError("phases and configuration are both missing: give one; phases=[] leaves the surfaces out")
    angles, coefficients = hardware.reflect([] if phases is None else phases)
    if len(angles):
        if any(map(_bits, realization.surfaces)):
            given = np.array(phases, float).ravel()
            parts = zip(realization.surfaces, realization.slices, strict=True)
            angles, coefficients = hardware.reflect(
                np.concatenate([surface._on_levels("phases", given[part]) for surface, part in parts])
            )
        if not realization._by_phases:
            return _from_configuration(realization, hardware.plain(angles, streams), streams, angles)
    angles.setflags(write=False)
    coefficients.setflags(write=False)
    return SurfaceState(sizes, angles, coefficients), hardware.combined(coefficients)


def _from_configuration(
    realization: Realization, configuration: Configuration, streams: Complex, given_phases: ArrayLike | None
) -> tuple[SurfaceState, EffectiveChannels]:
    hardware, surfaces = Hardware(realization), realization.surfaces
    scatterings = [surface._scattering(setting) for surface, setting in zip(surfaces, configuration, strict=True)]
    coefficients = np.concatenate([np.empty(0, complex), *(scattering.front() for scattering in scatterings)])
    phases = wrapped_phasors(np.angle(coefficients))[0]
    if given_phases is not None and np.size(given_phases):  # an element that reflects nothing keeps the phase given
        phases = np.where(
            np.abs(coefficients) > ROUNDING * np.abs(coefficients).max(), phases, hardware.wrap(given_phases)[0]
        )
    for surface, part, setting in zip(surfaces, realization.slices, configuration, strict=True):
        if surface.by_phases:
            phases[part] = setting
    phases.setflags(write=False)
    coefficients.setflags(write=False)
    sizes, spent_w = [surface.elements for surface in surfaces], sum(hardware.spent_w(configuration, streams))
    state = SurfaceState(sizes, phases, coefficients, configuration, scatterings, spent_w)
    return state, hardware.scattered(scatterings)


def alike(some: Real, others: Real) -> bool:
    return some.shape == others.shape and bool((np.abs(np.sin((some - others) / 2)) < 1e-4).all())
