"""The output's variables: one row per draw, which is NaN, or -1 among indices, where there is no value."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs.io.channels import hardware
from pyirs.io.designs.rows import problem_row
from pyirs.model.layout import SCALARS
from pyirs.model.realization import Realization
from pyirs.store.table import STATUSES, padding

MAX_ARRAY_BYTES = 2**31 - 2**10  # the most that a variable in a MATLAB v7 file holds


class Problems:
    """The draws' channels, budgets and hardware, gathered into arrays."""

    def __init__(self, draws: int, *, channels: bool) -> None:
        self._draws, self._channels = draws, channels
        self.arrays: dict[str, NDArray[Any]] = {}
        self.hardware: dict[str, int] = {}  # each description's number
        self.user_antennas: NDArray[Any] | None = None

    def add(self, draw: int, realization: Realization) -> None:
        row = problem_row(realization, self._channels)
        counts = row.pop("user_antennas")
        if self.arrays and counts is not self.user_antennas and not np.array_equal(counts, self.user_antennas):  # type: ignore[arg-type]
            raise ValueError(f"user_antennas of draw {draw} differ from the others: solve draws of one size together")
        self.user_antennas = counts
        if described := hardware.describe(realization):
            row[hardware.USED] = self.hardware.setdefault(described, len(self.hardware))
        for name, value in ((name, np.asarray(value)) for name, value in row.items() if value is not None):
            if name not in self.arrays:
                check_size(name, value, self._draws)
                self.arrays[name] = padding(name, (self._draws, *value.shape), value.dtype)
            if value.shape != self.arrays[name].shape[1:]:
                raise ValueError(
                    f"{name} of draw {draw} differs in size from the others: solve draws of one size together"
                )
            self.arrays[name][draw] = value


def check_size(name: str, row: NDArray[Any], draws: int) -> None:
    if row.nbytes * draws > MAX_ARRAY_BYTES:
        raise ValueError(
            f"{name} for {draws:,} draws is past the limit of 2 GiB for one array of the output: "
            "give --no-channels or --draws, or run a campaign"
        )


def output(problems: Problems, designs: dict[str, NDArray[Any]], status: NDArray[Any], matlab: bool) -> dict[str, Any]:
    """For MATLAB the draws come last, and all counting starts from 1."""
    variables: dict[str, Any] = problems.arrays | designs
    for array in variables.values():
        if array.dtype.kind == "c":
            array[np.isnan(array)] = np.nan  # with no imaginary part
    if matlab:
        variables = dict(map(_for_matlab, variables.items())) | {"draws_last": 1.0}
    for name in variables.keys() & ("power_w", "noise_w", "user_power_w", "bits", "subcarriers", *SCALARS):
        known = variables[name][~np.isnan(variables[name])]
        if (known == known[0]).all():
            variables[name] = known[0]
    if problems.user_antennas is not None:
        variables["user_antennas"] = problems.user_antennas
    if problems.hardware:
        variables[hardware.TEXT] = hardware.encoded(problems.hardware)
    used, places = np.unique(status, return_inverse=True)
    return variables | {"status": np.array([STATUSES[code] for code in used])[places]}


def _for_matlab(variable: tuple[str, NDArray[Any]]) -> tuple[str, NDArray[Any]]:
    name, array = variable
    if array.dtype.kind == "i":
        array = np.where(array < 0, np.nan, array + 1)
    return re.sub(r"\d+$", lambda number: str(int(number[0]) + 1), name), np.moveaxis(array, 0, -1)
