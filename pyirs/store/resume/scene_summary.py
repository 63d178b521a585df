"""Recognises a scene by its first few realizations, so that neither edited code nor rounding blocks a resume."""

import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyirs.model.realization import Realization
from pyirs.store.cells import Array

PROBES = 3
TOLERANCE = 1e-6
_WIDTH = 16
_PHASES = np.linspace(0, 2 * np.pi, 1024, endpoint=False, dtype=np.float64)


def record(realizations: list[Realization | None]) -> str:
    """JSON for the realizations of the first trials. None stands for a draw that raised."""
    return json.dumps([realization and _summary(realization) for realization in realizations])


def difference(old: str, new: str) -> str | None:
    """What tells two records apart, or None."""
    if old == new:
        return None
    pairs = [pair for pair in zip(json.loads(old), json.loads(new), strict=False) if all(pair)]
    if not pairs:
        return "its first trials cannot be drawn as before"
    for before, after in pairs:
        for name in (name for name in before if name in after):
            was, now = before[name], after[name]
            if isinstance(was, dict):
                if not same_rows(was["rows"], now["rows"]):
                    return f"the {name} differ"
            elif was != now and not (isinstance(was, float) and abs(was - now) <= 1e-9 * was):
                return f"{name} was {was} and is now {now}"
    return None


def fold(values: ArrayLike) -> list[float]:
    """At most 16 numbers that depend on every entry: ``out[j] = Σ_i (1 + i / n) values[16 i + j]`` over n lines.

    A complex entry counts as two, its real and imaginary part.
    """
    flat = np.asarray(values).ravel()
    flat = flat.astype(complex).view(float) if flat.dtype.kind == "c" else flat.astype(float)
    if len(flat) > _WIDTH:
        lines = np.concatenate([flat, np.zeros(-len(flat) % _WIDTH)]).reshape(-1, _WIDTH)
        flat = (lines * (1 + np.arange(len(lines)) / len(lines))[:, None]).sum(0)
    return [float(f"{number:.9g}") for number in flat.tolist()]


def same_rows(old: list[list[float]], new: list[list[float]]) -> bool:
    """Row by row, so that a weak user's channel counts as much as a strong one's."""
    return list(map(len, old)) == list(map(len, new)) and all(
        np.linalg.norm(np.subtract(was, now)) <= TOLERANCE * np.linalg.norm(was)
        for was, now in zip(old, new, strict=True)
    )


def _summary(realization: Realization) -> dict[str, Any]:
    surfaces = realization.surfaces
    rows: dict[str, Any] = {
        "direct channels": realization.direct,
        "cascaded channels": _cascade_rows(realization),
        "surfaces' amplitudes": [surface.amplitudes(_PHASES) for surface in surfaces],
    }
    return {
        "num_users": realization.num_users,
        "num_antennas": realization.num_antennas,
        "elements": [surface.elements for surface in surfaces],
        "bits": [surface.bits for surface in surfaces],
        "power_w": realization.power_w,
        "noise_w": realization.noise_w,
        "sic_residual": realization.sic_residual,
        **{name: {"rows": [fold(row) for row in values]} for name, values in rows.items()},
    }


def _cascade_rows(realization: Realization) -> list[Array]:
    """One row per surface and user, with the antennas summed: the whole cascade can take gigabytes."""
    weights = np.exp(1j * np.arange(realization.num_antennas) ** 2)
    if realization.incident is None or realization.reflected is None:
        summed = realization.cascade @ weights
    else:
        summed = realization.reflected * (realization.incident @ weights)
    return [row for part in realization.slices for row in summed[:, part]]
