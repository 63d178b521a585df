"""Reads a results file with its journal. Every later release must go on reading every version."""

import errno
import json
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pyirs import _checks
from pyirs._hdf5 import check_size, open_checked, raise_system_error
from pyirs.store.file.migration import from_version_1
from pyirs.store.file.paths import journal_folder
from pyirs.store.file.writing import FORMAT, VERSION
from pyirs.store.sweep import Grid
from pyirs.store.table import (
    CORE,
    MAX_BYTES,
    OPTIONAL,
    SHARED,
    STATUSES,
    Array,
    Table,
    TrialKey,
    check_room,
    metric_field,
)

_MAX_RECORD_BYTES = 2**30
_STALE_PAUSES = (0.05, 0.2, 0.5)  # seconds


class _Refusal(ValueError):
    """Its message is finished."""


def read(path: Path, *, extras: bool = True) -> Table:
    """All that is safely stored, also while a run writes. ``extras`` are the designs, channels and histories."""
    for pause in _STALE_PAUSES:
        try:
            return _read(path, extras)
        except OSError as error:
            if error.errno != errno.ESTALE:  # NFS says so when a run on another host has just replaced the file
                raise
        time.sleep(pause)
    return _read(path, extras)


def _read(path: Path, extras: bool) -> Table:
    while True:
        with _opened(path) as file:
            manifest = _json(file, "record/manifest")
            table = _table(file, manifest, extras)
        try:
            for entry in _entries(path, manifest["generation"]):
                _apply(entry, table, extras)
        except FileNotFoundError:
            pass  # a run has merged its journal meanwhile, so the check below starts over
        with _opened(path) as file:
            if _json(file, "record/manifest")["generation"] == manifest["generation"]:
                if file.attrs["format_version"] == 1:
                    from_version_1(table)
                return table


