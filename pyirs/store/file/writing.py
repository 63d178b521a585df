"""Builds the bytes of a results file and of a journal entry. docs/file-format.md is the specification."""

import io
import json
import math
from typing import Any

import h5py
import numpy as np

import pyirs
from pyirs.model.solution import OMASolution, RSMASolution
from pyirs.store.fields.channels import CHANNEL_AXES
from pyirs.store.swept_values import Value, is_number
from pyirs.store.table import (
    CORE,
    MARKS,
    OPTIONAL,
    RATE_SOURCE,
    RATE_SOURCES,
    SHARED,
    STATUSES,
    STORABLE,
    USEFUL_HZ,
    Array,
    Rows,
    Table,
    TrialKey,
    fill_value,
    is_padding,
    metric_field,
)

FORMAT = "pyirs-results"
VERSION = 3
_CHUNK_BYTES = 2**18
_RESERVED = {*CORE, *OPTIONAL, "optimizer", "trial", "user", "iteration", "history"}
_RESERVED |= {"designs", "channels", "metrics", "failures", "record"}
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."  # netCDF-4's mark for an axis without labels
_UNITS = {"power_w": "W", "noise_w": "W", "user_noise_w": "W", "seconds": "s", "phases": "rad", "slot_phases": "rad"}
_UNITS |= {"user_power_w": "W", "bandwidth_hz": "Hz", USEFUL_HZ: "Hz"}
_UNITS |= dict.fromkeys(("min_rate", "sum_rate", "rates", "upper_bound"), "bit/s/Hz")
_AXES: dict[str, tuple[str, ...]] = {**dict.fromkeys(("rates", *MARKS), ("user",)), "history": ("iteration",)}
_AXES |= {f"channels/{name}": axes for name, axes in CHANNEL_AXES.items()}
# Older files hold no declarations.
_AXES |= {f"designs/{name}": axes for name, axes in (OMASolution.design_axes | RSMASolution.design_axes).items()}


def results_file(table: Table, generation: str) -> memoryview:
    buffer = io.BytesIO()
    with _create(buffer, FORMAT) as file:
        file.attrs.update(seed=table.seed if table.seed < 2**63 else str(table.seed), pyirs_version=pyirs.__version__)
        names = _axis_names(list(table.grid.axes))
        axes = [_labelled(file, "optimizer", _text(list(table.trials)))]
        axes += [_labelled(file, names[name], _labels(values)) for name, values in table.grid.axes.items()]
        axes += [_labelled(file, "trial", np.arange(max(table.trials.values()), dtype=np.int32))]
        for name in sorted(table.arrays, key=lambda name: (name not in CORE, name)):
            _write_field(file, table, name, axes)
        file["status"].attrs.update(flag_values=np.arange(5, dtype=np.int8), flag_meanings=" ".join(STATUSES))
        file["stored"].attrs.update(
            flag_masks=np.array([*STORABLE.values()], np.int8), flag_meanings=" ".join(STORABLE)
        )
        if RATE_SOURCE in table.arrays:
            file[RATE_SOURCE].attrs.update(
                flag_values=np.arange(3, dtype=np.int8), flag_meanings=" ".join(RATE_SOURCES)
            )
        _write_failures(file, table, table.errors)
        _write_record(file.create_group("record"), table, names, generation)
    return buffer.getbuffer()


def journal_entry(table: Table, rows: dict[str, Rows], errors: dict[TrialKey, str]) -> memoryview:
    buffer = io.BytesIO()
    with _create(buffer, "pyirs-journal") as file:
        numbers = {name: str(number) for number, name in enumerate(table.trials)} | {SHARED: "shared"}
        for owner, fields in rows.items():
            for name, values in fields.items():
                file.create_dataset(f"rows/{numbers[owner]}/{name}", data=_pinned(values), fletcher32=values.size > 0)
        _write_failures(file, table, errors)
    return buffer.getbuffer()


def _create(buffer: io.BytesIO, kind: str) -> h5py.File:
    file = h5py.File(buffer, "w", libver=("v108", "v108"))  # checksums on metadata, and any HDF5 since 2008 reads it
    file.attrs.update(format=np.bytes_(kind), format_version=VERSION)
    return file


def _write_field(file: h5py.File, table: Table, path: str, axes: list[h5py.Dataset]) -> None:
    arrays = table.arrays[path]
    sample = next(iter(arrays.values()))
    tail, shared = sample.shape[2:], SHARED in arrays
    axes = axes[shared:]
    shape = (*(len(axis) for axis in axes), *tail)
    fill = _pinned(np.array([fill_value(path, sample.dtype)], sample.dtype))
    options: dict[str, Any] = {}
    if all(shape):
        options = {"chunks": _chunks(shape, sample.itemsize, not shared), "fletcher32": True}
        options |= {} if path in CORE else {"compression": "gzip", "compression_opts": 1}
    dataset = file.create_dataset(path, shape, fill.dtype, fillvalue=fill, **options)
    for number, owner in enumerate(table.owners(path)):
        array = arrays[owner]
        if not is_padding(path, array).all():
            where = (*[number] * (not shared), *[slice(None)] * len(table.grid.shape), slice(array.shape[1]))
            dataset[where] = _pinned(array).reshape(*table.grid.shape, *array.shape[1:])
    name = path.rpartition("/")[2]
    if name in _UNITS and not path.startswith("metrics/"):
        dataset.attrs["units"] = _UNITS[name]
    known = _AXES.get(path) or table.declared.get(name, {}).get("axes", ())
    fits = len(known) == len(tail) and all(isinstance(axis, str) and axis.isidentifier() for axis in known)
    labels = known if fits else [f"{name}_axis{axis}" for axis in range(len(tail))]
    taken = {axis.name[1:] for axis in axes} | {field.rpartition("/")[2] for field in table.arrays}
    inner = [_bare(dataset.parent, label, size, taken) for label, size in zip(labels, tail, strict=True)]
    for dimension, axis in zip(dataset.dims, axes + inner, strict=True):
        dimension.attach_scale(axis)


