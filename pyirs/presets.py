"""Scenes that are ready made."""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pyirs import _band_defaults, _checks
from pyirs.scene import limits
from pyirs.scene.network import Network
from pyirs.scene.parts.arrays import MAX_ELEMENTS, ULA, URA, CosinePattern, ElementArray
from pyirs.scene.parts.entities import HANDSET_DBM, IRS, BaseStation, User
from pyirs.scene.parts.indoor import IndoorUser
from pyirs.scene.parts.layouts import HexagonalLayout, in_each_cell, three_sectors
from pyirs.scene.parts.panel import PanelArray
from pyirs.scene.parts.regions import Disc, Rectangle, Region
from pyirs.scene.parts.sector import SectorAntenna
from pyirs.scene.propagation.clustered.models import Clustered
from pyirs.scene.propagation.fading import Fading, LineOfSight, RicianIfLineOfSight
from pyirs.scene.propagation.links import Link
from pyirs.scene.propagation.tr38901 import IndoorOffice, ReportLoss, UrbanMacro, UrbanMicro

__all__ = ["paper", "tr38901", "tr38901_full"]

_MAX_USERS = 10_000
_BANDS_HZ = 20e6, 100e6  # up to 6 GHz, and above


def paper(
    power_dbm: float = 10.0,
    *,
    antennas: int = 1,
    elements: int | tuple[int, int] = 60,
    users: int | None = None,
    bits: int | None = None,
    sic_residual: float = 0.0,
) -> Network:
    """The scene of Yang, Xu and Liang (arXiv:1907.03133). Pass it as a :class:`~pyirs.Scenario`'s ``network``.

    A base station at (0, 0, 10) m, a surface with λ/8 spacing at (25√2, 25√2, 10) m, 2.5 GHz, noise of −114 dBm,
    and :class:`~pyirs.Network`'s default links.

    Args:
        power_dbm: The transmit power.
        antennas: N, in a line along y at λ/2.
        elements: M, or (rows, columns). M is laid out as near to a square as its factors allow, so 60 is
            6 rows of 10. With 0 there is no surface.
        users: K, dropped at each draw in x from 30 to 50 m and y from 10 to 30 m, at a height of 1.5 m.
            None for the paper's two fixed users, at (32.52, 23.48, 1.5) and (48.45, 19.55, 1.5).
        bits: The surface's phase resolution. None for continuous phases.
        sic_residual: The share, 0 to 1, of each cancelled stream's power that stays as interference.
    """
    if users is None:
        placed = [User((32.52, 23.48, 1.5)), User((48.45, 19.55, 1.5))]
    else:
        area = Rectangle(x=(30, 50), y=(10, 30), z=1.5)
        placed = [User(area) for _ in range(_checks.count("users", users, most=_MAX_USERS))]
    array = ULA(_checks.count("antennas", antennas, most=MAX_ELEMENTS))
    corner = 25 * math.sqrt(2)
    return Network(
        BaseStation((0, 0, 10), array=array, power_dbm=power_dbm),
        surfaces=[IRS((corner, corner, 10), array=URA(*grid, spacing=1 / 8), bits=bits) for grid in _grids(elements)],
        users=placed,
        sic_residual=sic_residual,
    )


class _Calibration(NamedTuple):
    loss: type[ReportLoss]
    site_distance: float
    height: float
    least_distance: float
    downtilt_deg: float
    power_dbm: tuple[float, float]  # up to 6 GHz, and above
    k_factor_db: float
    surface_loss: type[ReportLoss]
    surface_height: float


_CALIBRATIONS = {
    "UMa": _Calibration(UrbanMacro, 500, 25, 35, 12, (49, 35), 9, UrbanMicro, 10),
    "UMi": _Calibration(UrbanMicro, 200, 10, 10, 12, (44, 35), 9, UrbanMicro, 10),
    "InH": _Calibration(IndoorOffice, 20, 3, 0, 20, (24, 24), 7, IndoorOffice, 2),
}


