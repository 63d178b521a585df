"""A campaign in memory: each optimizer's result for each trial at each point."""

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyirs.store.sweep import Grid

STATUSES = ("pending", "converged", "max_iterations", "infeasible", "failed")
PENDING, CONVERGED, MAX_ITERATIONS, INFEASIBLE, FAILED = range(5)
STORABLE = {"designs": 1, "channels": 2, "histories": 4}  # the bits of a trial's "stored"
CORE: dict[str, type] = {
    **dict.fromkeys(("min_rate", "sum_rate", "value", "rates", "power_w", "upper_bound", "seconds"), np.float64),
    "num_users": np.int32,
    "stored": np.int8,
    "status": np.int8,
}
# Fields that exist only where a trial has them.
EAVESDROPPERS, IDLE = MARKS = "eavesdroppers", "idle"  # by user: 1 for those that count in no rate statistic
USEFUL_HZ = "useful_bandwidth_hz"  # less the cyclic prefix
RATE_SOURCE = "rate_source"  # an index into RATE_SOURCES
RATE_SOURCES = ("scored", "adjusted", "reported")
SCORED, ADJUSTED, REPORTED = range(3)
CHECK_EFFORT, CHECKED_VALUE, SHORTFALL = CHECKS = "check_effort", "checked_value", "shortfall"
OPTIONAL = (*MARKS, USEFUL_HZ, RATE_SOURCE, *CHECKS)
SHARED = ""  # owns the channels, which belong to no one optimizer
MAX_BYTES = 8 * 2**30

Array: TypeAlias = NDArray[Any]
TrialKey: TypeAlias = tuple[str, int, int]  # optimizer, point, trial
Rows: TypeAlias = dict[str, Array]  # "point", "trial" and fields, each with one entry per trial
Declared: TypeAlias = dict[str, dict[str, Any]]  # by field of a design: its "axes", and NumPy's letter for its "type"


