"""All surfaces of a realization at one configuration: the channels that they then make, and what that costs."""

from collections.abc import Sequence
from typing import Any, Generic, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs._ext.combine import combine, combine_cascade
from pyirs._ext.phasors import wrapped_phasors
from pyirs.model.coloured_noise import Filters, filtered, whitening_filters
from pyirs.model.coupling import links_left
from pyirs.model.layout import Channels, Layout
from pyirs.model.surfaces.base import Setting, Surface
from pyirs.model.surfaces.parametrization import SurfaceHops, SurfaceParametrization
from pyirs.model.surfaces.scattering import Scattering

Configuration = tuple[Setting, ...]


class EffectiveChannels(NamedTuple):
    """The combined channels, shaped as ``direct``, and the noise in watts: one number, or (K,).

    An amplifier's noise joins ``noise_w`` where each user receives one number. Elsewhere it is coloured, so the
    channels are those after a filter at each receiver that makes all noise white, at the realization's own ``noise_w``.
    """

    channels: Complex
    noise_w: Any


class Hardware(Generic[Channels]):
    """A view of a realization that sets its surfaces. A setting of None leaves a surface out, or leaves it free.

    ``beams`` are those of all that is sent, shaped as a solution's. ``incident_w`` has, for each surface that
    amplifies, the signal power on each of its elements, and None for the others.
    """

    __slots__ = ("of", "surfaces")

    def __init__(self, realization: Channels) -> None:
        self.of: Any = realization
        self.surfaces: tuple[Surface, ...] = realization.surfaces  # type: ignore[attr-defined]

    @property
    def by_phases(self) -> bool:
        """Whether every surface's setting is its phases."""
        return self.of._by_phases

    @property
    def amplifies(self) -> bool:
        return not self.of._by_phases and any(surface.amplifies for surface in self.surfaces)

    @property
    def fixed(self) -> tuple[int, float]:
        """The elements of surfaces that were folded into ``direct``, and the watts that they spend."""
        return self.of._fixed

    def incident_w(self, beams: Complex | None = None) -> list[Real | None]:
        """With no beams, for stations that send evenly in all directions."""
        if not self.amplifies:
            return [None] * len(self.surfaces)
        layout = Layout(self.of)
        toward = layout.hops[1].mT if layout.is_uplink else layout.hops[0]

        def on(hop: Complex) -> Real:
            if beams is None:
                each_w = np.abs(hop) ** 2 @ layout.antenna_powers_w / layout.subcarriers
            else:
                each_w = (np.abs(hop @ beams) ** 2).sum(-1)
            return each_w.sum(0) if layout.is_wideband else each_w

        return [
            on(toward[..., part, :]) if surface.amplifies else None
            for surface, part in zip(self.surfaces, self.of.slices, strict=True)
        ]

    def plain(self, phases: Real, beams: Complex | None = None) -> Configuration:
        """The settings that (M,) phases alone stand for."""
        parts = zip(self.surfaces, self.of.slices, self.incident_w(beams), strict=True)
        return tuple(surface._plain(phases[part], incident_w) for surface, part, incident_w in parts)

    def resting(self, settings: dict[int, Setting] | None = None) -> Configuration:
        """Some settings by index, with the other surfaces at rest: at phase 0, or off if they amplify."""
        given = settings or {}
        return tuple(given[index] if index in given else each._resting() for index, each in enumerate(self.surfaces))

    def checked(self, configuration: Any, incident_w: Sequence[Real | None]) -> Configuration:
        if not isinstance(configuration, list | tuple | np.ndarray) or len(configuration) != len(self.surfaces):
            raise ValueError(
                f"configuration is not a list of {len(self.surfaces)}: give a list with one array per surface"
            )
        parts = enumerate(zip(self.surfaces, configuration, incident_w, strict=True))
        return tuple(
            surface._checked(f"configuration[{index}]", setting, lit) for index, (surface, setting, lit) in parts
        )

    def spent_w(self, configuration: Sequence[Setting], beams: Complex | None = None) -> list[float]:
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

    def effective(self, configuration: Sequence[Setting | None]) -> EffectiveChannels:
        if self.by_phases and not any(setting is None for setting in configuration):
            return self.combined(self.reflect(np.concatenate([np.empty(0), *configuration]))[1])
        return self.scattered(self.scatterings(configuration))

    def scattered(self, scatterings: Sequence[Scattering | None], white: bool = True) -> EffectiveChannels:
        """Adds to the direct links and their noise what each surface brings. Without ``white``, nothing is filtered."""
        layout, channels, noise_w = Layout(self.of), self.of.direct.copy(), self.of.noise_w
        if layout.is_coupled:
            return self.combined(self._diagonal(scatterings))
        row_users = layout.row_users if layout.several_antennas else None
        for surface, part, scattering in zip(self.surfaces, self.of.slices, scatterings, strict=True):
            if scattering is not None:
                reflected, rest = layout.factors(elements=part)
                through = scattering.through(
                    np.ones(rest.shape[:-1], complex) if reflected is None else reflected, row_users
                )
                channels += (
                    (through[..., None, :] @ rest)[..., 0, :] if reflected is None else through @ rest[..., 0, :, :]
                )
                if surface.amplifies and layout.is_scalar:
                    noise_w = noise_w + surface.noise_w * (np.abs(through) ** 2).sum(1)
        if white and (filters := self.noise_filters(scatterings)):
            channels = layout.terminals.oriented(filtered(filters, layout.terminals.oriented(channels)))
        return EffectiveChannels(channels, noise_w)

    def noise_filters(self, scatterings: Sequence[Scattering | None]) -> Filters:
        """For each receiver, the filter that makes the amplifiers' coloured noise white. Empty where none is needed."""
        layout = Layout(self.of)
        if layout.is_scalar or not self.amplifies:
            return []
        away = layout.hops[0].mT if layout.is_uplink else layout.hops[1]
        noises = [
            away[..., part] * (scattering.front() * surface.noise_w**0.5)
            for surface, part, scattering in zip(self.surfaces, self.of.slices, scatterings, strict=True)
            if surface.amplifies and scattering is not None
        ]
        return (
            whitening_filters(np.concatenate(noises, -1), layout.terminals.receivers, self.of.noise_w) if noises else []
        )

    def combined(self, coefficients: Complex) -> EffectiveChannels:
        """The quick way for (M,) coefficients of passive, diagonal surfaces. With none, the surfaces are left out."""
        of, has_hops = self.of, self.of.incident is not None
        if not len(coefficients):
            channels = of.direct.copy()
        elif of._coupled:
            channels = links_left(of, coefficients, np.empty(0, np.intp))["direct"]
        elif of._wideband:
            channels = of.direct + (
                (of.reflected * coefficients) @ of.incident if has_hops else coefficients @ of.cascade
            )
        elif has_hops:
            channels = combine(of.direct, of.incident, of.reflected, coefficients)
        else:
            channels = combine_cascade(of.direct, of.cascade, coefficients)
        return EffectiveChannels(channels, of.noise_w)

    def _diagonal(self, scatterings: Sequence[Scattering | None]) -> Complex:
        pairs = zip(self.surfaces, scatterings, strict=True)
        return np.concatenate(
            [np.zeros(surface.elements, complex) if each is None else each.front() for surface, each in pairs]
        )

    def wrap(self, phases: ArrayLike) -> tuple[Real, Complex]:
        """(M,) or no phases, in [0, 2π) and as unit phasors."""
        angles, elements = _checks.frozen_array("phases", phases, float), self.of.num_elements
        if angles.shape != (elements,) and angles.shape != (0,):
            angles = angles.ravel() if angles.ndim == 2 and 1 in angles.shape else angles
            _checks.shaped("phases", angles, (elements,), "(M,)")
        return wrapped_phasors(angles)

    def reflect(self, phases: ArrayLike) -> tuple[Real, Complex]:
        """The same with each surface's amplitudes."""
        (angles, coefficients), start = self.wrap(phases), 0
        for surface in self.surfaces if len(angles) else ():
            first, start = start, start + surface.elements
            if surface.amplitude is not None:
                coefficients[first:start] *= surface.amplitudes(angles[first:start])
        return angles, coefficients

    def fixed_at(self, configuration: Sequence[Setting | None], spent_w: float = 0.0) -> Channels:
        """The problem that is left once the surfaces are fixed, but for those whose setting is None.

        A fixed amplifier's noise joins ``noise_w``. Its budget is no longer heeded, and it spends ``spent_w``.
        """
        free = [index for index, setting in enumerate(configuration) if setting is None]
        elements = self.of.num_elements - sum(self.surfaces[index].elements for index in free)
        layout, links = Layout(self.of), {}
        if free and layout.is_coupled:
            columns = np.r_[tuple(self.of.slices[index] for index in free)]
            links = links_left(self.of, self._diagonal(self.scatterings(configuration)), columns)
        elif free and (filters := self.noise_filters(self.scatterings(configuration))):
            incident, reflected = Layout(layout.select(surfaces=free)).hops
            links = (
                {"incident": filtered(filters, incident.mT).mT}
                if layout.is_uplink
                else {"reflected": filtered(filters, reflected)}
            )
        links.pop("direct", None)
        changes: dict[str, Any] = {**links, "_fixed_settings": (self.surfaces, tuple(configuration))}
        return self.folded(self.effective(configuration), elements, spent_w, free, **changes)

    def folded(
        self, effective: EffectiveChannels, elements: int, spent_w: float = 0.0, free: Sequence[int] = (), **links: Any
    ) -> Channels:
        """A problem with only the ``free`` surfaces, whose direct links hold what so many other elements bring."""
        fixed = self.fixed[0] + elements, self.fixed[1] + spent_w
        return Layout(self.of).select(
            surfaces=free, direct=effective.channels, noise_w=effective.noise_w, _fixed=fixed, **links
        )

    def with_fixed_coefficients(self, coefficients: Complex) -> Complex:
        """The free surfaces' coefficients, with those of any surfaces that were fixed in their places."""
        if self.of._fixed_settings is None:
            return coefficients
        surfaces, settings = self.of._fixed_settings
        free = iter(np.split(coefficients, np.cumsum([surface.elements for surface in self.surfaces])))
        pairs = zip(surfaces, settings, strict=True)
        parts = [next(free) if setting is None else surface._scattering(setting).front() for surface, setting in pairs]
        return np.concatenate([np.empty(0, complex), *parts])

    def narrower(self) -> Channels | None:
        """The same links with surfaces all of whose designs these can take too, if there are any such."""
        inner = [surface._narrower() for surface in self.surfaces]
        surfaces = [narrower or surface for narrower, surface in zip(inner, self.surfaces, strict=True)]
        return Layout(self.of).derive(surfaces=surfaces) if any(inner) else None

    def from_narrower(self, configuration: Configuration) -> Configuration:
        return tuple(each._from_narrower(setting) for each, setting in zip(self.surfaces, configuration, strict=True))

    def parametrize(self, index: int, users: Sequence[int] | None, hops: SurfaceHops) -> SurfaceParametrization:
        """One surface's part of the compiled climb, for these users or for all."""
        return (self.surfaces[index] if users is None else self.surfaces[index]._for_users(users))._parametrize(hops)

    def argument(self, configuration: Configuration) -> dict[str, Any]:
        """The argument of a Solution that sets the surfaces so. Phases alone are quicker to check."""
        if self.by_phases:
            return {"phases": np.concatenate([np.empty(0), *configuration])}
        return {"configuration": configuration}
