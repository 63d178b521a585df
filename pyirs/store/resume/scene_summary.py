"""Recognises a scene by its first few realizations, so that neither edited code nor rounding blocks a resume."""

import json
import math
from typing import Any

import numpy as np

import pyirs
from pyirs.model.hardware import Hardware
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.surfaces.base import Surface
from pyirs.store.fields.channels import arguments_of
from pyirs.store.resume.fingerprints import TOLERANCE, fewer_rows, fold, folded_rows, same_rows
from pyirs.store.resume.stale_trials import VERSION_KEY
from pyirs.store.table import Array

_PHASES = np.linspace(0, 2 * np.pi, 1024, endpoint=False, dtype=np.float64)
_IN_VERSION_1 = ("elements", "bits", "amplitude")
# A key that a summary lacks has this value. Give every new key one, or a resume would mix unlike scenes.
_DEFAULTS: dict[str, Any] = {"direction": "downlink", "cyclic_prefix": 0.0}
_DEFAULTS |= dict.fromkeys(("subcarriers", "user_antennas", "stations", "serving", "service", "the surfaces' settings"))
_DEFAULTS |= dict.fromkeys(("user_power_w", "coupling", "assignment", "bandwidth_hz"))
_CHANNELS = ("direct channels", "cascaded channels", "incident channels", "coupling")


def record(realizations: list[Realization | None]) -> str:
    """JSON for the realizations of the first trials. None stands for a draw that raised."""
    return json.dumps([realization and _summary(realization) for realization in realizations])


def difference(old: str, new: str, tolerance: float = TOLERANCE) -> str | None:
    """What tells two records apart, or None. ``tolerance`` is for the channels."""
    if old == new:
        return None
    pairs = [pair for pair in zip(json.loads(old), json.loads(new), strict=False) if all(pair)]
    if not pairs:
        return "its first trials cannot be drawn as before"
    for before, after in pairs:
        before, after = _DEFAULTS | before, _DEFAULTS | after
        for name in (name for name in before if name in after and name != VERSION_KEY):
            was, now = before[name], after[name]
            if isinstance(was, dict) and isinstance(now, dict) and "rows" in was:
                if not same_rows(was["rows"], now["rows"], tolerance if name in _CHANNELS else TOLERANCE):
                    return f"the {name} differ" + "s" * (name in _DEFAULTS)
            elif change := _change(name, was, now):
                return change
    return None


def _change(name: str, was: Any, now: Any) -> str | None:
    if isinstance(was, dict) and isinstance(now, dict):
        if "folded" in was and "folded" in now:
            return None if same_rows([was["folded"]], [now["folded"]]) else f"{name} differs"
        parts = (_change(f"{name}, {key}", was.get(key), now.get(key)) for key in was | now)
        return next(filter(None, parts), None)
    if was == now or (isinstance(was, float) and isinstance(now, float) and math.isclose(was, now, rel_tol=1e-9)):
        return None
    was, now = ("given" if isinstance(each, dict) and "rows" in each else each for each in (was, now))
    return f"{name} was {was!s:.120} and is now {now!s:.120}"


def _summary(realization: Realization) -> dict[str, Any]:
    layout, surfaces, noise_w = Layout(realization), realization.surfaces, realization.noise_w
    summary = {
        VERSION_KEY: pyirs.__version__,
        "num_users": realization.num_users,
        "num_antennas": realization.num_antennas,
        "elements": [surface.elements for surface in surfaces],
        "bits": [surface.bits for surface in surfaces],
        "power_w": realization.power_w,
        "noise_w": {"rows": _rows([np.reshape(noise_w, (-1, 1))])} if np.ndim(noise_w) else noise_w,
        "sic_residual": realization.sic_residual,
    }
    options = {
        "direction": realization.direction,
        "user_antennas": list(realization.user_antennas) if layout.several_antennas else None,
        "subcarriers": layout.subcarriers if layout.is_wideband else None,
        "bandwidth_hz": realization.bandwidth_hz,
        "cyclic_prefix": realization.cyclic_prefix,
    }
    summary |= {name: value for name, value in options.items() if value != _DEFAULTS[name]}
    arrays = {name: getattr(realization, name) for name in ("user_power_w", "service")}
    arrays |= {"coupling": realization.coupling if layout.is_coupled else None, "assignment": layout.assignment}
    summary |= {name: {"rows": _rows([a.reshape(len(a), -1)])} for name, a in arrays.items() if a is not None}
    if layout.several_stations:
        summary["stations"] = {f"number {n}": arguments_of(each) for n, each in enumerate(realization.stations)}
        summary["serving"] = None if realization.serving is None else realization.serving.tolist()
    if not Hardware(realization).by_phases or (layout.several_stations and surfaces):
        summary["the surfaces' settings"] = {f"number {n}": _settings(each) for n, each in enumerate(surfaces)}
    rows = {
        "direct channels": [_by_row(realization.direct)],
        **_surface_rows(realization),
        "surfaces' amplitudes": [_amplitudes(surface)[None] for surface in surfaces],
    }
    return summary | {name: {"rows": _rows(blocks)} for name, blocks in rows.items()}


def _rows(blocks: list[Array]) -> list[list[float]]:
    return fewer_rows([row for block in blocks for row in folded_rows(block).tolist()])


def _by_row(link: Array) -> Array:
    """Any subcarriers side by side in each row."""
    return link if link.ndim == 2 else link.swapaxes(0, 1).reshape(link.shape[1], -1)


def _amplitudes(surface: Surface) -> Array:
    return surface.amplitudes(_PHASES) if hasattr(surface, "amplitudes") else np.ones(1)


def _settings(surface: Surface) -> dict[str, Any]:
    """A function is known by its values over the surface's bounds."""
    settings: dict[str, Any] = {"kind": surface.kind}
    for name, value in arguments_of(surface).items():
        if callable(value) and name not in _IN_VERSION_1:
            low, high = getattr(surface, "bounds", None) or (0, 2 * np.pi)
            samples, band = np.linspace(low, high, len(_PHASES)), getattr(surface, "frequencies_hz", None)
            value = [value(samples, each) for each in band] if band else value(samples)
        if name not in _IN_VERSION_1:
            settings[name] = {"folded": fold(value)} if np.ndim(value) or isinstance(value, complex) else value
    return settings


def _surface_rows(realization: Realization) -> dict[str, list[Array]]:
    """One row per surface and user, with the antennas summed: the whole cascade can take gigabytes."""
    weights, parts = np.exp(1j * np.arange(realization.num_antennas) ** 2), realization.slices
    reflected, rest = Layout(realization).factors()
    lit = rest @ weights
    summed = lit if reflected is None else reflected * lit
    apart = [part for part, surface in zip(parts, realization.surfaces, strict=True) if surface.needs_hops]
    apart = list(parts) if Layout(realization).is_coupled else apart
    rows = {"cascaded channels": [_by_row(summed[..., part]) for part in parts]}
    return rows | ({"incident channels": [_by_row(lit[..., part]) for part in apart]} if apart else {})
