"""What a realization has besides its channels: the user's arguments, checked, and the realization that they give."""

from typing import Any

from pyirs import _checks
from pyirs.model.realization import Realization
from pyirs.model.surfaces.passive import MAX_BITS


def checked_settings(**given: Any) -> dict[str, Any]:
    """The arguments of ``read_channels`` under the names that ``realization`` takes. ``bits=None`` is continuous."""
    settings: dict[str, Any] = {}
    for name in ("power", "noise"):
        if f"{name}_dbm" in given:
            settings[f"{name}_w"] = _watts(f"{name}_dbm", given[f"{name}_dbm"])
    if "bits" in given:
        settings["bits"] = None if given["bits"] is None else _checks.count("bits", given["bits"], most=MAX_BITS)
    return settings


def realization(arguments: dict[str, Any]) -> Realization:
    arguments = dict(arguments)
    arguments.pop("antennas", None)
    changes = {"bits": arguments.pop("bits")} if {"bits", "surfaces"} <= arguments.keys() else {}
    built = (Realization.from_cascade if "cascade" in arguments else Realization)(**arguments)
    return built.replace(**changes) if changes else built


def arguments_of(whole: Realization) -> dict[str, Any]:
    """The inverse of ``realization``."""
    links = ("cascade",) if whole.incident is None else ("incident", "reflected")
    return {name: getattr(whole, name) for name in ("direct", *links, "power_w", "noise_w", "sic_residual", "surfaces")}


def _watts(name: str, dbm: Any) -> float:
    return 10 ** ((_checks.within(name, dbm, -1000, 1000) - 30) / 10)
