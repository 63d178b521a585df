"""Realizations put aside, on disk once they outgrow memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np

from pyirs.model.realization import Realization

IN_MEMORY_BYTES = 2**26


class Spool:
    """Gives back the realizations that were added, in order."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._shells: list[Realization] = []  # each without its channels

    def add(self, realization: Realization) -> None:
        names = _links(realization)
        for name in names:
            np.save(self._file, getattr(realization, name))
        self._shells.append(realization._derived(dict.fromkeys(names, np.empty((0, 0)))))

    def __iter__(self) -> Iterator[Realization]:
        self._file.seek(0)
        for shell in self._shells:
            yield shell._derived({name: np.load(self._file) for name in _links(shell)})

    def __len__(self) -> int:
        return len(self._shells)


@contextmanager
def spooled() -> Iterator[Spool]:
    with SpooledTemporaryFile(IN_MEMORY_BYTES) as file:
        yield Spool(file)


def _links(realization: Realization) -> tuple[str, ...]:
    return ("direct", "cascade") if realization.incident is None else ("direct", "incident", "reflected")
