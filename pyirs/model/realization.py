"""One draw of all channels, with the power, the noise and the surfaces' models."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Immutable, Index, Real
from pyirs._ext.quantize import quantize
from pyirs.model import arguments
from pyirs.model.coupling import checked_coupling
from pyirs.model.errors import UnsupportedProblemError
from pyirs.model.hardware import EffectiveChannels, Hardware
from pyirs.model.layout import HOPS, Layout, is_scalar
from pyirs.model.stations import StationModel, checked_service, checked_serving, checked_stations, spans
from pyirs.model.surfaces.base import Setting, Surface

MAX_SNR_DB = 300
MAX_SETTING = 2**24 + 2**20  # numbers in one configuration: a fully connected surface of 4096 takes 256 MiB


class BaseRealization(Immutable):
    """What :class:`Realization` and :class:`Wideband` share. The links of the latter have a leading axis more."""

    direct: Complex
    incident: Complex | None
    reflected: Complex | None
    power_w: float
    serving: Index | None = None
    noise_w: Any
    surfaces: tuple[Surface, ...]
    sic_residual: float
    service: Any = None
    user_power_w: Real | None = None
    coupling: Complex | None = None
    bandwidth_hz: float | None = None
    cyclic_prefix: float = 0.0
    num_users: int
    num_antennas: int
    num_elements: int

    _wideband: ClassVar[bool] = False
    _several_stations = False
    _several_antennas = False  # whether any user has them
    _scalar = True  # see Layout.is_scalar
    _token: object  # stands for these very channels in a solution, which must not keep them alive
    _coupled = False
    _assignment: Any = None  # (F, K): who may use each subcarrier
    _by_phases = True  # whether every surface's setting is its phases
    _fixed = (0, 0.0)  # the elements of surfaces that were folded into ``direct``, and the watts that they spend
    _fixed_settings: Any = None  # the surfaces before any were fixed, and their settings, with None for the free ones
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
        service: ArrayLike | None = None,
        user_antennas: Sequence[int] | None = None,
        user_power_w: ArrayLike | None = None,
        coupling: ArrayLike | None = None,
        bandwidth_hz: float | None = None,
        cyclic_prefix: float = 0.0,
    ) -> None:
        direct = arguments.checked_link("direct", direct, "KN", self._wideband)
        incident = arguments.checked_link("incident", incident, "MN", self._wideband)
        reflected = arguments.checked_link("reflected", reflected, "KM", self._wideband)
        (*band, rows, antennas), elements, first = direct.shape, incident.shape[-2], "F, " * self._wideband
        _checks.shaped("incident", incident, (*band, elements, antennas), f"({first}M, N of direct)")
        _checks.shaped("reflected", reflected, (*band, rows, elements), f"({first}K of direct, M of incident)")
        hops = _checks.energy("incident", incident), _checks.energy("reflected", reflected)
        self.__dict__.update(direct=direct, incident=incident, reflected=reflected)
        self._take_terminals(power_w, stations, serving, user_antennas, user_power_w, noise_w)
        if service is not None:
            self.__dict__["service"] = checked_service(service, len(self.stations), self.num_users, serving)
        self._take_surfaces(elements, bits, surfaces, coupling)
        self._finish(hops[0] * hops[1], max(hops), sic_residual, bandwidth_hz, cyclic_prefix)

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
        service: ArrayLike | None = None,
        user_antennas: Sequence[int] | None = None,
        user_power_w: ArrayLike | None = None,
        coupling: ArrayLike | None = None,
        bandwidth_hz: float | None = None,
        cyclic_prefix: float = 0.0,
    ) -> Self:
        """Channels known only as the (K, M, N) :attr:`cascade`. ``incident`` and ``reflected`` are then None."""
        direct = arguments.checked_link("direct", direct, "KN", cls._wideband)
        cascade = arguments.checked_link("cascade", cascade, "KMN", cls._wideband)
        elements, axes = cascade.shape[-2], f"({'F, ' * cls._wideband}K of direct, M, N of direct)"
        _checks.shaped("cascade", cascade, (*direct.shape[:-1], elements, direct.shape[-1]), axes)
        gain = _checks.energy("cascade", cascade) * elements
        self = cls.__new__(cls)
        self.__dict__.update(direct=direct, incident=None, reflected=None, cascade=cascade)
        self._take_terminals(power_w, stations, serving, user_antennas, user_power_w, noise_w)
        if service is not None:
            self.__dict__["service"] = checked_service(service, len(self.stations), self.num_users, serving)
        self._take_surfaces(elements, bits, surfaces, coupling)
        self._finish(gain, 0, sic_residual, bandwidth_hz, cyclic_prefix)
        return self

    def _take_terminals(
        self, power_w: Any, stations: Any, serving: Any, user_antennas: Any, user_power_w: Any, noise_w: Any
    ) -> None:
        state, (users, antennas) = self.__dict__, self.direct.shape[-2:]
        if user_antennas is not None:
            state["user_antennas"] = counts = arguments.checked_user_antennas(user_antennas, users)
            state["_several_antennas"], users = len(counts) < users, len(counts)
        if user_power_w is not None:
            state["user_power_w"] = budgets = arguments.checked_budgets("user_power_w", user_power_w, users)
            if stations is None:
                stations, power_w = [StationModel(antennas, power_w=power_w or float(budgets.sum()))], None
        if (power_w is None) == (stations is None):
            problem = "both missing" if stations is None else "both given"
            raise TypeError(f"power_w and stations are {problem}: give power_w for one station, or else stations")
        if stations is not None:
            state["stations"] = stations = checked_stations(stations, antennas)
            state["_several_stations"], power_w = len(stations) > 1, sum(station.power_w for station in stations)
        state.update(power_w=_checks.positive("power_w", power_w), num_users=users, num_antennas=antennas)
        state["noise_w"] = noise_w = arguments.checked_noise(noise_w, users)
        if serving is not None:
            state["serving"] = checked_serving(serving, len(self.stations), users)
        if user_power_w is not None:
            if np.ptp(noise_w):
                raise ValueError(
                    f"noise_w={noise_w} differs among the users: for an uplink give the stations' one noise_w"
                )
            state.update(power_w=float(budgets.sum()), noise_w=float(np.max(noise_w)))

    def _take_surfaces(self, elements: int, bits: int | None, surfaces: Any, coupling: ArrayLike | None) -> None:
        self.__dict__.update(surfaces=arguments.checked_surfaces(elements, bits, surfaces), num_elements=elements)
        for surface in self.surfaces:
            if not surface.by_phases or surface.station:
                self._check_surface(surface)
        if coupling is not None:
            self.__dict__["coupling"] = matrix = checked_coupling(coupling, self, Layout(self).has_hops)
            self.__dict__["_coupled"] = bool(matrix.any())

    def _finish(
        self, surface_gain: float, strongest_hop: float, sic_residual: float, bandwidth_hz: Any, cyclic_prefix: float
    ) -> None:
        state, direct_gain = self.__dict__, _checks.energy("direct", self.direct)
        least_noise_w = self.noise_w if type(self.noise_w) is float else float(self.noise_w.min())
        if not (direct_gain + surface_gain) * (self.power_w / least_noise_w) <= 10 ** (MAX_SNR_DB / 10):
            raise ValueError(
                f"power_w={self.power_w!r} and noise_w={least_noise_w!r} give these channels an SNR "
                f"past the limit of {MAX_SNR_DB} dB: check the units"
            )
        if max(direct_gain, strongest_hop) > 400 and least_noise_w < 1e-3:
            arguments.warn_of_decibels(Layout(self).links)
        state["_token"], state["_scalar"] = object(), is_scalar(self)
        state["sic_residual"] = _checks.within("sic_residual", sic_residual, 0, 1)
        if bandwidth_hz is not None:
            state["bandwidth_hz"] = _checks.positive("bandwidth_hz", bandwidth_hz)
        if cyclic_prefix != 0:
            state["cyclic_prefix"] = _checks.within("cyclic_prefix", cyclic_prefix, 0, 1)

    def _check_surface(self, surface: Surface) -> None:
        self.__dict__["_by_phases"] = self._by_phases and surface.by_phases
        surface._check_users(self.num_users)
        surface._check_subcarriers(Layout(self).subcarriers)
        if (
            surface._setting_size > surface.elements
            and (size := sum(e._setting_size for e in self.surfaces)) > MAX_SETTING
        ):
            raise ValueError(
                f"one setting of these surfaces holds {size:,} numbers, past the limit of {MAX_SETTING:,}: "
                "give connected surfaces smaller groups, so that elements × group stays within it"
            )
        if surface.amplifies and self.service is not None and self.user_power_w is not None:
            raise UnsupportedProblemError(
                "an ActiveModel is not built for an uplink with service: use serving, or neither"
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
    def user_antennas(self) -> tuple[int, ...]:
        """Each user's number of antennas."""
        return (1,) * self.num_users

    @property
    def direction(self) -> str:
        return "downlink" if self.user_power_w is None else "uplink"

    @cached_property
    def cascade(self) -> Complex:
        """(K, M, N) products ``cascade[k, m, :] = reflected[k, m] * incident[m, :]``."""
        incident, reflected = Layout(self).hops
        product = reflected[..., None] * incident[..., None, :, :]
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

    def without_irs(self) -> Self:
        """The direct links alone: M = 0."""
        return Layout(self).select(surfaces=())

    def with_phases(self, phases: ArrayLike) -> Self:
        """The problem that is left once the phases are fixed: M = 0, and ``direct`` is ``combined(phases)``."""
        fixed = Hardware(self).folded(EffectiveChannels(self.combined(phases), self.noise_w), np.size(phases))
        if np.size(phases):
            fixed.__dict__["_fixed_phases"] = np.array(phases, float).ravel()
            fixed.__dict__["_fixed_settings"] = self.surfaces, self._plain(phases)
        return fixed

    def uplink(self, *, power_w: ArrayLike, noise_w: float | None = None) -> Self:
        """The same links used backwards: a station hears ``hᵀ W``, for (R, S) beamformers W at the users.

        The result's ``user_power_w`` holds the (K,) budgets, and its ``power_w`` reads as their sum.

        Args:
            power_w: Each user's budget in watts: one number, or (K,).
            noise_w: The noise power at each of the stations' antennas. By default the users', which must then be alike.
        """
        budgets = arguments.checked_budgets("power_w", power_w, self.num_users)
        noise_w = self.noise_w if noise_w is None else _checks.positive("noise_w", noise_w)
        return self.replace(user_power_w=budgets, noise_w=noise_w)

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments of the constructor, or of :meth:`from_cascade`, changed.

        With several stations, and in the uplink, a new ``power_w`` is the sum of the budgets, and scales all alike.
        """
        given = Layout(self).options
        if changes.get("stations") is None:
            changes.pop("stations", None)
            given |= self._budgets(changes.pop("power_w", None))
        ideal = self.surfaces == arguments.ideal_surfaces(self.num_elements)  # then the links may bring another M
        given["surfaces"] = None if ideal else self.surfaces
        if "bits" in changes and "surfaces" not in changes and not ideal:
            bits = changes.pop("bits")
            given["surfaces"] = [arguments.with_bits(surface, bits) for surface in self.surfaces]
        links = Layout(self).links
        if changes.keys() & {"cascade", "incident", "reflected"}:
            links = {name: getattr(self, name) for name in (("direct",) if "cascade" in changes else HOPS)}
        given, kind = links | given | changes, type(self) if self._wideband else Realization
        changed: Any = kind.from_cascade(**given) if "cascade" in given else kind(**given)
        changed.__dict__.update(
            {name: getattr(self, name) for name in ("_fixed", "_fixed_settings", "_fixed_phases", "_origin")}
        )
        if self._assignment is not None:
            changed = changed.assigned(self._assignment)
        return changed

    def _budgets(self, power_w: float | None = None) -> dict[str, Any]:
        """The constructor's argument for these stations, with their budgets scaled to a total of ``power_w``."""
        if not self._several_stations and self.user_power_w is None:
            return {"power_w": self.power_w if power_w is None else power_w}
        if power_w is None:
            return {"stations": self.stations}
        factor = _checks.positive("power_w", power_w) / self.power_w
        if self.user_power_w is not None:
            return {"stations": self.stations, "user_power_w": self.user_power_w * factor}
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
        extras: dict[str, Any] = {"bits": self.bits, "sic_residual": self.sic_residual, "surfaces": kinds}
        extras["stations"] = self._several_stations and len(self.stations)
        extras["R"] = self._several_antennas and self.direct.shape[-2]
        extras |= {"direction": self.user_power_w is not None and self.direction, "coupled": self._coupled}
        return (
            f"<{type(self).__name__} {f'F={len(self.direct)}, ' * self._wideband}"
            f"K={self.num_users}, N={self.num_antennas}, M={self.num_elements}, "
            f"power_w={self.power_w:.4g}, noise_w={noise}"
            f"{''.join(f', {name}={value}' for name, value in extras.items() if value)}>"
        )


