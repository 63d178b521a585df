"""A file of arrays in any format, recognised by its content."""

import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import h5py
from numpy.typing import NDArray

from pyirs._hdf5 import raise_system_error
from pyirs.io.arrays import hdf5, mat5, npz, octave, text_tables
from pyirs.io.arrays.variables import BadFileError, LimitError, Selection, Variable, Variables
from pyirs.io.paths import PathLike, existing_file

Stamp: TypeAlias = tuple[int, int]  # size and time of the last change


class Format(NamedTuple):
    opened: Callable[[Path], AbstractContextManager[Any]]
    list_variables: Callable[[Any], Variables]
    matlab: bool = False  # which drops trailing axes of length 1
    unnamed: bool = False  # its one array has the file's name


TEXT = Format(nullcontext, text_tables.index, unnamed=True)
OCTAVE = Format(hdf5.opened, octave.index, matlab=True)


class ArrayFile:
    """Knows its variables' names and shapes. It is open only while it is being read."""

    def __init__(self, path: PathLike, stamp: Stamp | None = None) -> None:
        given = existing_file(path)
        self.name, self.path = str(given), given.absolute()
        with self._explained():
            self.stamp = stamp or file_stamp(self.path)
            self.format = _recognise(given)
        with self.opened() as file:
            self.variables = self.format.list_variables(file)
        if not self.variables:
            raise BadFileError(f"{self.name} is a foreign file, or holds no arrays: check the path")

    def read(self, variable: Variable, selection: Selection = ()) -> NDArray[Any]:
        assert variable.read is not None
        with self.opened() as file:
            return variable.read(file, selection)

    @contextmanager
    def opened(self) -> Iterator[Any]:
        with self._explained():
            if file_stamp(self.path) != self.stamp:
                raise BadFileError(f"{self.name} has changed since it was opened: call read_channels again")
            with self.format.opened(self.path) as file:
                yield file

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Whatever a damaged file makes a parser raise becomes one line."""
        try:
            yield
        except (BadFileError, PermissionError, FileNotFoundError):
            raise
        except LimitError as error:
            raise BadFileError(f"{self.name} is past the limit of {error}: save the channels on their own") from None
        except MemoryError:
            raise BadFileError(f"{self.name} does not fit in memory: split its draws over several files") from None
        except Exception as error:
            raise_system_error(error, self.name)
            if isinstance(error, EOFError | StopIteration | struct.error | zipfile.BadZipFile):
                raise BadFileError(f"{self.name} is truncated or damaged: copy or save it again") from None
            detail = " ".join(str(error).split())[:120]
            raise BadFileError(f"{self.name} is damaged ({detail}): copy or save it again") from None


def file_stamp(path: Path) -> Stamp:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def holds_arrays(path: Path) -> bool:
    """Whether the file is in one of the binary formats here, and so is no text table or workbook."""
    with path.open("rb") as handle:
        head = handle.read(128)
    if head.startswith(b"PK"):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
    return head.startswith((b"\x93NUMPY", b"\x89HDF", b"MATLAB 5.0", b"MATLAB 7.3", b"Octave-1-")) or _is_mat5(head)


def _is_mat5(head: bytes) -> bool:
    return head[124:] in (b"\0\1IM", b"\1\0MI")


def _recognise(path: Path) -> Format:
    with path.open("rb") as handle:
        head = handle.read(128)
    if head.startswith(b"PK"):
        return Format(nullcontext, npz.index)
    if head.startswith(b"\x93NUMPY"):
        return Format(nullcontext, npz.index_npy, unnamed=True)
    if _is_mat5(head):
        return Format(mat5.opened, mat5.index, matlab=True)
    if h5py.is_hdf5(path) or head.startswith(b"\x89HDF"):
        if head.startswith(b"MATLAB"):
            return Format(hdf5.opened, hdf5.index_matlab, matlab=True)
        with hdf5.opened(path) as file:
            return OCTAVE if octave.wrote(file) else Format(hdf5.opened, hdf5.index)
    if head.startswith((b"MATLAB 5.0", b"MATLAB 7.3")) or b"MATLAB 5.0".startswith(head):
        raise BadFileError(f"{path} is truncated or damaged: copy or save it again")
    if head.startswith((b"# Created by Octave", b"Octave-1-")):
        raise BadFileError(f"{path} is in Octave's own text or binary format: save it again with save -v7")
    if head.startswith(b"version https://git-lfs"):
        raise BadFileError(f"{path} is a Git LFS pointer, not the data: fetch that with git lfs pull")
    return TEXT
