"""Realizations put aside, on disk once they outgrow memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np

from pyirs.model.layout import Layout
from pyirs.model.realization import Realization

IN_MEMORY_BYTES = 2**26


class RealizationBuffer:
    """Gives back the realizations that were added, in order."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._without_links: list[Layout[Realization]] = []

    def add(self, realization: Realization) -> None:
        layout = Layout(realization)
        for link in layout.links.values():
            np.save(self._file, link)
        empty: dict[str, Any] = dict.fromkeys(layout.links, np.empty((0, 0)))
        self._without_links.append(Layout(layout.derive(**empty)))

    def __iter__(self) -> Iterator[Realization]:
        self._file.seek(0)
        for layout in self._without_links:
            yield layout.derive(**{name: np.load(self._file) for name in layout.links})

    def __len__(self) -> int:
        return len(self._without_links)


@contextmanager
def realization_buffer() -> Iterator[RealizationBuffer]:
    with SpooledTemporaryFile(IN_MEMORY_BYTES) as file:
        yield RealizationBuffer(file)