@contextmanager
def _opened(path: Path, kind: str = FORMAT) -> Iterator[h5py.File]:
    with open_checked(path) as file:
        try:
            mark = file.attrs.get("format")
            if not isinstance(mark, str | bytes) or mark not in (kind, kind.encode()):
                raise _Refusal(f"{path} is a foreign file, HDF5 but not a pyirs campaign: check the path")
            version = _checks.count("format_version", file.attrs["format_version"])
            if version > VERSION:
                raise _Refusal(
                    f"{path} is from a newer pyirs: it has format version {version}, and this release reads up to "
                    f"{VERSION}. Upgrade pyirs"
                )
            yield file
        except _Refusal as refusal:
            raise ValueError(str(refusal)) from None
        except (OSError, RuntimeError, LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise_system_error(error, path)
            remedy = "restore it from a copy" if kind == FORMAT else "delete it, and its trials are run again"
            raise ValueError(f"{path} is damaged ({error}): {remedy}") from None


def _table(file: h5py.File, manifest: dict[str, Any], extras: bool) -> Table:
    grid = Grid({axis["name"]: axis["values"] for axis in manifest["sweep"]})
    trials = {str(entry["name"]): _checks.count("trials", entry["trials"]) for entry in manifest["optimizers"]}
    leading = (len(trials), *grid.shape, max(trials.values()))
    core = [name for name in CORE if name != "value" or file.attrs["format_version"] > 1]
    fields = {name: file[name] for name in [*core, *_further_fields(file, extras)]}
    tails, size = {}, 0
    for name, dataset in fields.items():
        shared = name.startswith("channels/")
        tails[name] = dataset.shape[len(leading) - shared :]
        if dataset.shape != (*leading[shared:], *tails[name]) or (
            name in CORE and len(tails[name]) != (name == "rates")
        ):
            raise ValueError(f"{name} has the shape {dataset.shape}")
        size += dataset.nbytes if shared else dataset.nbytes // (leading[0] * leading[-1]) * sum(trials.values())
    check_room(size)
    slots = None if manifest.get("slots") is None else _checks.count("slots", manifest["slots"])
    table = Table.blank(_checks.count("seed", manifest["seed"], least=0), grid, trials, slots)
    for name, dataset in fields.items():
        table.reserve(name, tails[name], _dtype(name, dataset))
        for number, (owner, array) in enumerate(table.arrays[name].items()):
            where = (*[number] * (owner != SHARED), *[slice(None)] * len(grid.shape), slice(array.shape[1]))
            if array.size:
                array[...] = _numbers(dataset[where]).reshape(array.shape)
    for status in table.arrays["status"].values():
        if status.min() < 0 or status.max() >= len(STATUSES):
            raise ValueError("a status is unknown")
    table.scenes = _texts(_json(file, "record/scenes"), grid.size)
    by_optimizer = zip(trials, _json(file, "record/settings"), strict=True)
    table.settings = {name: _texts(records, grid.size) for name, records in by_optimizer}
    table.runs, table.finished = [dict(run) for run in manifest["runs"]], bool(manifest["finished"])
    for name, field in manifest.get("declared", {}).items():
        table.declared[name] = {"axes": list(field["axes"]), "type": str(field["type"])}
    table.metrics = {str(entry["name"]): json.dumps(entry["function"]) for entry in manifest.get("metrics", ())}
    if any(metric_field(name) not in table.arrays for name in table.metrics):
        raise ValueError("a metric is missing")
    table.errors = _errors(file, table)
    return table


def _further_fields(group: h5py.Group, extras: bool) -> list[str]:
    names = [*OPTIONAL, *_members(group, "metrics")]
    if extras:
        names += ["history", *_members(group, "designs"), *_members(group, "channels")]
    return [name for name in names if name in group and not group[name].is_scale]


def _members(parent: h5py.Group, kind: str) -> list[str]:
    """In an older file, a swept name's axis may have the name of a newer group."""
    group = parent.get(kind)
    return [f"{kind}/{name}" for name in group] if isinstance(group, h5py.Group) else []


def _entries(path: Path, generation: str) -> list[Path]:
    """Entries of another generation are in the file already, or belong to a file that is gone."""
    pattern = re.compile(re.escape(str(generation)) + r"-\d{9}\.h5")
    return sorted(entry for entry in journal_folder(path).iterdir() if pattern.fullmatch(entry.name))


def _apply(entry: Path, table: Table, extras: bool) -> None:
    with _opened(entry, "pyirs-journal") as file:
        errors = _errors(file, table)
        for number, group in file["rows"].items():
            owner = SHARED if number == "shared" else list(table.trials)[int(number)]
            names = [name for name in ("point", "trial", *CORE) if name in group]
            names += _further_fields(group, extras)
            table.put(owner, {name: _numbers(_whole(group[name], MAX_BYTES)) for name in names}, errors)


def _errors(file: h5py.File, table: Table) -> dict[TrialKey, str]:
    if "failures" not in file:
        return {}
    names = list(table.trials)
    texts = list(map(str, _json(file, "failures/tracebacks")))
    keys = _whole(file["failures/cells"], _MAX_RECORD_BYTES)
    if not ((keys >= 0) & (keys < [len(names), table.grid.size, max(table.trials.values()), len(texts)])).all():
        raise ValueError("a failure lies outside the campaign")
    return {(names[number], point, trial): texts[text] for number, point, trial, text in keys.tolist()}


def _dtype(name: str, dataset: h5py.Dataset) -> np.dtype[Any]:
    if dataset.chunks and np.prod(dataset.chunks, dtype=float) * dataset.dtype.itemsize > _MAX_RECORD_BYTES:
        raise ValueError(f"{name} has chunks of shape {dataset.chunks}")
    dtype = _numbers(np.empty(0, dataset.dtype)).dtype
    if dtype.kind not in "ifc" or (name in CORE and dtype.kind != np.dtype(CORE[name]).kind):
        raise ValueError(f"{name} holds {dtype}")
    return dtype.newbyteorder("=")


def _numbers(array: Array) -> Array:
    return array.view(complex) if array.dtype == [("r", "f8"), ("i", "f8")] else array


def _whole(dataset: h5py.Dataset, limit_bytes: int) -> Array:
    check_size(dataset, limit_bytes)
    return dataset[()]


def _json(file: h5py.File, name: str) -> Any:
    return json.loads(_whole(file[name], _MAX_RECORD_BYTES).tobytes())


def _texts(records: list[Any], count: int) -> list[str]:
    if len(records) != count:
        raise ValueError(f"it describes {len(records)} points of {count}")
    return ["" if record is None else json.dumps(record) for record in records]