class Realization(BaseRealization):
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
        service: In place of ``serving``, for a cell-free network: (K, B) True for the few stations that serve each
            user together. The others neither send its streams nor, in the uplink, receive them.
        noise_w: The noise power σ² in watts: one number, or (K,).
        bits: Short for ``surfaces=[SurfaceModel(M, bits=bits)]``.
        surfaces: One model per surface, in order along M: :class:`SurfaceModel`, :class:`StarModel`,
            :class:`ActiveModel`, :class:`ConnectedModel` or :class:`ElementModel`. One ideal surface by default.
        sic_residual: The share, 0 to 1, of each cancelled stream's power that stays as interference.
        user_antennas: (K,) each user's number of antennas. The rows of ``direct`` and ``reflected`` are then the R
            antennas, user by user, and a user may get several streams. One each by default.
        user_power_w: Makes it an uplink, with these budgets: see :meth:`uplink`, which is the usual way.
        coupling: The (M, M) scattering matrix S among the elements, which makes the channels
            ``direct + reflected Θ (I − S Θ)⁻¹ incident``. Its blocks between surfaces are the paths over two of them.
            It needs both hops, and a :class:`SurfaceModel` or an :class:`ElementModel` for each surface.
        bandwidth_hz: The band that the rates hold over. With it, a solution also has ``rates_mbps``.
        cyclic_prefix: The prefix's length as a share of the useful symbol's, such as 0.07. It costs only in Mbit/s.

    Attributes:
        direction: ``"downlink"`` or ``"uplink"``.
    """


def check_realization(realization: object) -> None:
    if not isinstance(realization, BaseRealization):
        raise TypeError(f"realization is a {type(realization).__name__}: give a Realization, such as network.draw(0)")
