"""Turns solutions and realizations into rows of a table. To store one more thing per trial, start here."""

from typing import Any

import numpy as np

from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.store.cells import CORE, FAILED, STATUSES, STORABLE, Array, Cell, Rows, join, trimmed

_CODES = {status: code for code, status in enumerate(STATUSES)}
_SCALARS = ("trial", "min_rate", "sum_rate", "power_w", "upper_bound", "seconds", "num_users", "status")
_NO_RATES = np.empty(0)


class Collector:
    """One optimizer's results at one point. It does little per trial, since a fast trial takes microseconds."""

    def __init__(self, name: str, point: int, store: tuple[str, ...]) -> None:
        self.name, self.point, self.store = name, point, store
        self.errors: dict[Cell, str] = {}
        self._scalars: list[tuple[float | None, ...]] = []
        self._rates: list[Array] = []
        self._extras: list[Rows] = []

    def solved(self, trial: int, solution: Solution, seconds: float) -> None:
        if self.store:
            self._extras.append(self._extra_row(trial, solution))
        s, rates = solution, solution.rates
        self._scalars.append(
            (trial, s.min_rate, s.sum_rate, s.power_w, s.upper_bound, seconds, len(rates), _CODES[s.status])
        )
        self._rates.append(rates)

    def failed(self, trial: int, traceback: str, seconds: float, realization: Realization | None) -> None:
        if self.store:
            self._extras.append({"trial": np.array([trial])})
        users = realization.num_users if realization else 0
        self._scalars.append((trial, None, None, None, None, seconds, users, FAILED))
        self._rates.append(_NO_RATES)
        self.errors[self.name, self.point, trial] = traceback

    def rows(self) -> Rows | None:
        if not self._scalars:
            return None
        columns = np.array(self._scalars, float).T  # None becomes NaN
        rows = join(self._extras) if self.store else {}
        rows |= {name: column.astype(CORE.get(name, int)) for name, column in zip(_SCALARS, columns, strict=True)}
        users = np.where(rows["status"] == FAILED, 0, rows["num_users"])
        rows["rates"] = np.full((len(users), max(users.max(), 1)), np.nan)
        rows["rates"][np.arange(rows["rates"].shape[1]) < users[:, None]] = np.concatenate(self._rates)
        rows["point"] = np.full(len(users), self.point)
        rows["stored"] = np.full(len(users), sum(STORABLE[name] for name in self.store), np.int8)
        return rows

    def _extra_row(self, trial: int, solution: Solution) -> Rows:
        row = {"trial": np.array([trial])}
        if "histories" in self.store:
            row["history"] = solution.history.reshape(1, -1)
        for name in solution.design_fields if "designs" in self.store else ():
            if (value := getattr(solution, name)) is not None:
                array = np.asarray(value)
                if array.dtype.kind not in "biufc" or not name.isidentifier():
                    raise TypeError(f"{type(solution).__name__}.{name} cannot be stored: make it an array of numbers")
                dtype = np.int32 if name == "order" else complex if array.dtype.kind == "c" else float
                row[f"designs/{name}"] = array.astype(dtype)[None]
        return row


def channel_row(point: int, trial: int, realization: Realization) -> Rows:
    links = ("cascade",) if realization.incident is None else ("incident", "reflected")
    fields = {name: getattr(realization, name) for name in ("direct", *links, "power_w", "noise_w", "sic_residual")}
    surfaces = [(s.elements, s.bits or 0, s.amplitude is not None) for s in realization.surfaces]
    columns = np.array(surfaces, np.int32).reshape(-1, 3).T
    fields.update(zip(("surface_elements", "surface_bits", "surface_lossy"), columns, strict=True))
    row = {f"channels/{name}": np.asarray(value)[None] for name, value in fields.items()}
    return {"point": np.array([point]), "trial": np.array([trial]), **row}


def stored_realization(fields: dict[str, Array]) -> Realization:
    """The inverse of :func:`channel_row`, from one trial's entries with their padding."""
    if np.isnan(fields["power_w"]):
        raise ValueError("this trial's channels are not stored: run it with Scenario(store='channels')")
    if (fields["surface_lossy"] == 1).any():
        raise ValueError("a surface's amplitude is a function, which no file holds: use scenario.draw(trial, ...)")
    sizes = zip(fields["surface_elements"].tolist(), fields["surface_bits"].tolist(), strict=True)
    surfaces = [SurfaceModel(elements, bits=bits or None) for elements, bits in sizes if elements >= 0]
    options: dict[str, Any] = {name: float(fields[name]) for name in ("power_w", "noise_w", "sic_residual")}
    direct = trimmed("direct", fields["direct"], 0)
    (k, n), m = direct.shape, sum(surface.elements for surface in surfaces)
    if "incident" in fields and fields["incident"].shape[0] >= m and not np.isnan(fields["incident"][:m, :n]).any():
        incident, reflected = fields["incident"][:m, :n].reshape(m, n), fields["reflected"][:k, :m].reshape(k, m)
        return Realization(direct, incident, reflected, surfaces=surfaces, **options)
    return Realization.from_cascade(direct, fields["cascade"][:k, :m, :n], surfaces=surfaces, **options)
