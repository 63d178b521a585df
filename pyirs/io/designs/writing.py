"""Saves arrays as .mat, .npz or .h5: the whole file or nothing, and never over another file unasked."""

import os
import secrets
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from pyirs.store.file.disk import FileInUseError, replace_file


def _write_mat(handle: IO[bytes], variables: dict[str, Any]) -> None:
    from scipy.io import savemat

    savemat(handle, variables, oned_as="row")


def _write_npz(handle: IO[bytes], variables: dict[str, Any]) -> None:
    np.savez(handle, **variables)


def _write_hdf5(handle: IO[bytes], variables: dict[str, Any]) -> None:
    with h5py.File(handle, "w") as file:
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
        with temporary.open("x+b") as handle:
            WRITERS[path.suffix.lower()](handle, variables)
            handle.flush()
            os.fsync(handle.fileno())
        if not overwrite:
            try:
                os.link(temporary, path)  # unlike a rename, this fails if the name is taken
                return path
            except OSError:  # or if the file system has no hard links
                path = _beside(path, "{}" + path.suffix) if os.path.lexists(path) else path
        replace_file(temporary, path)
        return path
    except FileInUseError:
        raise
    except OSError as error:
        raise OSError(f"cannot write {path} ({error.strerror or error}): make room, or give another --out") from None
    finally:
        temporary.unlink(missing_ok=True)


def _beside(path: Path, pattern: str) -> Path:
    return path.with_name(pattern.format(f"{path.stem[:50]}-{secrets.token_hex(4)}"))