@dataclass
class Table:
    """``arrays[field][owner]`` has the shape (points, the owner's trials, ...), padded alike for all owners."""

    seed: int
    grid: Grid
    trials: dict[str, int]
    scenes: list[str]  # by point; "" where none is known
    settings: dict[str, list[str]]  # by optimizer, then point
    slots: int | None = None  # of each trial, where that is a drop
    runs: list[dict[str, Any]] = field(default_factory=list)
    finished: bool = False
    arrays: dict[str, dict[str, Array]] = field(default_factory=dict)
    errors: dict[TrialKey, str] = field(default_factory=dict)
    declared: Declared = field(default_factory=dict)
    metrics: dict[str, str] = field(default_factory=dict)  # the record of each one's function

    @classmethod
    def blank(cls, seed: int, grid: Grid, trials: dict[str, int], slots: int | None) -> "Table":
        table = cls(seed, grid, dict(trials), [""] * grid.size, {name: [""] * grid.size for name in trials}, slots)
        for name, dtype in CORE.items():
            table.reserve(name, (1,) if name == "rates" else (), np.dtype(dtype))
        return table

    def owners(self, name: str) -> dict[str, int]:
        """Who has this field, and for how many trials."""
        return {SHARED: max(self.trials.values())} if name.startswith("channels/") else self.trials

    def solved(self, optimizer: str) -> Array:
        """(points, trials): where this optimizer returned a design."""
        status = self.arrays["status"][optimizer]
        return (status != PENDING) & (status != FAILED)

    def rate_sources(self, optimizer: str) -> Array:
        """(points, trials) indices into ``RATE_SOURCES``."""
        if RATE_SOURCE in self.arrays:
            return np.maximum(self.arrays[RATE_SOURCE][optimizer], SCORED)
        return np.broadcast_to(SCORED, self.arrays["status"][optimizer].shape)

    def reserve(self, name: str, tail: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        """Makes room in a field for entries of this shape and type."""
        old = self.arrays.get(name, {})
        if old:
            sample = next(iter(old.values()))
            if sample.ndim - 2 != len(tail):
                raise ValueError(f"{name} has the shapes {sample.shape[2:]} and {tail}: keep to one number of axes")
            tail, dtype = tuple(map(max, sample.shape[2:], tail)), np.promote_types(sample.dtype, dtype)
            if (tail, dtype) == (sample.shape[2:], sample.dtype):
                return
        others = sum(array.nbytes for key, arrays in self.arrays.items() if key != name for array in arrays.values())
        check_room(others + self.grid.size * sum(self.owners(name).values()) * math.prod(tail) * dtype.itemsize)
        new = {owner: padding(name, (self.grid.size, n, *tail), dtype) for owner, n in self.owners(name).items()}
        for owner, array in old.items():
            new[owner][corner(array.shape)] = array
        self.arrays[name] = new

    def put(self, owner: str, rows: Rows, errors: dict[TrialKey, str]) -> None:
        """Enters results. The status goes last, so that an interrupt leaves no trial half done."""
        if "status" in rows:
            rows = self._note_errors(owner, rows, errors)
        where = rows["point"], rows["trial"]
        for name in sorted(rows.keys() - {"point", "trial"}, key=lambda name: (name == "status", name == "stored")):
            values = rows[name]
            self.reserve(name, values.shape[1:], values.dtype)
            array = self.arrays[name][owner]
            if array.shape[2:] != values.shape[1:]:
                array[where] = fill_value(name, array.dtype)
            array[:, :, *corner(values.shape[1:])][where] = values

    def _note_errors(self, owner: str, rows: Rows, errors: dict[TrialKey, str]) -> Rows:
        """Returns the rows to enter. A solved trial that is run again, to store more, survives a failure."""
        before, failed = self.arrays["status"][owner][rows["point"], rows["trial"]], rows["status"] == FAILED
        kept = ~failed | (before == PENDING) | (before == FAILED)
        for index in np.flatnonzero(kept & (failed | (before == FAILED))).tolist():
            key = owner, int(rows["point"][index]), int(rows["trial"][index])
            if failed[index]:
                self.errors[key] = errors[key]
            else:
                self.errors.pop(key, None)
        return rows if kept.all() else {name: values[kept] for name, values in rows.items()}

    def reshaped(self, grid: Grid, trials: dict[str, int]) -> "Table":
        """The trials of this table that lie on another grid, with other optimizers and trials. The rest are pending."""
        sources = self.grid.locate(grid)
        if np.array_equal(sources, np.arange(self.grid.size)) and list(trials.items()) == list(self.trials.items()):
            return replace(self, grid=grid)
        new = replace(Table.blank(self.seed, grid, trials, self.slots), runs=list(self.runs), finished=self.finished)
        new.declared, new.metrics = dict(self.declared), dict(self.metrics)
        moves = {source: target for target, source in enumerate(sources.tolist()) if source >= 0}
        for name, arrays in self.arrays.items():
            for owner, array in arrays.items():
                if owner in new.owners(name):
                    new.reserve(name, array.shape[2:], array.dtype)
                    count = min(array.shape[1], new.owners(name)[owner])
                    new.arrays[name][owner][sources >= 0, :count] = array[sources[sources >= 0], :count]
        for source, target in moves.items():
            new.scenes[target] = self.scenes[source]
            for optimizer in trials.keys() & self.trials.keys():
                new.settings[optimizer][target] = self.settings[optimizer][source]
        for (optimizer, point, trial), text in self.errors.items():
            if point in moves and trial < trials.get(optimizer, 0):
                new.errors[optimizer, moves[point], trial] = text
        return new


def metric_field(metric: str) -> str:
    """Under its own name, if HDF5, netCDF and MATLAB all take that."""
    is_plain = re.fullmatch(r"[A-Za-z]\w{0,59}", metric, re.ASCII)
    return f"metrics/{metric if is_plain else 'metric_' + hashlib.sha256(metric.encode()).hexdigest()[:12]}"


def check_room(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"these results take {size / 2**30:.3g} GiB, past the limit of {MAX_BYTES // 2**30} GiB for one campaign: "
            "lower trials, store less, or split the sweep over several files"
        )


def fill_value(name: str, dtype: np.dtype[Any]) -> Any:
    if dtype.kind == "i":
        return 0 if name in CORE else -1
    return complex(np.nan, np.nan) if dtype.kind == "c" else np.nan


def padding(name: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    return np.full(shape, fill_value(name, dtype), dtype)


def is_padding(name: str, array: Array) -> Array:
    return array == fill_value(name, array.dtype) if array.dtype.kind == "i" else np.isnan(array)


def corner(shape: Sequence[int]) -> tuple[slice, ...]:
    return tuple(map(slice, shape))


def trimmed(name: str, array: Array, leading: int) -> Array:
    """A view without the padding that all entries share, along the axes after the first ``leading``."""
    if array.ndim == leading:
        return array
    used = np.argwhere(~is_padding(name, array).all(axis=tuple(range(leading))))
    return array[corner([*array.shape[:leading], *used.max(axis=0, initial=-1) + 1])]


def join(parts: Sequence[Rows]) -> Rows:
    """One set of rows from several, padded where they differ in their fields or shapes."""
    edges = np.cumsum([0, *(len(part["trial"]) for part in parts)]).tolist()
    joined = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        present = [(start, part[name]) for start, part in zip(edges, parts, strict=False) if name in part]
        tail = tuple(map(max, zip(*(values.shape[1:] for _, values in present), strict=True)))
        joined[name] = padding(name, (edges[-1], *tail), np.result_type(*{values.dtype for _, values in present}))
        for start, values in present:
            joined[name][start:][corner(values.shape)] = values
    return joined
