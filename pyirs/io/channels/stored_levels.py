"""The power, the noise and the like, as the files state them: once, by draw, by user or station, or by both."""

from collections.abc import Sequence

import numpy as np

from pyirs._arrays import Real
from pyirs._mistakes import warn_once
from pyirs.io.arrays.files import ArrayFile
from pyirs.io.arrays.variables import MAX_WHOLE, BadFileError

LEVELS = ("power_w", "noise_w", "power_dbm", "noise_dbm")


class StoredLevels:
    """``counts`` gives the draws of each file that has channels, and ``total`` those of all."""

    def __init__(self, files: Sequence[ArrayFile], counts: dict[ArrayFile, int], total: int) -> None:
        self._files, self._counts, self._total = files, counts, total
        self._tables: dict[tuple[str, int], Real | None] = {}

    def row(self, name: str, width: int, draw: int) -> float | Real | None:
        """One number, or ``width`` of them. None if no file has the name."""
        if (name, width) not in self._tables:
            by_file = {file: self._table(file, name, width) for file in self._files if _key(file, name)}
            self._tables[name, width] = self._joined(name, by_file) if by_file else None
        if (table := self._tables[name, width]) is None:
            return None
        row = table[draw % len(table)]
        return float(row[0]) if len(row) == 1 else row

    def _table(self, file: ArrayFile, name: str, width: int) -> Real:
        """(1 or draws, 1 or ``width``), in watts."""
        key, draws = _key(file, name), (self._counts.get(file), self._total)
        variable = file.variables[key]
        if not (variable.read and 0 < variable.size <= MAX_WHOLE) or (values := file.read(variable)).dtype.kind == "c":
            raise BadFileError(f"{key} in {file.name} is neither one real number nor one for each draw")
        values = np.squeeze(values).astype(float)
        values = values if key == name else 10 ** (np.clip(values, -3000, 3000) / 10 - 3)
        each = "station" if name == "power_w" else "user"
        if (values == values.flat[0]).all():
            return values.reshape(-1, 1)[:1]
        if values.ndim == 1 and len(values) in draws:
            if len(values) == width and "pyirs_version" not in file.variables:
                warn_once(
                    f"{key} in {file.name} is taken as one value for each draw, but there are as many {each}s: "
                    f"for one value for each {each}, give them as {name.removesuffix('_w')}_dbm="
                )
            return values[:, None]
        if values.shape == (width,):
            return values[None]
        fits = [table for table in (values, values.T) if table.shape[1:] == (width,) and len(table) in draws]
        if len(fits) == 1 or (fits and "direct" in file.variables):  # whose draws lie as those of the links do
            return fits[-1 if "draws_last" in file.variables else 0]
        raise self._misfit(file, name, f", nor plainly one for each {each}" * (width > 1))

    def _joined(self, name: str, by_file: dict[ArrayFile, Real]) -> Real:
        first, width = next(iter(by_file.values())), max(table.shape[1] for table in by_file.values())
        if all(len(table) == 1 and np.array_equal(table, first) for table in by_file.values()):
            return first
        rows = {file: self._counts.get(file, 1) if len(table) == 1 else len(table) for file, table in by_file.items()}
        if sum(rows.values()) != self._total:
            raise self._misfit(next(iter(by_file)), name)
        return np.concatenate([np.broadcast_to(table, (rows[file], width)) for file, table in by_file.items()])

    def _misfit(self, file: ArrayFile, name: str, more: str = "") -> BadFileError:
        key = _key(file, name)
        remedy = f"give the value to use as {name.removesuffix('_w')}_dbm" if name in LEVELS else "correct it"
        return BadFileError(
            f"{key} in {file.name} has shape {file.variables[key].shape}, so it is neither one number nor one for "
            f"each of the {self._total} draws{more}: {remedy}"
        )


def _key(file: ArrayFile, name: str) -> str:
    return next((key for key in (name, name.removesuffix("_w") + "_dbm") if key in file.variables), "")
