"""Results for other programs: CSV for spreadsheets and data frames, .mat for MATLAB and Octave."""

import csv
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pyirs.results.mat_labels import Label, encoded
from pyirs.store.cells import PENDING, SHARED, STATUSES, Array, Table, padding
from pyirs.store.sweep import Point

_COLUMNS = ("num_users", "min_rate", "sum_rate", "power_w", "upper_bound", "seconds")
_MAT_BYTES = 2**31


def export(table: Table, fixed: Point, path: Path, overwrite: bool) -> None:
    writer = {".csv": _write_csv, ".mat": _write_mat}.get(path.suffix.lower())
    if writer is None:
        raise ValueError(f"{path} has no known format: end its name in .csv or .mat")
    with new_file(path, overwrite) as temporary:
        writer(table, fixed, temporary)


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """A name to write under. The file gets the name ``path`` once it is whole."""
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists: choose another name, or give overwrite=True (--force in a shell)")
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _write_csv(table: Table, fixed: Point, path: Path) -> None:
    users = next(iter(table.arrays["rates"].values())).shape[2]
    measured = ["trial", "status", *_COLUMNS, *(f"rate_{user}" for user in range(users))]
    swept = [f"swept_{name}" if name in ("optimizer", *measured) else name for name in (*fixed, *table.grid.axes)]
    with path.open("w", newline="", encoding="utf-8-sig") as stream:  # without the mark, Excel misreads "×"
        writer = csv.writer(stream)
        writer.writerow(["optimizer", *map(_cell, swept), *measured])
        for name in table.trials:
            for index, point in enumerate(table.grid):
                labels = [_cell(value) for value in (name, *fixed.values(), *point.values())]
                writer.writerows([*labels, *row] for row in _csv_rows(table, name, index))


def _csv_rows(table: Table, name: str, point: int) -> Iterator[list[Any]]:
    status = table.arrays["status"][name][point]
    run = np.flatnonzero(status != PENDING)
    for trials in np.array_split(run, len(run) // 10_000 + 1):
        numbers = np.column_stack([table.arrays[field][name][point, trials] for field in (*_COLUMNS, "rates")])
        for trial, code, (users, *row) in zip(trials.tolist(), status[trials].tolist(), numbers.tolist(), strict=True):
            yield [trial, STATUSES[code], int(users), *(number if number == number else "" for number in row)]


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return "'" + value
    return "None" if value is None else value


def _write_mat(table: Table, fixed: Point, path: Path) -> None:
    from scipy.io import savemat

    axes = table.grid.axes
    labels = {
        "optimizers": _label(tuple(table.trials)),
        "sweep_names": _label(tuple(axes)),
        "sweep_values": [_label(values) for values in axes.values()],
        "statuses": _label(STATUSES),
        "seed": _label(table.seed if table.seed < 2**53 else str(table.seed)),
    }
    if fixed:
        labels |= {"fixed_names": _label(tuple(fixed)), "fixed_values": [_label(value) for value in fixed.values()]}
    content: dict[str, Any] = {}
    for name in table.arrays.keys() - {"stored"}:
        array = _dense(table, name)
        if array.dtype.kind == "i":  # MATLAB's integers round what they are mixed with, and it counts from 1
            array = np.where(array < 0, np.nan, array + float(name in ("status", "designs/order")))
        group, _, field = name.rpartition("/")
        (content.setdefault(group, {}) if group else content)[field] = array
    for name, value in content.items():
        parts = value.values() if isinstance(value, dict) else [value]
        if sum(getattr(part, "nbytes", 0) for part in parts) >= _MAT_BYTES:
            raise ValueError(f"{name} is past the 2 GiB limit of a .mat variable: select a part, or use h5read")
    with path.open("wb") as stream:
        savemat(stream, content, long_field_names=True)
        stream.writelines(encoded(name, value) for name, value in labels.items())


def _dense(table: Table, name: str) -> Array:
    """In the shape that the field has in the results file."""
    arrays = table.arrays[name]
    sample = next(iter(arrays.values()))
    tail = (max(table.trials.values()), *sample.shape[2:])
    dense = padding(name, (len(arrays), table.grid.size, *tail), sample.dtype)
    for part, array in zip(dense, arrays.values(), strict=True):
        part[:, : array.shape[1]] = array
    return dense.reshape(*[len(arrays)] * (SHARED not in arrays), *table.grid.shape, *tail)


def _label(value: Any) -> Label:
    """Numbers as a row, None as ``[]``, and any other tuple as cells."""
    if isinstance(value, str):
        return value
    items = value if isinstance(value, tuple) else () if value is None else (value,)
    if value is None or (items and all(isinstance(item, int | float) for item in items)):
        return np.array(items, float)
    return [_label(item) for item in items]
