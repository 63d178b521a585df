"""Results for other programs: CSV for spreadsheets and data frames, .mat for MATLAB and Octave."""

import csv
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from pyirs.results.mat_labels import Label, encoded
from pyirs.results.optimizer_trials import Trials
from pyirs.store.fields.packing import unpacked_fields
from pyirs.store.file.disk import replace_file
from pyirs.store.sweep import Point
from pyirs.store.swept_values import value_text
from pyirs.store.table import (
    CHECKS,
    EAVESDROPPERS,
    IDLE,
    PENDING,
    RATE_SOURCE,
    RATE_SOURCES,
    SHARED,
    STATUSES,
    USEFUL_HZ,
    Array,
    Table,
    metric_field,
    padding,
)

_COLUMNS = ("num_users", "min_rate", "sum_rate", "power_w", "upper_bound", "seconds")
_OVER_USERS = ("mean_rate", "edge_rate", "worst_rate")
_IN_MBPS = ("min_rate", "sum_rate", "rates")
_INDICES = ("status", RATE_SOURCE, "designs/", "channels/serving", "station")  # whose integers count from 1 in MATLAB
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
        replace_file(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def _write_csv(table: Table, fixed: Point, path: Path) -> None:
    users = next(iter(table.arrays["rates"].values())).shape[2]
    measured = ["trial", "status", *_COLUMNS, *(f"rate_{user}" for user in range(users))]
    swept = [f"swept_{name}" if name in ("optimizer", *measured) else name for name in (*fixed, *table.grid.axes)]
    further = ["value", *[EAVESDROPPERS] * (EAVESDROPPERS in table.arrays), "point_worst_rate"]
    further += ["slots"] * bool(table.slots) + [
        name for name, _ in _optional_columns(table, next(iter(table.trials)), 0)
    ]
    for place in range(len(further)):
        while further[place] in ("optimizer", *swept, *measured, *further[:place]):
            further[place] = f"measured_{further[place]}"
    with path.open("w", newline="", encoding="utf-8-sig") as file:  # without the mark, Excel misreads "×"
        writer = csv.writer(file)
        writer.writerow(["optimizer", *map(_csv_value, swept), *measured, *map(_csv_value, further)])
        for name in table.trials:
            worst = np.ravel(Trials(table, name).worst_rate().value).tolist()
            for index, point in enumerate(table.grid):
                labels = [_csv_value(value) for value in (name, *fixed.values(), *point.values())]
                ending = [*_blanked([worst[index]]), *[table.slots] * bool(table.slots)]
                optional = [column for _, column in _optional_columns(table, name, index)]
                writer.writerows(
                    [*labels, *row, *ending, *(column[row[0]] for column in optional)]
                    for row in _csv_rows(table, name, index)
                )


def _csv_rows(table: Table, name: str, point: int) -> Iterator[list[Any]]:
    arrays = {field: by_name[name][point] for field, by_name in table.arrays.items() if name in by_name}
    run = np.flatnonzero(arrays["status"] != PENDING)
    for trials in np.array_split(run, len(run) // 10_000 + 1):
        numbers = np.column_stack([arrays[field][trials] for field in (*_COLUMNS, "rates", "value")])
        codes = arrays["status"][trials].tolist()
        for trial, code, (users, *row) in zip(trials.tolist(), codes, numbers.tolist(), strict=True):
            values = [trial, STATUSES[code], int(users), *_blanked(row)]
            if EAVESDROPPERS in arrays:
                values.append(_marked(arrays[EAVESDROPPERS][trial]))
            yield values


def _optional_columns(table: Table, name: str, point: int) -> Iterator[tuple[str, list[Any]]]:
    """Each one's heading, and its entry for every trial."""
    arrays = {field: by_name[name][point] for field, by_name in table.arrays.items() if name in by_name}
    if IDLE in arrays:
        yield IDLE, list(map(_marked, arrays[IDLE]))
    if RATE_SOURCE in arrays:
        yield RATE_SOURCE, [RATE_SOURCES[code] for code in table.rate_sources(name)[point]]
    numbers = [(field, arrays[field]) for field in (USEFUL_HZ, *CHECKS) if field in arrays]
    if USEFUL_HZ in arrays:
        mhz = arrays[USEFUL_HZ] / 1e6
        numbers += [(f"{field}_mbps", arrays[field] * mhz) for field in ("min_rate", "sum_rate")]
        numbers += [(f"rate_{user}_mbps", rates * mhz) for user, rates in enumerate(arrays["rates"].T)]
    numbers += [(metric, arrays[metric_field(metric)]) for metric in table.metrics]
    yield from ((heading, _blanked(column.tolist())) for heading, column in numbers)


def _marked(marks: Array) -> str:
    return " ".join(map(str, np.flatnonzero(marks == 1)))


def _blanked(numbers: list[float]) -> list[float | str]:
    return [number if number == number else "" for number in numbers]


def _csv_value(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return "'" + value
    return value_text(value) if value is None or isinstance(value, tuple) else value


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
    if table.slots:
        labels["slots"] = _label(table.slots)
    content: dict[str, Any] = {figure: _over_users(table, figure) for figure in _OVER_USERS}
    fields = unpacked_fields(table)
    if table.metrics:
        labels["metric_names"] = _label(tuple(table.metrics))
        labels["metric_fields"] = _label(tuple(metric_field(name).partition("/")[2] for name in table.metrics))
    if RATE_SOURCE in fields:
        labels["rate_sources"] = _label(RATE_SOURCES)
        fields[RATE_SOURCE] = {name: table.rate_sources(name) for name in table.trials}
    if USEFUL_HZ in fields:
        content |= {f"{figure}_mbps": _over_users(table, figure, mbps=True) for figure in _OVER_USERS}
        for field in _IN_MBPS:
            fields[f"{field}_mbps"] = {
                name: (fields[field][name].T * hz.T).T / 1e6 for name, hz in fields[USEFUL_HZ].items()
            }
    for name, arrays in fields.items():
        if name != "stored":
            group, _, field = name.replace(".", "_").rpartition("/")
            (content.setdefault(group, {}) if group else content)[field] = _for_matlab(
                _dense(table, name, arrays), name
            )
    for name, value in content.items():
        if _bytes(value) >= _MAT_BYTES:
            raise ValueError(f"{name} is past the 2 GiB limit of a .mat variable: select a part, or use h5read")
    with path.open("wb") as file:
        savemat(file, content, long_field_names=True)
        file.writelines(encoded(name, value) for name, value in labels.items())


def _over_users(table: Table, figure: str, *, mbps: bool = False) -> Array:
    """(optimizer, sweep, 3): the figure, and the ends of its interval."""
    estimates = (getattr(Trials(table, name), figure)(mbps=mbps) for name in table.trials)
    return np.array([np.stack([each.value, each.low, each.high], -1) for each in estimates])


def _for_matlab(value: Any, name: str) -> Any:
    """Nested lists become cell arrays, dicts structs, and integers doubles: MATLAB rounds what integers touch."""
    if value is None:
        return np.empty((0, 0))
    if isinstance(value, dict):
        return {key: _for_matlab(part, key) for key, part in value.items()}
    if isinstance(value, tuple | list) and not (value and all(isinstance(part, Number) for part in value)):
        value = np.fromiter(value, object, len(value))
    array = np.asarray(value)
    if array.dtype == object:
        return np.fromiter((_for_matlab(part, name) for part in array.flat), object, array.size).reshape(array.shape)
    if name == "designs/streams":  # stored as floats, since -1 is no padding there
        return array + 1
    return np.where(array < 0, np.nan, array + float(name.startswith(_INDICES))) if array.dtype.kind == "i" else array


def _bytes(value: Any) -> int:
    if isinstance(value, dict):
        return sum(map(_bytes, value.values()))
    return sum(map(_bytes, value.flat)) if value.dtype == object else value.nbytes + 64


def _dense(table: Table, name: str, arrays: dict[str, Array]) -> Array:
    """In the shape that the field has in the results file."""
    sample = next(iter(arrays.values()))
    tail = (max(table.trials.values()), *sample.shape[2:])
    shape = (len(arrays), table.grid.size, *tail)
    dense = np.empty(shape, object) if sample.dtype == object else padding(name, shape, sample.dtype)
    for part, array in zip(dense, arrays.values(), strict=True):
        part[:, : array.shape[1]] = array
    return dense.reshape(*[len(arrays)] * (SHARED not in arrays), *table.grid.shape, *tail)


def _label(value: Any) -> Label:
    """Numbers as a row, None as ``[]``, and any other tuple as a cell array."""
    if isinstance(value, str):
        return value
    items = value if isinstance(value, tuple) else () if value is None else (value,)
    if value is None or (items and all(isinstance(item, int | float) for item in items)):
        return np.array(items, float)
    return [_label(item) for item in items]
