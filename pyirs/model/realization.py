"""One draw of all channels, with the power, the noise and the surfaces' models."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Immutable, Index, Real
from pyirs._ext.quantize import quantize
from pyirs._mistakes import warn_once
from pyirs.model.hardware import EffectiveChannels, Hardware
from pyirs.model.layout import HOPS, Layout
from pyirs.model.stations import StationModel, checked_serving, checked_stations, spans
from pyirs.model.surfaces.base import Setting, Surface
from pyirs.model.surfaces.passive import SurfaceModel

MAX_SNR_DB = 300
MAX_SETTING = 2**24 + 2**20  # numbers in one configuration: a fully connected surface of 4096 takes 256 MiB


class Realization(Immutable):
    """The channels of one draw, for K users, N antennas and M reflecting elements. Immutable.

    User k hears the row ``h[k] = direct[k] + reflected[k] @ Θ_k @ incident``, with no conjugation. For a passive
    surface Θ is the diagonal of the coefficients.

    Args:
        direct: (K, N) amplitude gains from the base station to the users (the paper's ``v^H``).
        incident: (M, N) from the base station to the elements (``F``).
        reflected: (K, M) from the elements to the users (``g^H``).
        power_w: The base station's power budget P, in watts.
        stations: In place of ``power_w``: one :class:`StationModel` per station, in order along N, each with its own
            budget. ``power_w`` then reads as the sum of the budgets.
        serving: (K,) the only station that sends each user's stream. With None, all stations send every stream
            together, as one cell.
        noise_w: The noise power σ² in watts: one number, or (K,).
        bits: Short for ``surfaces=[SurfaceModel(M, bits=bits)]``.
        surfaces: One model per surface, in order along M: :class:`SurfaceModel`, :class:`StarModel`,
            :class:`ActiveModel`, :class:`ConnectedModel` or :class:`ElementModel`. One ideal surface by default.
        sic_residual: The share, 0 to 1, of each cancelled stream's power that stays as interference.
    """

    direct: Complex
    incident: Complex | None
    reflected: Complex | None
    power_w: float
    serving: Index | None = None
    noise_w: Any
    surfaces: tuple[Surface, ...]
    sic_residual: float
    num_users: int
    num_antennas: int
    num_elements: int

    _several_stations = False
    _by_phases = True  # whether every surface's setting is its phases
    _fixed = (0, 0.0)  # the elements of surfaces that were folded into ``direct``, and the watts that they spend
    _fixed_phases: Real | None = None  # those that with_phases folded into ``direct``
    _origin: "np.random.BitGenerator | None" = None  # what drew the channels: see origin.py

    def __init__(
        self,
        direct: ArrayLike,
        incident: ArrayLike,
        reflected: ArrayLike,
        *,
        power_w: float | None = None,
        noise_w: ArrayLike,
        bits: int | None = None,
        surfaces: Sequence[Surface] | None = None,
        sic_residual: float = 0.0,
        stations: Sequence[StationModel] | None = None,
        serving: ArrayLike | None = None,
    ) -> None:
        direct = _direct(direct)
        incident = _link("incident", incident, 2, "(M, N)")
        reflected = _link("reflected", reflected, 2, "(K, M)")
        elements = len(incident)
        _checks.shaped("incident", incident, (elements, direct.shape[1]), "(M, N of direct)")
        _checks.shaped("reflected", reflected, (len(direct), elements), "(K of direct, M of incident)")
        hops = _checks.energy("incident", incident), _checks.energy("reflected", reflected)
        self.__dict__.update(direct=direct, incident=incident, reflected=reflected)
        self._take_stations(power_w, stations, serving)
        self._finish(hops[0] * hops[1], max(hops), noise_w, _models(elements, bits, surfaces), sic_residual, elements)

    @classmethod
    def from_cascade(
        cls,
        direct: ArrayLike,
        cascade: ArrayLike,
        *,
        power_w: float | None = None,
        noise_w: ArrayLike,
        bits: int | None = None,
        surfaces: Sequence[Surface] | None = None,
        sic_residual: float = 0.0,
        stations: Sequence[StationModel] | None = None,
        serving: ArrayLike | None = None,
    ) -> Self:
        """Channels known only as the (K, M, N) :attr:`cascade`. ``incident`` and ``reflected`` are then None."""
        direct = _direct(direct)
        cascade = _link("cascade", cascade, 3, "(K, M, N)")
        elements = cascade.shape[1]
        _checks.shaped("cascade", cascade, (len(direct), elements, direct.shape[1]), "(K of direct, M, N of direct)")
        gain = _checks.energy("cascade", cascade) * elements
        self = cls.__new__(cls)
        self.__dict__.update(direct=direct, incident=None, reflected=None, cascade=cascade)
        self._take_stations(power_w, stations, serving)
        self._finish(gain, 0, noise_w, _models(elements, bits, surfaces), sic_residual, elements)
        return self

    def _take_stations(self, power_w: float | None, stations: Any, serving: ArrayLike | None) -> None:
        state, (users, antennas) = self.__dict__, self.direct.shape
        if (power_w is None) == (stations is None):
            problem = "both missing" if stations is None else "both given"
            raise TypeError(f"power_w and stations are {problem}: give power_w for one station, or else stations")
        if stations is not None:
            state["stations"] = stations = checked_stations(stations, antennas)
            state["_several_stations"], power_w = len(stations) > 1, sum(station.power_w for station in stations)
        state.update(power_w=_checks.positive("power_w", power_w), num_users=users, num_antennas=antennas)
        if serving is not None:
            state["serving"] = checked_serving(serving, len(self.stations), users)

    def _finish(
        self,
        surface_gain: float,
        strongest_hop: float,
        noise_w: Any,
        surfaces: tuple[Surface, ...],
        sic_residual: float,
        elements: int,
    ) -> None:
        noise_w, least_noise_w = _noise(noise_w, self.num_users)
        direct_gain = _checks.energy("direct", self.direct)
        if not (direct_gain + surface_gain) * (self.power_w / least_noise_w) <= 10 ** (MAX_SNR_DB / 10):
            raise ValueError(
                f"power_w={self.power_w!r} and noise_w={least_noise_w!r} give these channels an SNR "
                f"past the limit of {MAX_SNR_DB} dB: check the units"
            )
        if max(direct_gain, strongest_hop) > 400 and least_noise_w < 1e-3:
            _warn_of_decibels(Layout(self).links)
        residual = _checks.within("sic_residual", sic_residual, 0, 1)
        self.__dict__.update(noise_w=noise_w, surfaces=surfaces, sic_residual=residual, num_elements=elements)
        for surface in surfaces:
            if not surface.by_phases or surface.station:
                self._check_surface(surface)

    def _check_surface(self, surface: Surface) -> None:
        self.__dict__["_by_phases"] = self._by_phases and surface.by_phases
        surface._check_users(self.num_users)
        if (
            surface._setting_size > surface.elements
            and (size := sum(e._setting_size for e in self.surfaces)) > MAX_SETTING
        ):
            raise ValueError(
                f"one setting of these surfaces holds {size:,} numbers, past the limit of {MAX_SETTING:,}: "
                "give connected surfaces smaller groups, so that elements × group stays within it"
            )
        if surface.needs_hops and not Layout(self).has_hops:
            raise ValueError(
                f"a {type(surface).__name__} needs both hops, not their cascade: give incident and reflected"
            )
        if (surface.station or 0) >= len(self.stations):
            raise ValueError(f"a surface has station={surface.station}: give 0 to {len(self.stations) - 1}, or None")

    @cached_property
    def stations(self) -> tuple[StationModel, ...]:
        """The stations, in order along N."""
        return (StationModel(self.num_antennas, power_w=self.power_w),)

    @cached_property
    def cascade(self) -> Complex:
        """(K, M, N) products ``cascade[k, m, :] = reflected[k, m] * incident[m, :]``."""
        incident, reflected = Layout(self).hops
        product = reflected[:, :, None] * incident
        product.setflags(write=False)
        return product

    @property
    def slices(self) -> tuple[slice, ...]:
        """Where each of ``surfaces`` lies along M."""
        return spans([surface.elements for surface in self.surfaces])

    @property
    def bits(self) -> int | None:
        """The phase resolution that all surfaces share; None if they are continuous or differ."""
        resolutions = {surface.bits for surface in self.surfaces}
        return resolutions.pop() if len(resolutions) == 1 else None

    def coefficients(self, phases: ArrayLike) -> Complex:
        """(M,) reflections ``amplitude(phases) * exp(1j * phases)``, for (M,) phases in radians.

        For other kinds of surface, the diagonal of the Θ in front at the plain setting, as in :meth:`combined`.
        """
        if self._by_phases or not np.size(phases):
            return Hardware(self).reflect(phases)[1]
        return np.concatenate([each.front() for each in Hardware(self).scatterings(self._plain(phases)) if each])

    def combined(self, phases: ArrayLike) -> Complex:
        """(K, N) channels ``direct + (reflected * coefficients(phases)) @ incident``, for (M,) phases in radians.

        Other kinds of surface take the plain setting that the phases stand for. An active surface is refused, since
        its gain depends on the beamformers. Empty phases leave the surfaces out, as in a :class:`Solution`.
        """
        if self._by_phases or not np.size(phases):
            return Hardware(self).combined(self.coefficients(phases)).channels
        return Hardware(self).effective(self._plain(phases)).channels

    def quantize(self, phases: ArrayLike) -> Real:
        """(M,) phases in [0, 2π), each rounded to the nearest level that its surface offers."""
        rounded = Hardware(self).wrap(phases)[0]
        for surface, part in zip(self.surfaces, self.slices, strict=True):
            if surface.bits is not None:
                rounded[part] = quantize(rounded[part], surface.bits)
        return rounded

    def without_irs(self) -> "Realization":
        """The direct links alone: M = 0."""
        return Layout(self).select(surfaces=())

    def with_phases(self, phases: ArrayLike) -> "Realization":
        """The problem that is left once the phases are fixed: M = 0, and ``direct`` is ``combined(phases)``."""
        fixed = Hardware(self).folded(EffectiveChannels(self.combined(phases), self.noise_w), np.size(phases))
        if np.size(phases):
            fixed.__dict__["_fixed_phases"] = np.array(phases, float).ravel()
        return fixed

    def replace(self, **changes: Any) -> "Realization":
        """A copy with some arguments of the constructor, or of :meth:`from_cascade`, changed.

        With several stations, a new ``power_w`` scales all budgets alike.
        """
        arguments = Layout(self).options
        if changes.get("stations") is None:
            changes.pop("stations", None)
            arguments |= self._budgets(changes.pop("power_w", None))
        ideal = self.surfaces == _ideal(self.num_elements)  # then the links may bring another M
        arguments["surfaces"] = None if ideal else self.surfaces
        if "bits" in changes and "surfaces" not in changes and not ideal:
            bits = changes.pop("bits")
            arguments["surfaces"] = [_with_bits(surface, bits) for surface in self.surfaces]
        links = Layout(self).links
        if "cascade" in changes or changes.keys() & {"incident", "reflected"}:
            links = {name: getattr(self, name) for name in (("direct",) if "cascade" in changes else HOPS)}
        arguments = links | arguments | changes
        changed = Realization.from_cascade(**arguments) if "cascade" in arguments else Realization(**arguments)
        changed.__dict__.update(_fixed=self._fixed, _fixed_phases=self._fixed_phases, _origin=self._origin)
        return changed

    @cached_property
    def _token(self) -> object:
        """Stands for these very channels in a solution, which must not keep them alive."""
        return object()

    def _budgets(self, power_w: float | None = None) -> dict[str, Any]:
        """The constructor's argument for these stations, with their budgets scaled to a total of ``power_w``."""
        if not self._several_stations:
            return {"power_w": self.power_w if power_w is None else power_w}
        if power_w is None:
            return {"stations": self.stations}
        factor = _checks.positive("power_w", power_w) / self.power_w
        return {"stations": [replace(station, power_w=station.power_w * factor) for station in self.stations]}

    def _plain(self, phases: ArrayLike) -> tuple[Setting, ...]:
        if Hardware(self).amplifies:
            raise ValueError(
                "phases alone do not fix an ActiveModel, whose gain depends on the beamformers: "
                "build a Solution with phases and beamformers, and read its scattering(k)"
            )
        return Hardware(self).plain(Hardware(self).wrap(phases)[0])

    def __repr__(self) -> str:
        noise = f"{self.noise_w:.4g}" if isinstance(self.noise_w, float) else f"{self.noise_w.min():.4g} and up"
        kinds = "" if self._by_phases else "/".join(dict.fromkeys(surface.kind for surface in self.surfaces))
        extras = {"bits": self.bits, "sic_residual": self.sic_residual, "surfaces": kinds}
        extras["stations"] = self._several_stations and len(self.stations)
        return (
            f"<Realization K={self.num_users}, N={self.num_antennas}, M={self.num_elements}, "
            f"power_w={self.power_w:.4g}, noise_w={noise}"
            f"{''.join(f', {name}={value}' for name, value in extras.items() if value)}>"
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
def _ideal(elements: int) -> tuple[Surface, ...]:
    return (SurfaceModel(elements),) if elements else ()


def _models(elements: int, bits: int | None, surfaces: Sequence[Surface] | None) -> tuple[Surface, ...]:
    if surfaces is None:
        return _ideal(elements) if bits is None else (SurfaceModel(elements, bits=bits),)
    if bits is not None:
        raise ValueError(f"bits={bits!r} is given beside surfaces: put the bits in each SurfaceModel")
    total = 0
    for surface in surfaces if isinstance(surfaces, list | tuple) else [None]:
        if not isinstance(surface, Surface):
            raise TypeError(f"surfaces={surfaces!r} is not a list of SurfaceModel or its kin: give one per surface")
        total += surface.elements
    if total != elements:
        raise ValueError(f"surfaces hold {total} elements: make them add up to the channels' M = {elements}")
    return tuple(surfaces)


def _with_bits(surface: Surface, bits: int | None) -> Surface:
    if isinstance(surface, SurfaceModel):
        return SurfaceModel(surface.elements, bits=bits, amplitude=surface.amplitude, station=surface.station)
    if any(field.name == "bits" for field in fields(surface)):
        return replace(surface, **dict[str, Any](bits=bits))
    if bits is not None:
        raise ValueError(
            f"bits={bits!r} does not apply to a {type(surface).__name__}: only SurfaceModel and StarModel have bits"
        )
    return surface


def _noise(noise_w: Any, users: int) -> tuple[float | Real, float]:
    """One number or (K,), and the least."""
    if type(noise_w) is float or not isinstance(noise_w, list | tuple | np.ndarray) or np.shape(noise_w) == ():
        return (noise_w := _checks.positive("noise_w", noise_w)), noise_w
    each = _checks.vector("noise_w", noise_w)
    if len(each) not in (1, users):
        raise ValueError(f"noise_w has {len(each)} entries: give one number, or one for each of the {users} users")
    _checks.finite("noise_w", each.max())
    least = _checks.positive("noise_w", float(each.min()))
    return least if len(each) == 1 else each, least


def _warn_of_decibels(links: dict[str, Complex]) -> None:
    for name, link in links.items():
        if link.size and not link.imag.any() and (link.real.max() < -10 or link.real.min() > 20):
            warn_once(
                f"{name} holds only large real numbers of one sign, so it seems to be in dB: "
                "give complex amplitude gains, such as 10 ** (gain_db / 20)"
            )