def _chunks(shape: tuple[int, ...], itemsize: int, by_optimizer: bool) -> tuple[int, ...]:
    """Filled from the last axis, in even parts, and never across optimizers: what one has not run takes no room."""
    room, chunks = _CHUNK_BYTES // itemsize, []
    for size in reversed(shape[by_optimizer:]):
        chunks.append(math.ceil(size / math.ceil(size / max(room, 1))))
        room //= chunks[-1]
    return (*[1] * by_optimizer, *reversed(chunks))


def _axis_names(swept: list[str]) -> dict[str, str]:
    """Each swept name's dataset: the name itself, unless the format uses it or it is no identifier."""
    names: dict[str, str] = {}
    for number, name in enumerate(swept):
        chosen = name if name.isidentifier() else f"sweep_{number}"
        while chosen in _RESERVED or chosen in names.values() or (chosen != name and chosen in swept):
            chosen = f"swept_{chosen}"
        names[name] = chosen
    return names


def _labels(values: tuple[Value, ...]) -> Array:
    numbers = np.array(values) if all(map(is_number, values)) else None
    return numbers if numbers is not None and numbers.dtype.kind in "if" else _text(list(map(str, values)))


def _labelled(file: h5py.File, name: str, labels: Array) -> h5py.Dataset:
    options = {"compression": "gzip", "shuffle": True} if name == "trial" else {}
    axis = file.create_dataset(name, data=labels, **options)
    axis.make_scale(name)
    return axis


def _bare(group: h5py.Group, name: str, size: int, taken: set[str]) -> h5py.Dataset:
    while name in taken or (name in group and group[name].shape != (size,)):
        name += "_"
    if name not in group:
        group.create_dataset(name, (size,), "f4").make_scale(f"{_BARE_DIMENSION}{size:10}")
    return group[name]


def _write_failures(file: h5py.File, table: Table, errors: dict[TrialKey, str]) -> None:
    if errors:
        numbers = {name: number for number, name in enumerate(table.trials)}
        texts = {text: number for number, text in enumerate(dict.fromkeys(errors.values()))}
        keys = sorted((numbers[name], point, trial, texts[text]) for (name, point, trial), text in errors.items())
        _write_plain(file.require_group("failures"), "cells", np.array(keys, np.int64))
        _write_json(file["failures"], "tracebacks", json.dumps(list(texts)))


def _write_record(group: h5py.Group, table: Table, names: dict[str, str], generation: str) -> None:
    manifest = {
        "seed": table.seed,
        "slots": table.slots,
        "sweep": [{"name": name, "axis": names[name], "values": values} for name, values in table.grid.axes.items()],
        "optimizers": [{"name": name, "trials": trials} for name, trials in table.trials.items()],
        "declared": dict(sorted(table.declared.items())),
        "metrics": [
            {"name": name, "dataset": metric_field(name), "function": json.loads(record)}
            for name, record in table.metrics.items()
        ],
        "finished": table.finished,
        "generation": generation,
        "runs": table.runs,
    }
    _write_json(group, "manifest", json.dumps(manifest, indent=1))
    _write_json(group, "scenes", _json_list(table.scenes))
    _write_json(group, "settings", _json_list([_json_list(table.settings[name]) for name in table.trials]))


def _json_list(items: list[str]) -> str:
    return "[" + ",".join(item or "null" for item in items) + "]"


def _write_json(group: h5py.Group, name: str, text: str) -> None:
    """As bytes: HDF5's strings of variable length have no checksum, and one wrong bit in them can hang it."""
    _write_plain(group, name, np.frombuffer(text.encode(), np.uint8))


def _write_plain(group: h5py.Group, name: str, values: Array) -> None:
    dataset = group.create_dataset(name, data=values, compression="gzip", fletcher32=True)
    for axis, size in enumerate(values.shape):  # xarray needs these to open the file as a tree
        dataset.dims[axis].attach_scale(_bare(group, f"{name}_axis{axis}", size, set()))


def _text(items: list[str]) -> Array:
    return np.array(items, h5py.string_dtype())


def _pinned(array: Array) -> Array:
    """Complex numbers as the members ``r`` and ``i``, whatever h5py is configured to call them."""
    return np.ascontiguousarray(array).view([("r", "f8"), ("i", "f8")]) if array.dtype.kind == "c" else array
