"""Turns solutions into rows of a table. To store one more thing per trial, start here."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.store.fields.packing import packed, unpacked_arrays
from pyirs.store.fields.variants import plain_name, stored_name
from pyirs.store.table import (
    CORE,
    EAVESDROPPERS,
    FAILED,
    IDLE,
    RATE_SOURCE,
    RATE_SOURCES,
    STATUSES,
    STORABLE,
    USEFUL_HZ,
    Array,
    Declared,
    Rows,
    TrialKey,
    is_padding,
    join,
    trimmed,
)

_CODES = {status: code for code, status in enumerate(STATUSES)}
_SCALARS = ("trial", "min_rate", "sum_rate", "value", "power_w", "upper_bound", "seconds", "num_users", "status")
_WHOLE_TYPES = {"b": bool, "i": int, "u": int}  # stored as floats, which can be padded whatever their values
_NO_RATES = np.empty(0)


class Collector:
    """One optimizer's results at one point. It does little per trial, since a fast trial takes microseconds."""

    def __init__(self, name: str, point: int, store: tuple[str, ...]) -> None:
        self.name, self.point, self.store = name, point, store
        self.errors: dict[TrialKey, str] = {}
        self.declared: Declared = {}
        self._scalars: list[tuple[float | None, ...]] = []
        self._rates: list[Array] = []
        self._marks: dict[str, dict[int, Sequence[int]]] = defaultdict(dict)  # by field, then row
        self._figures: dict[str, dict[int, float]] = defaultdict(dict)
        self._extras: list[Rows] = []

    def solved(
        self, trial: int, realization: Realization, solution: Solution, seconds: float, figures: Mapping[str, float]
    ) -> None:
        """``figures`` are further fields, such as the user's metrics."""
        source, objective = DesignView(solution).rate_source, solution.objective
        if self.store:
            fields = {"history": solution.history} if "histories" in self.store else {}
            if "designs" in self.store and source != "reported":
                fields |= {f"designs/{name}": array for name, array in design_fields(solution).items()}
                for name, axes in solution.design_axes.items():
                    stored = _design_name(solution, name)
                    if stored not in self.declared and (value := getattr(solution, name, None)) is not None:
                        self.declared[stored] = {"axes": axes, "type": np.asarray(value).dtype.kind}
            self._extras.append(one_row(trial, fields))
        if figures or source != "scored" or realization.bandwidth_hz or objective.eavesdroppers or objective.idle:
            self._note(realization, figures, {source}, objective.eavesdroppers, objective.idle)
        self._add(trial, solution, solution.upper_bound, seconds)

    def scheduled(
        self, trial: int, slot: Realization, schedule: Any, seconds: float, figures: Mapping[str, float]
    ) -> None:
        self._note(
            slot,
            figures,
            schedule.rate_sources,
            schedule.listeners,
            schedule.idle,
        )
        self._add(trial, schedule, None, seconds)

    def _note(
        self,
        realization: Realization,
        figures: Mapping[str, float],
        sources: Collection[str],
        eavesdroppers: Sequence[int],
        idle: Sequence[int],
    ) -> None:
        """The optional fields of the next row."""
        row = len(self._rates)
        for name, figure in figures.items():
            self._figures[name][row] = figure
        if realization.bandwidth_hz:
            self._figures[USEFUL_HZ][row] = realization.bandwidth_hz / (1 + realization.cyclic_prefix)
        if source := max(map(RATE_SOURCES.index, sources)):
            self._figures[RATE_SOURCE][row] = source
        for name, marked in (EAVESDROPPERS, eavesdroppers), (IDLE, idle):
            if marked:
                self._marks[name][row] = marked

    def _add(self, trial: int, of: Any, bound: float | None, seconds: float) -> None:
        self._scalars.append(
            (trial, of.min_rate, of.sum_rate, of.value, of.power_w, bound, seconds, len(of.rates), _CODES[of.status])
        )
        self._rates.append(of.rates)

    def failed(self, trial: int, traceback: str, seconds: float, users: int) -> None:
        if self.store:
            self._extras.append(one_row(trial, {}))
        self._scalars.append((trial, None, None, None, None, None, seconds, users, FAILED))
        self._rates.append(_NO_RATES)
        self.errors[self.name, self.point, trial] = traceback

    def rows(self) -> Rows | None:
        if not self._scalars:
            return None
        columns = np.array(self._scalars, float).T  # None becomes NaN
        rows = join(self._extras) if self.store else {}
        rows |= {name: column.astype(CORE.get(name, int)) for name, column in zip(_SCALARS, columns, strict=True)}
        users = np.where(rows["status"] == FAILED, 0, rows["num_users"])
        present = np.arange(max(users.max(), 1)) < users[:, None]
        rows["rates"] = np.full(present.shape, np.nan)
        rows["rates"][present] = np.concatenate(self._rates)
        for name, marks in self._marks.items():
            rows[name] = present.astype(np.int8) - 1
            for row, marked in marks.items():
                rows[name][row, list(marked)] = 1
        for name, figures in self._figures.items():
            rows[name] = np.zeros(len(users), np.int8) if name == RATE_SOURCE else np.full(len(users), np.nan)
            rows[name][list(figures)] = list(figures.values())
        rows["point"] = np.full(len(users), self.point)
        rows["stored"] = np.full(len(users), sum(STORABLE[name] for name in self.store), np.int8)
        return rows


def one_row(trial: int, fields: dict[str, Array]) -> Rows:
    return {"trial": np.array([trial])} | {name: array[None] for name, array in fields.items()}


def design_fields(solution: Solution) -> dict[str, Array]:
    """Those of the solution's class are arrays. Those that a solution adds, such as ``configuration``, are nested."""
    fields: dict[str, Array] = {}
    for name in solution.design_fields:
        if (value := getattr(solution, name)) is None:
            continue
        if name not in (*type(solution).design_fields, *solution.design_axes) and name.isidentifier():
            fields |= packed(name, value)
            continue
        array = np.asarray(value)
        if array.dtype.kind not in "biufc" or not name.isidentifier():
            raise TypeError(f"{type(solution).__name__}.{name} cannot be stored: make it an array of numbers")
        dtype = np.int32 if name == "order" else complex if array.dtype.kind == "c" else float
        fields[_design_name(solution, name)] = array.astype(dtype)
    return fields


def _design_name(solution: Solution, name: str) -> str:
    axes = solution.design_axes.get(name, ())
    return name if axes == type(solution).design_axes.get(name, ()) else stored_name(name, axes)


def stored_design(fields: dict[str, Array], declared: Declared) -> dict[str, Any]:
    """The inverse of :func:`design_fields`: arguments for the solution's class. The entries may be padded."""
    design = {}
    for name, array in unpacked_arrays(fields).items():
        if array.dtype == object:
            design[name] = array[()]
        elif name == "phases" or not is_padding(name, array).all():
            design[name] = trimmed(name, array, 0)
            kind = _WHOLE_TYPES.get(declared.get(name, {}).get("type", ""))
            if kind and array.dtype == float and (design[name] == np.nan_to_num(design[name]).astype(kind)).all():
                design[name] = design[name].astype(kind)
    return {plain_name(name): value for name, value in design.items() if value is not None}
