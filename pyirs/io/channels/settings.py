"""What a realization has besides its channels: the user's arguments, checked, and the realization that they give."""

from typing import Any

import numpy as np

from pyirs import _checks
from pyirs.io.channels.mapping.formulas import LINK_AXES
from pyirs.model.layout import SCALARS, Layout
from pyirs.model.realization import Realization
from pyirs.model.stations import StationModel
from pyirs.model.surfaces.base import MAX_BITS, Surface
from pyirs.model.wideband import Wideband


def checked_settings(**given: Any) -> dict[str, Any]:
    """The arguments of ``read_channels`` under the names that ``realization`` takes. ``bits=None`` is continuous."""
    settings: dict[str, Any] = _stations(given["stations"]) if "stations" in given else {}
    if "power_w" in settings and "power_dbm" in given:
        raise ValueError("power_dbm is given beside stations that have budgets: leave it out, or give their antennas")
    for name in given.keys() & {"power_dbm", "noise_dbm", "user_power_dbm"}:
        levels = _checks.vector(name, given[name]) if np.ndim(given[name]) else [given[name]]
        each = tuple(watts(name, level) for level in levels)
        settings[name.removesuffix("_dbm") + "_w"] = each[0] if len(each) == 1 else each
    if "bits" in given:
        settings["bits"] = None if given["bits"] is None else _checks.count("bits", given["bits"], most=MAX_BITS)
    if "serving" in given:
        settings["serving"] = tuple(_checks.vector("serving", given["serving"]).tolist())
    if "user_antennas" in given:
        counts = _checks.vector("user_antennas", given["user_antennas"]).tolist()
        settings["user_antennas"] = tuple(_checks.count("user_antennas", each) for each in counts)
    for name, kind in ("coupling", complex), ("service", float):
        if name in given:
            settings[name] = _checks.frozen_array(name, given[name], kind)
    settings |= {name: _checks.finite(name, given[name]) for name in given.keys() & {"bandwidth_hz", "cyclic_prefix"}}
    if "surfaces" in given:
        surfaces = given["surfaces"]
        if not isinstance(surfaces, list | tuple) or not all(isinstance(surface, Surface) for surface in surfaces):
            raise TypeError(f"surfaces={surfaces!r:.80} is not a list of models: give one such as [StarModel(...)]")
        settings["surfaces"] = tuple(surfaces)
    return settings


def expected_sizes(settings: dict[str, Any]) -> dict[str, int]:
    sizes = {"N": sum(settings["antennas"])} if "antennas" in settings else {}
    sizes |= {"M": sum(surface.elements for surface in settings["surfaces"])} if "surfaces" in settings else {}
    return sizes | (
        {"K": len(settings["serving"])} if "serving" in settings and "user_antennas" not in settings else {}
    )


def divided(rows: int, antennas: int) -> tuple[int, ...]:
    """``user_antennas`` where every user has the same number."""
    if antennas < 1 or rows % antennas:
        raise ValueError(
            f"user_antennas={antennas} does not divide the links' {rows} rows: give one count for each user"
        )
    return (antennas,) * (rows // antennas)


def realization(arguments: dict[str, Any]) -> Realization:
    """From the constructor's arguments, but with the stations as their ``antennas``, and ``power_w`` for each."""
    arguments = dict(arguments)
    antennas, power_w = arguments.pop("antennas", None), arguments.setdefault("power_w", 1.0)  # idle in an uplink
    if not isinstance(power_w, float) and len(power_w) != len(antennas or [None]):
        raise ValueError(
            f"power_dbm has {len(power_w)} entries, but the stations are {len(antennas or [None])}: "
            "give one for all or one for each, and name several stations in stations or in the mapping"
        )
    if antennas:
        budgets = zip(antennas, np.broadcast_to(arguments.pop("power_w"), len(antennas)).tolist(), strict=True)
        arguments["stations"] = [StationModel(count, power_w=budget) for count, budget in budgets]
    changes = {"bits": arguments.pop("bits")} if {"bits", "surfaces"} <= arguments.keys() else {}
    kind = Wideband if arguments["direct"].ndim == 3 else Realization
    built = (kind.from_cascade if "cascade" in arguments else kind)(**arguments)
    return built.replace(**changes) if changes else built


def check_fit(arguments: dict[str, Any]) -> None:
    """Refuses settings that no draw of these sizes could take. One draw's bad entries are no such reason."""
    if not any(np.isnan(arguments.get(name) or 0).any() for name in ("bits", *SCALARS)):
        blank = {link: np.zeros(arguments[link].shape) for link in arguments.keys() & LINK_AXES}
        if arguments.get("coupling") is not None:
            blank["coupling"] = np.nan_to_num(arguments["coupling"], posinf=0, neginf=0)
        given = [name for name in ("power_w", "noise_w", "user_power_w") if arguments.get(name) is not None]
        levels = {name: np.ones(np.shape(arguments[name])).tolist() for name in given}
        if "user_power_w" in levels and np.ptp(arguments["noise_w"]) > 0:
            del levels["noise_w"]
        realization(arguments | blank | levels)


def arguments_of(whole: Realization) -> dict[str, Any]:
    """The inverse of ``realization``."""
    layout = Layout(whole)
    stations = _stations(whole.stations) if layout.several_stations else {"power_w": whole.power_w}
    return layout.links | layout.options | stations | {"surfaces": whole.surfaces}


def watts(name: str, dbm: Any) -> float:
    return 10 ** ((_checks.within(name, dbm, -1000, 1000) - 30) / 10)


def _stations(stations: Any) -> dict[str, Any]:
    if isinstance(stations, list | tuple) and stations and all(isinstance(each, StationModel) for each in stations):
        return {
            "antennas": tuple(each.antennas for each in stations),
            "power_w": tuple(each.power_w for each in stations),
        }
    if np.ndim(stations) == 0 or np.asarray(stations).dtype.kind not in "iuf" or not np.size(stations):
        raise TypeError(
            f"stations={stations!r:.80} is not a list of stations: give each one's antennas or StationModel"
        )
    return {
        "antennas": tuple(_checks.count("stations' antennas", each) for each in _checks.vector("stations", stations))
    }
