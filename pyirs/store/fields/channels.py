"""A realization as arrays of numbers, and back. No kind of surface is named here."""

import dataclasses
from typing import Any

import numpy as np

from pyirs.model.layout import CASCADE, HOPS, LINK_AXES, SCALARS, Layout
from pyirs.model.realization import Realization
from pyirs.model.stations import StationModel
from pyirs.model.surfaces.base import Surface
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.model.wideband import Wideband
from pyirs.store.fields.packing import packed, unpacked_arrays
from pyirs.store.fields.variants import plain_name, stored_name
from pyirs.store.table import Array, corner, is_padding, trimmed

_FUNCTION = {"function": "not stored"}
_SURFACE_COLUMNS = ("surface_elements", "surface_bits", "surface_lossy")
OPTION_AXES = {
    **dict.fromkeys(("serving", "user_noise_w", "user_power_w", "user_antennas"), ("user",)),
    "service": ("user", "station"),
    "coupling": ("element", "other_element"),
    "assignment": ("subcarrier", "user"),
}


def _link_axes(link: str, several_antennas: bool, wideband: bool) -> tuple[str, ...]:
    rows = "user_antenna" if several_antennas or wideband else "user"
    return ("subcarrier",) * wideband + tuple(rows if axis == "user" else axis for axis in LINK_AXES[link])


CHANNEL_AXES = {
    **{
        stored_name(link, axes): axes
        for link in LINK_AXES
        for axes in (_link_axes(link, False, False), _link_axes(link, True, False), _link_axes(link, True, True))
    },
    **OPTION_AXES,
    **dict.fromkeys(_SURFACE_COLUMNS, ("surface",)),
}


def arguments_of(model: Any) -> dict[str, Any]:
    """What a surface's or a station's model was built from."""
    return {field.name: getattr(model, field.name) for field in dataclasses.fields(model) if field.init}


def channel_fields(realization: Realization) -> dict[str, Array]:
    """One station, equal noise and plain passive surfaces need only the fields of format version 1."""
    layout = Layout(realization)
    fields: dict[str, Any] = {stored_name(name, layout.axes(name)): link for name, link in layout.links.items()}
    fields |= layout.options | {"power_w": realization.power_w, "assignment": layout.assignment}
    fields["cyclic_prefix"] = realization.cyclic_prefix or None
    surfaces = realization.surfaces
    columns = np.array([(s.elements, s.bits or 0, s.amplitude is not None) for s in surfaces], np.int32).reshape(-1, 3)
    fields.update(zip(_SURFACE_COLUMNS, columns.T, strict=True))
    if np.ndim(realization.noise_w):
        fields.update(noise_w=np.nan, user_noise_w=realization.noise_w)
    if layout.several_stations or layout.is_uplink:
        fields |= packed("stations", tuple(map(arguments_of, realization.stations)))
    if not all(surface.by_phases and surface.station is None for surface in surfaces):
        fields |= packed("surfaces", tuple(map(describe_surface, surfaces)))
    arrays = {name: np.asarray(value) for name, value in fields.items() if value is not None}
    return {name: array.astype(np.int32) if array.dtype.kind in "bi" else array for name, array in arrays.items()}


def stored_realization(fields: dict[str, Array]) -> Realization:
    """The inverse of :func:`channel_fields`. The entries may be padded."""
    if np.isnan(fields["power_w"]):
        raise ValueError("this trial's channels are not stored: run it with Scenario(store='channels')")
    fields = {name: array[()] for name, array in unpacked_arrays(fields).items()}
    surfaces = _surfaces(fields)
    elements = sum(surface.elements for surface in surfaces)
    options: dict[str, Any] = {"surfaces": surfaces}
    for name in (*OPTION_AXES, *SCALARS, "noise_w"):
        if name in fields and not is_padding(name, fields[name]).all():
            options[name] = trimmed(name, fields[name], 0) if fields[name].ndim else fields[name].item()
    if "user_noise_w" in options:
        options["noise_w"] = options.pop("user_noise_w")
    if stations := fields.get("stations"):
        options["stations"] = [StationModel(**arguments) for arguments in stations]
    else:
        options["power_w"] = float(fields["power_w"])
    assignment, links = options.pop("assignment", None), _links(fields, elements)
    kind: Any = Wideband if links["direct"].ndim == 3 else Realization
    if links.keys() >= set(HOPS):
        realization = kind(*(links[name] for name in HOPS), **options)
    else:
        realization = kind.from_cascade(*(links[name] for name in CASCADE), **options)
    return realization if assignment is None else realization.assigned(assignment)


def _links(fields: dict[str, Array], elements: int) -> dict[str, Array]:
    """Those that this trial has, without their padding."""
    stored = {name: array for name, array in fields.items() if plain_name(name) in LINK_AXES}
    direct = next(array for name, array in stored.items() if plain_name(name) == "direct" and not np.isnan(array).all())
    *band, rows, antennas = trimmed("direct", direct, 0).shape
    sizes, links = {"user": rows, "antenna": antennas, "element": elements}, {}
    for name, array in stored.items():
        shape = (*band, *(sizes[axis] for axis in LINK_AXES[plain_name(name)]))
        if array.ndim == len(shape) and (link := array[corner(shape)]).shape == shape and not np.isnan(link).any():
            links[plain_name(name)] = link
    return links


def describe_surface(surface: Surface) -> dict[str, Any]:
    kind = surface.kind if type(surface) is Surface.kinds[surface.kind] else type(surface).__name__
    return {"kind": kind} | {name: _FUNCTION if callable(v) else v for name, v in arguments_of(surface).items()}


def _surfaces(fields: dict[str, Any]) -> list[Surface]:
    described = fields.get("surfaces")
    if described is None:
        columns = zip(*(fields[name].tolist() for name in _SURFACE_COLUMNS), strict=True)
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
