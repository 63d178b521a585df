"""The designs for many draws, gathered into arrays and saved as .mat, .npz or .h5."""

import os
import secrets
from collections import Counter
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from pyirs.model.realization import Realization
from pyirs.model.solution import STATUSES, Solution

MAX_ARRAY_BYTES = 2**31 - 2**10  # the most that a variable in a MATLAB v7 file holds
STATES = ("pending", "failed", *STATUSES)


class Designs:
    """One row per draw in each array. Rows without a value hold NaN, or -1 in ``order``."""

    def __init__(self, draws: int, *, channels: bool) -> None:
        self._channels = channels
        self._arrays: dict[str, NDArray[Any]] = {}
        self._states = np.zeros(draws, np.uint8)

    def add_problem(self, draw: int, realization: Realization) -> None:
        factors = ("cascade",) if realization.incident is None else ("incident", "reflected")
        names = (*((*factors, "direct") if self._channels else ()), "power_w", "noise_w", "sic_residual")
        self._put(draw, {name: getattr(realization, name) for name in names} | {"bits": float(realization.bits or 0)})

    def add_solution(self, draw: int, solution: Solution) -> None:
        names = (*solution.design_fields, "coefficients", "rates", "min_rate", "sum_rate", "upper_bound")
        self._put(draw, {name: getattr(solution, name) for name in names} | {"spent_power_w": solution.power_w})
        self._states[draw] = STATES.index(solution.status)

    def add_failure(self, draw: int) -> None:
        self._states[draw] = STATES.index("failed")

    def counts(self) -> Counter[str]:
        return +Counter(dict(zip(STATES, np.bincount(self._states).tolist(), strict=False)))

    def mean(self, name: str) -> float:
        return float(np.nanmean(self._arrays[name]))

    def variables(self, matlab: bool) -> dict[str, Any]:
        """For MATLAB the draws come last, and users count from 1."""
        variables: dict[str, Any] = dict(self._arrays)
        if matlab:
            variables["order"] = np.where(variables["order"] < 0, np.nan, variables["order"] + 1)
            variables = {name: np.moveaxis(array, 0, -1) for name, array in variables.items()} | {"draws_last": 1.0}
        for name in ("power_w", "noise_w", "bits", "sic_residual"):
            known = variables[name][~np.isnan(variables[name])]
            if (known == known[0]).all():
                variables[name] = known[0]
        used, places = np.unique(self._states, return_inverse=True)
        status = np.array([STATES[state] for state in used])[places]
        return variables | {"status": status}

    def _put(self, draw: int, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if value is None:
                continue
            if name not in self._arrays:
                row, draws = np.asarray(value), len(self._states)
                if row.nbytes * draws > MAX_ARRAY_BYTES:
                    raise ValueError(
                        f"{name} for {draws:,} draws is past the limit of 2 GiB for one array of the output: "
                        "give --no-channels or --draws, or run a campaign"
                    )
                self._arrays[name] = np.full((draws, *row.shape), -1 if row.dtype.kind == "i" else np.nan, row.dtype)
            if np.shape(value) != self._arrays[name].shape[1:]:
                raise ValueError(f"draw {draw} differs in size from those before it: solve draws of one size together")
            self._arrays[name][draw] = value


def _write_mat(stream: IO[bytes], variables: dict[str, Any]) -> None:
    from scipy.io import savemat

    savemat(stream, variables, oned_as="row")


def _write_npz(stream: IO[bytes], variables: dict[str, Any]) -> None:
    np.savez(stream, **variables)


def _write_hdf5(stream: IO[bytes], variables: dict[str, Any]) -> None:
    with h5py.File(stream, "w") as file:
        for name, value in variables.items():
            array = np.asarray(value)
            file[name] = np.char.encode(array, "utf-8") if array.dtype.kind == "U" else array


WRITERS = {".mat": _write_mat, ".npz": _write_npz, ".h5": _write_hdf5, ".hdf5": _write_hdf5}


def check_target(path: Path, overwrite: bool) -> None:
    """Finds out before the work whether its result can be saved."""
    if path.suffix.lower() not in WRITERS:
        raise ValueError(f"--out {path} has no known format: end its name with .mat, .npz or .h5")
    if os.path.lexists(path) and not (overwrite and path.is_file()):
        raise FileExistsError(f"{path} exists: give another --out" + ", or --force to replace it" * path.is_file())
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        probe = _beside(path, ".{}.tmp")
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise OSError(f"cannot write in {path.parent} ({error.strerror}): give another --out") from None


def save(path: Path, variables: dict[str, Any], overwrite: bool) -> Path:
    """Writes the whole file or nothing. If another file has taken its name meanwhile, it gets a new one."""
    temporary = _beside(path, ".{}.tmp")
    try:
        with temporary.open("x+b") as stream:
            WRITERS[path.suffix.lower()](stream, variables)
            stream.flush()
            os.fsync(stream.fileno())
        if not overwrite:
            try:
                os.link(temporary, path)  # unlike a rename, this fails if the name is taken
                return path
            except OSError:  # or if the file system has no hard links
                path = _beside(path, "{}" + path.suffix) if os.path.lexists(path) else path
        return temporary.replace(path)
    except OSError as error:
        raise OSError(f"cannot write {path} ({error.strerror or error}): make room, or give another --out") from None
    finally:
        temporary.unlink(missing_ok=True)


def _beside(path: Path, pattern: str) -> Path:
    return path.with_name(pattern.format(f"{path.stem[:50]}-{secrets.token_hex(4)}"))