def tr38901(
    name: str = "UMa",
    *,
    frequency_hz: float = 6e9,
    users: int = 570,
    antennas: int | PanelArray = 1,
    user_antennas: int | ElementArray = 1,
    fading: bool | str | Fading = False,
    elements: int | tuple[int, int] = 0,
    surface: Callable[..., IRS] | None = None,
    placement: str = "edge",
    rings: int = 2,
    power_dbm: float | None = None,
    noise_dbm: float | None = None,
    user_speed_mps: float | None = None,
    doppler: str | None = None,
    direction: str = "downlink",
    user_power_dbm: float = HANDSET_DBM,
    bandwidth_hz: float | None = None,
    subcarriers: int | None = None,
) -> Network:
    """The large-scale calibration scene of 3GPP TR 38.901, section 7.8.1, with options beyond it.

    A station reaches a surface with the scenario's own loss, and the surfaces of its site in line of sight. A surface
    reaches users with :class:`UrbanMicro`, or in the office with :class:`IndoorOffice`. Both hops extrapolate, and
    their clustered fading is that of their loss.

    Args:
        name: ``"UMa"`` or ``"UMi"``, 19 sites of three sectors with wrap-around and 80% of users indoors,
            or ``"InH"``, an office of 12 such sites.
        frequency_hz: The carrier frequency, 0.5 to 100 GHz.
        users: K in all. They are dropped over the whole area, and attach to the strongest sector.
        antennas: Each sector's ports, or a :class:`PanelArray`, which is turned to face with each sector.
        user_antennas: Each user's: so many vertical ones in a level row at λ/2, which faces a new way in each drop.
            Or any array.
        fading: False for none. True for :class:`RicianIfLineOfSight` with the report's mean factor, 9 dB or in the
            office 7 dB. ``"clustered"`` for :class:`Clustered`. Or any :class:`Fading`, for all links.
        elements: M, or (rows, columns), of one surface in each sector, at λ/2 with a cosine pattern of 5 dBi.
            With 0 there are none.
        surface: Builds another kind of surface from ``(position, array=)``, as :class:`StarIRS` or
            ``functools.partial(ActiveIRS, power_dbm=20, noise_dbm=-92)`` does. None for :class:`IRS`.
        placement: ``"edge"``, half the sites' distance ahead of the sector and facing it; ``"near"``, a tenth of
            it away and facing across the sector; or ``"random"``, dropped within the sector and facing back.
        rings: 0, 1 or 2 rings round the middle site give 3, 21 or 57 sectors. The office has its 36.
        power_dbm: Each sector's. By default 49 (UMa), 44 (UMi) or 24 (InH), and above 6 GHz 35, 35 or 24.
        noise_dbm: By default that of ``bandwidth_hz``, or of 20 MHz, or above 6 GHz of 100 MHz, with a noise figure
            of 9 dB, or 5 dB in the uplink. The two defaults lower the SNR by up to 21 dB above 6 GHz, so a campaign
            that crosses it on them warns.
        user_speed_mps: As for :class:`~pyirs.Network`.
        doppler: As for :class:`~pyirs.Network`. Give ``"jakes"`` with a speed, unless the fading is clustered.
        direction: ``"downlink"`` or ``"uplink"``.
        user_power_dbm: Each user's budget in the uplink.
        bandwidth_hz: As for :class:`~pyirs.Network`. With ``subcarriers`` it is 20 MHz by default, or 100 MHz above
            6 GHz.
        subcarriers: F, for :class:`~pyirs.Wideband` draws.
    """
    _checks.one_of("name", name, _CALIBRATIONS)
    scene, high_band = _CALIBRATIONS[name], _checks.within("frequency_hz", frequency_hz, 0.5e9, 100e9) > 6e9
    count, grids = _checks.count("users", users), _grids(elements)
    band = _BANDS_HZ[high_band] if bandwidth_hz is None else _checks.positive("bandwidth_hz", bandwidth_hz)
    array = antennas if isinstance(antennas, PanelArray) else _sector_antenna(antennas, scene)
    handset: dict[str, Any] = {"array": _user_array(user_antennas), "power_dbm": user_power_dbm}
    layout = HexagonalLayout(scene.site_distance, rings=rings, height=scene.height)
    if name == "InH" and rings != 2:
        raise ValueError(f"rings={rings!r} is not for 'InH', whose 12 sites stand in two rows: leave it out")
    sites: Any = [(x, y, scene.height) for x in range(10, 120, 20) for y in (15, 35)] if name == "InH" else layout.sites
    ports, sectors = len(array.element_positions()), 3 * len(sites)
    limits.check_drop(count, [ports] * sectors, [math.prod(grid) for grid in grids] * sectors)
    stations = three_sectors(sites, scene.power_dbm[high_band] if power_dbm is None else power_dbm, array)
    if name == "InH":
        area: Region = Rectangle((0, 120), (0, 50), 1)
        dropped = [User(area, **handset) for _ in range(count)]
    else:
        area = layout.region(least_distance=scene.least_distance)
        dropped = [IndoorUser(area, probability=0.8, high_loss=0.5, floors=(4, 8), **handset) for _ in range(count)]
    if isinstance(fading, str):
        _checks.one_of("fading", fading, ["clustered"])
        fading = Clustered()
    elif not isinstance(fading, Fading):
        fading = (
            RicianIfLineOfSight(10 ** (scene.k_factor_db / 10)) if _checks.flag("fading", fading) else LineOfSight()
        )
    surfaces = _cell_surfaces(stations, scene, grids, surface, placement)
    planned = Link(scene.loss(line_of_sight=True, extrapolate=True), copy.deepcopy(fading))
    network = Network(
        stations,
        users=dropped,
        surfaces=surfaces,
        frequency_hz=frequency_hz,
        noise_dbm=_noise_dbm(band, direction) if noise_dbm is None else noise_dbm,
        direct=Link(scene.loss(), copy.deepcopy(fading)),
        incident=Link(scene.loss(extrapolate=True), copy.deepcopy(fading)),
        reflected=Link(scene.surface_loss(extrapolate=True), copy.deepcopy(fading)),
        links={(stations[s - s % 3 + i], each): planned for s, each in enumerate(surfaces) for i in range(3)},
        wrap_around=None if name == "InH" else layout.wrap_around,
        user_speed_mps=user_speed_mps,
        doppler=doppler,
        direction=direction,
        bandwidth_hz=None if bandwidth_hz is None and subcarriers is None else band,
        subcarriers=subcarriers,
    )
    by_band = {
        "power_dbm": power_dbm is None and len(set(scene.power_dbm)) > 1 and direction == "downlink",
        "noise_dbm": noise_dbm is None and bandwidth_hz is None,
    }
    _band_defaults.note(network, high_band, [setting for setting, used in by_band.items() if used])
    return network


