"""A realization as arrays of numbers, and back. No kind of surface is named here."""

import dataclasses
from typing import Any

import numpy as np

from pyirs.model.realization import Realization
from pyirs.model.stations import StationModel
from pyirs.model.surfaces.base import Surface
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.store.cells import Array, trimmed
from pyirs.store.packing import packed, unpacked_arrays

_FUNCTION = {"function": "not stored"}


def arguments_of(model: Any) -> dict[str, Any]:
    """What a surface's or a station's model was built from."""
    return {field.name: getattr(model, field.name) for field in dataclasses.fields(model) if field.init}


def channel_fields(realization: Realization) -> dict[str, Array]:
    """One station, equal noise and plain passive surfaces need only the fields of format version 1."""
    links = ("cascade",) if realization.incident is None else ("incident", "reflected")
    fields = {name: getattr(realization, name) for name in ("direct", *links, "power_w", "noise_w", "sic_residual")}
    surfaces = realization.surfaces
    columns = np.array([(s.elements, s.bits or 0, s.amplitude is not None) for s in surfaces], np.int32).reshape(-1, 3)
    fields.update(zip(("surface_elements", "surface_bits", "surface_lossy"), columns.T, strict=True))
    if np.ndim(realization.noise_w):
        fields.update(noise_w=np.nan, user_noise_w=realization.noise_w)
    if realization.serving is not None:
        fields["serving"] = realization.serving.astype(np.int32)
    if realization._several_stations:
        fields |= packed("stations", tuple(map(arguments_of, realization.stations)))
    if not all(surface.by_phases and surface.station is None for surface in surfaces):
        fields |= packed("surfaces", tuple(map(describe_surface, surfaces)))
    return {name: np.asarray(value) for name, value in fields.items()}


def stored_realization(fields: dict[str, Array]) -> Realization:
    """The inverse of :func:`channel_fields`. The entries may be padded."""
    if np.isnan(fields["power_w"]):
        raise ValueError("this trial's channels are not stored: run it with Scenario(store='channels')")
    fields = {name: array[()] for name, array in unpacked_arrays(fields).items()}
    direct, surfaces = trimmed("direct", fields["direct"], 0), _surfaces(fields)
    (k, n), m = direct.shape, sum(surface.elements for surface in surfaces)
    options: dict[str, Any] = {"surfaces": surfaces, "sic_residual": float(fields["sic_residual"])}
    options["noise_w"] = fields["user_noise_w"][:k] if np.isnan(fields["noise_w"]) else float(fields["noise_w"])
    if stations := fields.get("stations"):
        options["stations"] = [StationModel(**arguments) for arguments in stations]
    else:
        options["power_w"] = float(fields["power_w"])
    if "serving" in fields and (fields["serving"] >= 0).any():
        options["serving"] = fields["serving"][:k]
    if "incident" in fields and fields["incident"].shape[0] >= m and not np.isnan(fields["incident"][:m, :n]).any():
        incident, reflected = fields["incident"][:m, :n].reshape(m, n), fields["reflected"][:k, :m].reshape(k, m)
        return Realization(direct, incident, reflected, **options)
    return Realization.from_cascade(direct, fields["cascade"][:k, :m, :n], **options)


def describe_surface(surface: Surface) -> dict[str, Any]:
    kind = surface.kind if type(surface) is Surface.kinds[surface.kind] else type(surface).__name__
    return {"kind": kind} | {name: _FUNCTION if callable(v) else v for name, v in arguments_of(surface).items()}


def _surfaces(fields: dict[str, Any]) -> list[Surface]:
    described = fields.get("surfaces")
    if described is None:
        columns = zip(*(fields[f"surface_{name}"].tolist() for name in ("elements", "bits", "lossy")), strict=True)
        described = [
            {
                "kind": SurfaceModel.kind,
                "elements": size,
                "bits": bits or None,
                "amplitude": _FUNCTION if lossy else None,
            }
            for size, bits, lossy in columns
            if size >= 0
        ]
    return [rebuild_surface(**arguments) for arguments in described]


def rebuild_surface(kind: str, **arguments: Any) -> Surface:
    if kind not in Surface.kinds:
        raise ValueError(f"a surface is a {kind}, whose code no file holds: use scenario.draw(trial, ...)")
    for name, value in arguments.items():
        if isinstance(value, dict) and value == _FUNCTION:
            raise ValueError(f"a surface's {name} is a function, which no file holds: use scenario.draw(trial, ...)")
    return Surface.kinds[kind](**arguments)
