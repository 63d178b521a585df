"""The greedy choice of one group of users in every cell at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Index, Real


def pick(
    cells: Index, available: NDArray[np.bool_], turns: Index, metric: Callable[[Index], Real], size: int, gain: float
) -> Index:
    """Adds to each cell's group the user who raises its metric most, until it is full or nobody raises it.

    Args:
        cells: (K,) each user's cell.
        available: (K,) who may be picked.
        turns: (K,) of a cell's users who are still available, only those with the fewest are tried.
        metric: Values (G, S) groups, each of one cell. -inf rules a group out.
        size: The most users in a group.
        gain: The share by which one more user must raise the metric. With -inf, groups are filled.

    Returns:
        The users picked, in rising order.
    """
    count = int(cells.max()) + 1
    groups, reached = np.zeros((count, 0), np.intp), np.zeros(count)
    available, picked = available.copy(), np.zeros(len(cells), bool)
    while groups.shape[1] < size and available.any():
        fewest = np.full(count, turns.max())
        np.minimum.at(fewest, cells[available], turns[available])
        tried = np.flatnonzero(available & (turns == fewest[cells]))
        values = metric(np.column_stack([groups[cells[tried]], tried]))
        ranking = np.lexsort((-values, cells[tried]))
        where, first = np.unique(cells[tried[ranking]], return_index=True)
        best, values = tried[ranking[first]], values[ranking[first]]
        grows = (
            values >= reached[where] * (1 + gain) if groups.shape[1] and gain > -np.inf else np.ones(len(best), bool)
        )
        groups = np.column_stack([groups, np.zeros(count, np.intp)])
        groups[where, -1], reached[where] = best, values
        picked[best[grows]] = True
        available &= ~picked & np.isin(cells, where[grows])
    return np.flatnonzero(picked)
