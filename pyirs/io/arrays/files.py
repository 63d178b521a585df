"""A file of arrays in any format, recognised by its content."""

import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import h5py
from numpy.typing import NDArray

from pyirs.io.arrays import hdf5, mat5, npz
from pyirs.io.arrays.variables import BadFileError, LimitError, Selection, Variable, Variables
from pyirs.io.paths import PathLike, existing_file

Stamp: TypeAlias = tuple[int, int]  # size and time of the last change


class Format(NamedTuple):
    opened: Callable[[Path], AbstractContextManager[Any]]
    list_variables: Callable[[Any], Variables]
    matlab: bool = False


class ArrayFile:
    """Knows its variables' names and shapes. It is open only while it is being read."""

    def __init__(self, path: PathLike, stamp: Stamp | None = None) -> None:
        given = existing_file(path)
        self.name, self.path = str(given), given.absolute()
        self.stamp = stamp or _stamp(self.path)
        self._format = _recognise(given)
        self.matlab = self._format.matlab
        with self.opened() as file:
            self.variables = self._format.list_variables(file)
        if not self.variables:
            raise BadFileError(f"{self.name} is a foreign file, or holds no arrays: give a file of channels")

    def read(self, variable: Variable, selection: Selection = ()) -> NDArray[Any]:
        assert variable.read is not None
        with self.opened() as file:
            return variable.read(file, selection)

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """The open file. Whatever a damaged one makes a parser raise becomes one line."""
        if _stamp(self.path) != self.stamp:
            raise BadFileError(f"{self.name} has changed since it was opened: call read_channels again")
        try:
            with self._format.opened(self.path) as file:
                yield file
        except (BadFileError, PermissionError):
            raise
        except LimitError as error:
            raise BadFileError(f"{self.name} is past the limit of {error}: save the channels on their own") from None
        except MemoryError:
            raise BadFileError(f"{self.name} does not fit in memory: split its draws over several files") from None
        except (EOFError, StopIteration, struct.error, zipfile.BadZipFile):
            raise BadFileError(f"{self.name} is truncated or damaged: copy or save it again") from None
        except Exception as error:
            detail = " ".join(str(error).split())[:120]
            raise BadFileError(f"{self.name} is damaged ({detail}): copy or save it again") from None


def _stamp(path: Path) -> Stamp:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _recognise(path: Path) -> Format:
    with path.open("rb") as stream:
        head = stream.read(128)
    if head.startswith(b"PK"):
        return Format(npz.opened, npz.index)
    if head.startswith(b"\x93NUMPY"):
        return Format(npz.opened, npz.index_npy)
    if head[124:] in (b"\0\1IM", b"\1\0MI"):
        return Format(mat5.opened, mat5.index, matlab=True)
    if h5py.is_hdf5(path) or head.startswith(b"\x89HDF"):
        matlab = head.startswith(b"MATLAB")
        return Format(hdf5.opened, hdf5.index_matlab if matlab else hdf5.index, matlab)
    if head.startswith(b"MATLAB"):
        raise BadFileError(f"{path} is truncated or damaged: copy or save it again")
    if head.startswith(b"# Created by Octave"):
        raise BadFileError(f"{path} is in Octave's text format: save it again with save -v7")
    if head.startswith(b"version https://git-lfs"):
        raise BadFileError(f"{path} is a Git LFS pointer, not the data: fetch that with git lfs pull")
    raise BadFileError(f"{path} is a foreign file: give MATLAB (saved with -v6, -v7 or -v7.3), .npz, .npy or HDF5")
