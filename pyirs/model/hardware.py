"""All surfaces of a realization at one configuration: what the users then hear, and what that costs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.surfaces.base import Setting, Surface
from pyirs.model.surfaces.scattering import Scattering

Configuration = tuple[Setting, ...]


class EffectiveChannels(NamedTuple):
    """The (K, N) combined channels, and the noise in watts with the amplifiers': one number, or (K,)."""

    channels: Complex
    noise_w: Any


class Hardware(NamedTuple):
    """Surfaces, each with its place along M and the links that pass through it."""

    surfaces: Sequence[Surface]
    slices: Sequence[slice]
    incident: Complex | None
    reflected: Complex | None
    cascade: Complex | None

    def incident_w(self, beams: Complex) -> list[Real | None]:
        """For each surface that amplifies, the signal power on each element from the (N, streams) beams."""
        incident = self.incident
        return [
            (np.abs(incident[part] @ beams) ** 2).sum(1) if surface.amplifies and incident is not None else None
            for surface, part in zip(self.surfaces, self.slices, strict=True)
        ]

    def plain(self, phases: Real, beams: Complex) -> Configuration:
        """The settings that (M,) phases alone stand for."""
        parts = zip(self.surfaces, self.slices, self.incident_w(beams), strict=True)
        return tuple(surface._plain(phases[part], incident_w) for surface, part, incident_w in parts)

    def checked(self, configuration: Any, incident_w: Sequence[Real | None], name: str = "configuration") -> Configuration:
        if not isinstance(configuration, list | tuple | np.ndarray) or len(configuration) != len(self.surfaces):
            raise ValueError(f"{name} is not a list of {len(self.surfaces)}: give a list with one array per surface")
        parts = enumerate(zip(self.surfaces, configuration, incident_w, strict=True))
        return tuple(surface._checked(f"{name}[{index}]", setting, lit) for index, (surface, setting, lit) in parts)

    def spent_w(self, configuration: Sequence[Setting], beams: Complex) -> list[float]:
        """What each surface spends."""
        parts = zip(self.surfaces, configuration, self.incident_w(beams), strict=True)
        return [surface._spent_w(setting, incident_w) for surface, setting, incident_w in parts]

    def turned_down(self, configuration: Sequence[Setting], beams: Complex) -> Configuration:
        """The configuration with each amplifier's gain lowered, if need be, to its budget."""
        parts = zip(self.surfaces, configuration, self.incident_w(beams), strict=True)
        return tuple(surface._turned_down(setting, incident_w) for surface, setting, incident_w in parts)

    def scatterings(self, configuration: Sequence[Setting | None]) -> list[Scattering | None]:
        pairs = zip(self.surfaces, configuration, strict=True)
        return [None if setting is None else surface._scattering(setting) for surface, setting in pairs]

    def heard(self, direct: Complex, noise_w: Any, scatterings: Sequence[Scattering | None]) -> EffectiveChannels:
        """Adds to the direct links and their noise what each surface brings. None leaves a surface out."""
        channels = direct.copy()
        for surface, part, scattering in zip(self.surfaces, self.slices, scatterings, strict=True):
            if scattering is None:
                continue
            if self.incident is None or self.reflected is None:
                assert self.cascade is not None
                diagonals = scattering.through(np.ones((len(direct), surface.elements), complex))
                channels += (diagonals[:, None] @ self.cascade[:, part])[:, 0]
                continue
            through = scattering.through(self.reflected[:, part])
            channels += through @ self.incident[part]
            if surface.amplifies:
                noise_w = noise_w + surface.noise_w * (np.abs(through) ** 2).sum(1)
        return EffectiveChannels(channels, noise_w)