def tr38901_full(
    name: str = "UMa", *, configuration: int = 1, frequency_hz: float = 6e9, users: int = 570, rings: int = 2
) -> Network:
    """The full calibration scene of 3GPP TR 38.901, section 7.8.2: that of :func:`tr38901`, with clustered fading.

    A user has two isotropic antennas at one point, polarized at 0° and 90°, with a uniform bearing and a downtilt of
    90°. A draw has 12 subcarriers of 15 kHz. The power and the noise are :func:`tr38901`'s, so the SNR is too.

    Args:
        name: ``"UMa"``, ``"UMi"`` or ``"InH"``.
        configuration: A sector's antennas. 1 is two panels of 4 × 4 elements at ±45°, 2.5 λ apart, with one port for
            each panel and slant, steered down by 12° (20° in the office). 2 is 2 × 2 vertical elements, one port each.
        frequency_hz: The carrier frequency, 0.5 to 100 GHz.
        users: K in all.
        rings: As for :func:`tr38901`.
    """
    _checks.one_of("name", name, _CALIBRATIONS)
    array = PanelArray(2, 2)
    if _checks.count("configuration", configuration, most=2) == 1:
        tilt = _CALIBRATIONS[name].downtilt_deg
        array = PanelArray(4, 4, slants_deg=(45, -45), port=(4, 4), downtilt_deg=tilt, panels=(1, 2), panel_spacing=2.5)
    handset = PanelArray(slants_deg=(0, 90), azimuth_deg=None, mechanical_tilt_deg=90, element_pattern=None)
    network = tr38901(
        name,
        frequency_hz=frequency_hz,
        users=users,
        antennas=array,
        user_antennas=handset,
        fading="clustered",
        rings=rings,
    )
    network.bandwidth_hz, network.subcarriers = 12 * 15e3, 12
    return network


def _noise_dbm(bandwidth_hz: float, direction: str) -> float:
    return -174 + 10 * math.log10(bandwidth_hz) + (5 if direction == "uplink" else 9)


def _sector_antenna(ports: Any, scene: _Calibration) -> SectorAntenna:
    return SectorAntenna(_checks.count("antennas", ports), downtilt_deg=scene.downtilt_deg)


def _user_array(antennas: Any) -> ElementArray | None:
    if isinstance(antennas, ElementArray):
        return antennas
    count = _checks.count("user_antennas", antennas, most=MAX_ELEMENTS)
    return None if count == 1 else PanelArray(1, count, azimuth_deg=None, element_pattern=None)


def _cell_surfaces(
    stations: list[BaseStation], scene: _Calibration, grids: list[tuple[int, int]], build: Any, placement: str
) -> list[IRS]:
    d, z = scene.site_distance, scene.surface_height
    rules: dict[str, tuple[Any, Any]] = {  # for a sector at the origin that faces +x: a position and a normal
        "edge": ((0.5 * d, 0, z), (-1, 0, 0)),
        "near": ((0.08 * d, 0.06 * d, z), (0, -1, 0)),
        "random": (Disc((0.3 * d, 0, z), 0.2 * d), (-1, 0, 0)),
    }
    _checks.one_of("placement", placement, rules)
    if not grids:
        if build is not None:
            raise ValueError(f"surface={build!r} is given, but elements=0: give each surface's elements, such as 64")
        return []
    if build is not None and not callable(build):
        raise TypeError(f"surface={build!r} is not callable: give a class, such as StarIRS, or a function")
    position, normal = rules[placement]
    array = URA(*grids[0], normal=normal, element_pattern=CosinePattern(peak_dbi=5))
    return in_each_cell(stations, (build or IRS)(position, array=array))


def _grids(elements: Any) -> list[tuple[int, int]]:
    if isinstance(elements, tuple | list | np.ndarray) and np.size(elements) == 2:
        rows, columns = (_checks.count("elements", each) for each in np.ravel(elements))
        return [(rows, columns)]
    count = _checks.count("elements", elements, least=0, most=MAX_ELEMENTS)
    if not count:
        return []
    rows = max(factor for factor in range(1, math.isqrt(count) + 1) if count % factor == 0)
    return [(rows, count // rows)]
