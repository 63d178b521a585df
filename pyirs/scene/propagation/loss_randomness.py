"""Where the built-in losses get their random numbers."""

from typing import Any

import numpy as np

from pyirs._arrays import Real


class LossRandomness:
    """Draws anew for each link."""

    def uniform(self, rng: np.random.Generator) -> Any:
        return rng.random()

    def normal(self, rng: np.random.Generator) -> Any:
        return rng.standard_normal()


INDEPENDENT = LossRandomness()


class RandomTables:
    """Tables of random numbers, with one entry for each pair of a transmitter's point and a receiver.

    So the sectors of a site share their shadowing, and a subclass that calls ``super().loss_db`` link by link gets
    the very numbers that its base class gets for all links at once.

    Args:
        shape: (points, receivers).
        source: Fills the tables, each when it is first needed.
        rng: The generator that losses are handed. One that passes on another of its own gets that one's numbers.
    """

    def __init__(self, shape: tuple[int, ...], source: np.random.Generator, rng: np.random.Generator) -> None:
        self.shape, self.source, self.rng = shape, source, rng
        self._tables: dict[tuple[str, int], Real] = {}

    def table(self, distribution: str, turn: int) -> Real:
        if (distribution, turn) not in self._tables:
            self._tables[distribution, turn] = getattr(self.source, distribution)(self.shape)
        return self._tables[distribution, turn]


class SharedRandomness(LossRandomness):
    """Reads the entries ``index`` of each table in turn."""

    def __init__(self, tables: RandomTables, index: Any) -> None:
        self._tables, self._index, self._turn = tables, index, 0

    def uniform(self, rng: np.random.Generator) -> Any:
        return self._next("random") if rng is self._tables.rng else super().uniform(rng)

    def normal(self, rng: np.random.Generator) -> Any:
        return self._next("standard_normal") if rng is self._tables.rng else super().normal(rng)

    def _next(self, distribution: str) -> Any:
        self._turn += 1
        entries = self._tables.table(distribution, self._turn)[self._index]
        return entries if entries.ndim else float(entries)
