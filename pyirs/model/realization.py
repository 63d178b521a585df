"""One draw of all channels, with the power, the noise and the surfaces' models."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Immutable, Real
from pyirs._ext.combine import combine, combine_cascade
from pyirs._ext.phasors import wrapped_phasors
from pyirs._ext.quantize import quantize
from pyirs.model.surfaces.passive import SurfaceModel

MAX_SNR_DB = 300


class Realization(Immutable):
    """The channels of one draw, for K users, N antennas and M reflecting elements. Immutable.

    User k hears the row ``h[k] = direct[k] + (reflected[k] * coefficients) @ incident``, with no conjugation.

    Args:
        direct: (K, N) amplitude gains from the base station to the users (the paper's ``v^H``).
        incident: (M, N) from the base station to the elements (``F``).
        reflected: (K, M) from the elements to the users (``g^H``).
        power_w: The base station's power budget P, in watts.
        noise_w: Each user's noise power σ², in watts.
        bits: Short for ``surfaces=[SurfaceModel(M, bits=bits)]``.
        surfaces: One :class:`SurfaceModel` per surface, in order along M. One ideal surface by default.
        sic_residual: The share, 0 to 1, of each cancelled stream's power that stays as interference.
    """

    direct: Complex
    incident: Complex | None
    reflected: Complex | None
    power_w: float
    noise_w: float
    surfaces: tuple[SurfaceModel, ...]
    sic_residual: float
    num_users: int
    num_antennas: int
    num_elements: int

    def __init__(
        self,
        direct: ArrayLike,
        incident: ArrayLike,
        reflected: ArrayLike,
        *,
        power_w: float,
        noise_w: float,
        bits: int | None = None,
        surfaces: Sequence[SurfaceModel] | None = None,
        sic_residual: float = 0.0,
    ) -> None:
        direct = _direct(direct)
        incident = _link("incident", incident, 2, "(M, N)")
        reflected = _link("reflected", reflected, 2, "(K, M)")
        elements = len(incident)
        _checks.shaped("incident", incident, (elements, direct.shape[1]), "(M, N of direct)")
        _checks.shaped("reflected", reflected, (len(direct), elements), "(K of direct, M of incident)")
        gain = _checks.energy("incident", incident) * _checks.energy("reflected", reflected)
        self.__dict__.update(incident=incident, reflected=reflected)
        self._finish(direct, gain, power_w, noise_w, _models(elements, bits, surfaces), sic_residual, elements)

    @classmethod
    def from_cascade(
        cls,
        direct: ArrayLike,
        cascade: ArrayLike,
        *,
        power_w: float,
        noise_w: float,
        bits: int | None = None,
        surfaces: Sequence[SurfaceModel] | None = None,
        sic_residual: float = 0.0,
    ) -> Self:
        """Channels known only as the (K, M, N) :attr:`cascade`. ``incident`` and ``reflected`` are then None."""
        direct = _direct(direct)
        cascade = _link("cascade", cascade, 3, "(K, M, N)")
        elements = cascade.shape[1]
        _checks.shaped("cascade", cascade, (len(direct), elements, direct.shape[1]), "(K of direct, M, N of direct)")
        gain = _checks.energy("cascade", cascade) * elements
        self = cls.__new__(cls)
        self.__dict__.update(incident=None, reflected=None, cascade=cascade)
        self._finish(direct, gain, power_w, noise_w, _models(elements, bits, surfaces), sic_residual, elements)
        return self

    def _finish(
        self,
        direct: Complex,
        surface_gain: float,
        power_w: float,
        noise_w: float,
        surfaces: tuple[SurfaceModel, ...],
        sic_residual: float,
        elements: int,
    ) -> None:
        power_w, noise_w = _checks.positive("power_w", power_w), _checks.positive("noise_w", noise_w)
        snr = (_checks.energy("direct", direct) + surface_gain) * (power_w / noise_w)
        if not snr <= 10 ** (MAX_SNR_DB / 10):
            raise ValueError(
                f"power_w={power_w!r} and noise_w={noise_w!r} give these channels an SNR "
                f"past the limit of {MAX_SNR_DB} dB: check the units"
            )
        self.__dict__.update(
            direct=direct,
            power_w=power_w,
            noise_w=noise_w,
            surfaces=surfaces,
            sic_residual=_checks.within("sic_residual", sic_residual, 0, 1),
            num_users=len(direct),
            num_antennas=direct.shape[1],
            num_elements=elements,
        )

    @cached_property
    def cascade(self) -> Complex:
        """(K, M, N) products ``cascade[k, m, :] = reflected[k, m] * incident[m, :]``."""
        assert self.reflected is not None
        assert self.incident is not None
        product = self.reflected[:, :, None] * self.incident
        product.setflags(write=False)
        return product

    @property
    def slices(self) -> tuple[slice, ...]:
        """Where each of ``surfaces`` lies along M."""
        edges = accumulate((surface.elements for surface in self.surfaces), initial=0)
        return tuple(slice(start, stop) for start, stop in pairwise(edges))

    @property
    def bits(self) -> int | None:
        """The phase resolution that all surfaces share; None if they are continuous or differ."""
        resolutions = {surface.bits for surface in self.surfaces}
        return resolutions.pop() if len(resolutions) == 1 else None

    def coefficients(self, phases: ArrayLike) -> Complex:
        """(M,) reflections ``amplitude(phases) * exp(1j * phases)``, for (M,) phases in radians."""
        return self._reflect(phases)[1]

    def combined(self, phases: ArrayLike) -> Complex:
        """(K, N) channels ``direct + (reflected * coefficients(phases)) @ incident``, for (M,) phases in radians.

        Empty phases leave the surfaces out, as in a :class:`Solution`.
        """
        return self._combine(self.coefficients(phases))

    def quantize(self, phases: ArrayLike) -> Real:
        """(M,) phases in [0, 2π), each rounded to the nearest level that its surface offers."""
        rounded = self._wrap(phases)[0]
        for surface, part in zip(self.surfaces, self.slices, strict=True):
            if surface.bits is not None:
                rounded[part] = quantize(rounded[part], surface.bits)
        return rounded

    def without_irs(self) -> "Realization":
        """The direct links alone: M = 0."""
        return self._with_only(self.direct)

    def with_phases(self, phases: ArrayLike) -> "Realization":
        """The problem that is left once the phases are fixed: M = 0, and ``direct`` is ``combined(phases)``."""
        return self._with_only(self.combined(phases))

    def replace(self, **changes: Any) -> "Realization":
        """A copy with some arguments of the constructor, or of :meth:`from_cascade`, changed."""
        arguments = {name: getattr(self, name) for name in ("direct", "power_w", "noise_w", "sic_residual")}
        ideal = self.surfaces == _ideal(self.num_elements)  # then the links may bring another M
        arguments["surfaces"] = None if ideal else self.surfaces
        if "bits" in changes and "surfaces" not in changes and not ideal:
            bits = changes.pop("bits")
            arguments["surfaces"] = [SurfaceModel(s.elements, bits=bits, amplitude=s.amplitude) for s in self.surfaces]
        arguments.update(changes)
        if "cascade" in changes:
            return Realization.from_cascade(**arguments)
        if self.incident is None and not changes.keys() & {"incident", "reflected"}:
            return Realization.from_cascade(cascade=self.cascade, **arguments)
        return Realization(**{"incident": self.incident, "reflected": self.reflected, **arguments})

    def _with_only(self, direct: Complex) -> "Realization":
        no_incident, no_reflected = np.empty((0, self.num_antennas)), np.empty((self.num_users, 0))
        return Realization(
            direct,
            no_incident,
            no_reflected,
            power_w=self.power_w,
            noise_w=self.noise_w,
            sic_residual=self.sic_residual,
        )

    def _wrap(self, phases: ArrayLike) -> tuple[Real, Complex]:
        angles = _checks.frozen_array("phases", phases, float)
        if angles.shape != (0,):
            _checks.shaped("phases", angles, (self.num_elements,), "(M,)")
        return wrapped_phasors(angles)

    def _reflect(self, phases: ArrayLike) -> tuple[Real, Complex]:
        angles, coefficients = self._wrap(phases)
        start = 0
        for surface in self.surfaces if len(angles) else ():
            if surface.amplitude is not None:
                part = slice(start, start + surface.elements)
                coefficients[part] *= surface.amplitudes(angles[part])
            start += surface.elements
        return angles, coefficients

    def _combine(self, coefficients: Complex) -> Complex:
        if not len(coefficients):
            return self.direct.copy()
        if self.incident is None or self.reflected is None:
            return combine_cascade(self.direct, self.cascade, coefficients)
        return combine(self.direct, self.incident, self.reflected, coefficients)

    def __repr__(self) -> str:
        extras = f", bits={self.bits}" * bool(self.bits) + f", sic_residual={self.sic_residual}" * bool(
            self.sic_residual
        )
        return (
            f"<Realization K={self.num_users}, N={self.num_antennas}, M={self.num_elements}, "
            f"power_w={self.power_w:.4g}, noise_w={self.noise_w:.4g}{extras}>"
        )


def check_realization(realization: object) -> None:
    if not isinstance(realization, Realization):
        raise TypeError(f"realization is a {type(realization).__name__}: give a Realization, such as network.draw(0)")


def _link(name: str, value: ArrayLike, dimensions: int, axes: str) -> Complex:
    array = _checks.frozen_array(name, value, complex)
    if array.ndim != dimensions:
        raise ValueError(f"{name} has shape {array.shape}: give {axes}, and keep axes of length 1")
    return array


def _direct(value: ArrayLike) -> Complex:
    direct = _link("direct", value, 2, "(K, N)")
    if not direct.size:
        missing = "antennas" if len(direct) else "users"
        raise ValueError(f"direct has shape {direct.shape}, so there are no {missing}: give (K, N) with K, N >= 1")
    return direct


@lru_cache(maxsize=64)
def _ideal(elements: int) -> tuple[SurfaceModel, ...]:
    return (SurfaceModel(elements),) if elements else ()


def _models(elements: int, bits: int | None, surfaces: Sequence[SurfaceModel] | None) -> tuple[SurfaceModel, ...]:
    if surfaces is None:
        return _ideal(elements) if bits is None else (SurfaceModel(elements, bits=bits),)
    if bits is not None:
        raise ValueError(f"bits={bits!r} is given beside surfaces: put the bits in each SurfaceModel")
    total = 0
    for surface in surfaces if isinstance(surfaces, list | tuple) else [None]:
        if not isinstance(surface, SurfaceModel):
            raise TypeError(f"surfaces={surfaces!r} is not a list of SurfaceModel: give one per surface")
        total += surface.elements
    if total != elements:
        raise ValueError(f"surfaces hold {total} elements: make them add up to the channels' M = {elements}")
    return tuple(surfaces)
