"""Turns solutions into rows of a table. To store one more thing per trial, start here."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs.model.solution import Solution
from pyirs.store.fields.packing import packed, unpacked_arrays
from pyirs.store.table import (
    CORE,
    EAVESDROPPERS,
    FAILED,
    STATUSES,
    STORABLE,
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
        self._eavesdroppers: dict[int, Sequence[int]] = {}
        self._extras: list[Rows] = []

    def solved(self, trial: int, solution: Solution, seconds: float) -> None:
        if self.store:
            fields = {"history": solution.history} if "histories" in self.store else {}
            if "designs" in self.store:
                fields |= {f"designs/{name}": array for name, array in design_fields(solution).items()}
                for name in solution.design_axes.keys() - self.declared.keys():
                    if (value := getattr(solution, name, None)) is not None:
                        self.declared[name] = {"axes": solution.design_axes[name], "type": np.asarray(value).dtype.kind}
            self._extras.append(one_row(trial, fields))
        self.add(trial, solution, solution.upper_bound, solution.objective.eavesdroppers, seconds)

    def add(self, trial: int, of: Any, bound: float | None, eavesdroppers: Sequence[int], seconds: float) -> None:
        """The figures of a solution, or of a schedule of many slots."""
        if eavesdroppers:
            self._eavesdroppers[len(self._rates)] = eavesdroppers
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
        if self._eavesdroppers:
            rows[EAVESDROPPERS] = present.astype(np.int8) - 1
            for row, eavesdroppers in self._eavesdroppers.items():
                rows[EAVESDROPPERS][row, list(eavesdroppers)] = 1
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
        if name not in type(solution).design_fields and name.isidentifier():
            fields |= packed(name, value)
            continue
        array = np.asarray(value)
        if array.dtype.kind not in "biufc" or not name.isidentifier():
            raise TypeError(f"{type(solution).__name__}.{name} cannot be stored: make it an array of numbers")
        fields[name] = array.astype(np.int32 if name == "order" else complex if array.dtype.kind == "c" else float)
    return fields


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
    return {name: value for name, value in design.items() if value is not None}
