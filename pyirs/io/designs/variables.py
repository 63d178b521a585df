"""The designs for many draws, gathered into arrays."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs.io.channels import hardware
from pyirs.io.designs.rows import Row, problem_row
from pyirs.model.realization import Realization
from pyirs.model.solution import STATUSES

MAX_ARRAY_BYTES = 2**31 - 2**10  # the most that a variable in a MATLAB v7 file holds
STATES = ("pending", "failed", *STATUSES)


class Designs:
    """One row per draw in each array. Rows without a value hold NaN, or -1 in an array of indices."""

    def __init__(self, draws: int, *, channels: bool) -> None:
        self._channels = channels
        self._problems: dict[str, NDArray[Any]] = {}
        self._solutions: dict[str, NDArray[Any]] = {}
        self._hardware: dict[str, int] = {}  # each description's number
        self._states = np.zeros(draws, np.uint8)

    def add_problem(self, draw: int, realization: Realization) -> None:
        row = problem_row(realization, self._channels)
        if described := hardware.describe(realization):
            row[hardware.USED] = self._hardware.setdefault(described, len(self._hardware))
        self._put(self._problems, draw, row)

    def add_solution(self, draw: int, row: Row) -> None:
        self._put(self._solutions, draw, {name: value for name, value in row.items() if name != "status"})
        self._states[draw] = STATES.index(row["status"])

    def add_failure(self, draw: int) -> None:
        self._states[draw] = STATES.index("failed")

    def part(self, draws: list[int]) -> dict[str, NDArray[Any]]:
        """These draws' solutions, for :meth:`restore`."""
        arrays = self._solutions | {"state": self._states}
        return {"draw": np.array(draws), **{name: array[draws] for name, array in arrays.items()}}

    def restore(self, part: dict[str, NDArray[Any]]) -> bool:
        """Whether all of it had a place here."""
        kept = part["draw"] < len(self._states)
        rows = {name: array[kept] for name, array in part.items()}
        draws, states = rows.pop("draw"), rows.pop("state")
        for name, array in rows.items() if len(draws) else ():
            self._array(self._solutions, name, array[0], draws[0])[draws] = array
        self._states[draws] = states
        return bool(kept.all())

    def pending(self) -> list[int]:
        return np.flatnonzero(self._states == 0).tolist()

    def solved(self) -> list[int]:
        return np.flatnonzero(self._states > STATES.index("failed")).tolist()

    def counts(self) -> Counter[str]:
        return +Counter(dict(zip(STATES, np.bincount(self._states).tolist(), strict=False)))

    def mean(self, name: str) -> float | None:
        return float(np.nanmean(self._solutions[name])) if name in self._solutions else None

    def variables(self, matlab: bool) -> dict[str, Any]:
        """For MATLAB the draws come last, and all counting starts from 1."""
        variables: dict[str, Any] = self._problems | self._solutions
        if matlab:
            variables = dict(map(_for_matlab, variables.items())) | {"draws_last": 1.0}
        for name in variables.keys() & ("power_w", "noise_w", "bits", "sic_residual"):
            known = variables[name][~np.isnan(variables[name])]
            if (known == known[0]).all():
                variables[name] = known[0]
        if self._hardware:
            variables[hardware.TEXT] = hardware.encoded(self._hardware)
        used, places = np.unique(self._states, return_inverse=True)
        return variables | {"status": np.array([STATES[state] for state in used])[places]}

    def _put(self, arrays: dict[str, NDArray[Any]], draw: int, row: Row) -> None:
        for name, value in row.items():
            if value is not None:
                self._array(arrays, name, np.asarray(value), draw)[draw] = value

    def _array(self, arrays: dict[str, NDArray[Any]], name: str, row: NDArray[Any], draw: int) -> NDArray[Any]:
        if name not in arrays:
            draws = len(self._states)
            if row.nbytes * draws > MAX_ARRAY_BYTES:
                raise ValueError(
                    f"{name} for {draws:,} draws is past the limit of 2 GiB for one array of the output: "
                    "give --no-channels or --draws, or run a campaign"
                )
            arrays[name] = np.full((draws, *row.shape), -1 if row.dtype.kind == "i" else np.nan, row.dtype)
        if row.shape != arrays[name].shape[1:] or row.dtype.kind != arrays[name].dtype.kind:
            raise ValueError(f"{name} of draw {draw} differs in size from the others: solve draws of one size together")
        return arrays[name]


def _for_matlab(variable: tuple[str, NDArray[Any]]) -> tuple[str, NDArray[Any]]:
    name, array = variable
    if array.dtype.kind == "i":
        array = np.where(array < 0, np.nan, array + 1)
    return re.sub(r"\d+$", lambda number: str(int(number[0]) + 1), name), np.moveaxis(array, 0, -1)
