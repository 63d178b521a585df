"""Estimates with 95% intervals. Trials lie along the last axis, and NaN marks one that does not count."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from pyirs.store.table import Array

_TAIL = 0.025


@dataclass(frozen=True, eq=False)
class Estimate:
    """A figure with its 95% confidence interval. Each attribute has the sweep's shape.

    Attributes:
        value: The estimate; NaN where no trial counts.
        low: The interval's lower end; NaN where there are too few trials to tell.
        high: Its upper end.
        count: The number of trials that it rests on.
    """

    value: Any
    low: Any
    high: Any
    count: Any

    def __repr__(self) -> str:
        value, low, high = (np.array2string(np.asarray(x), precision=4) for x in (self.value, self.low, self.high))
        return f"<Estimate {value}, 95% from {low} to {high}, count={self.count}>"


def mean(values: Array) -> Estimate:
    """Student's interval, ``mean ± t s / √n``."""
    known = ~np.isnan(values)
    count = known.sum(-1)
    with np.errstate(all="ignore"):
        centre = np.where(known, values, 0).sum(-1) / count
        variance = (np.where(known, values - centre[..., None], 0) ** 2).sum(-1) / (count - 1)
        half = special.stdtrit(count - 1, 1 - _TAIL) * np.sqrt(variance / count)
        return Estimate(centre, centre - half, centre + half, count)


def in_dbm(watts: Estimate) -> Estimate:
    """NaN for a figure that is not above 0 W."""
    value, low, high = (
        10 * np.log10(np.where(np.greater(each, 0), each, np.nan)) + 30 for each in (watts.value, watts.low, watts.high)
    )
    return Estimate(value, low, high, watts.count)


def paired_gain(values: Array, baseline: Array, relative: bool) -> Estimate:
    """``mean(a - b)``, or ``mean(a) / mean(b) - 1`` with the delta method's interval, over the trials in both."""
    if not relative:
        return mean(values - baseline)
    both = ~np.isnan(values - baseline)
    values, baseline = np.where(both, values, np.nan), np.where(both, baseline, np.nan)
    with np.errstate(all="ignore"):
        scale = mean(baseline).value
        ratio = mean(values).value / scale
        error = mean((values - ratio[..., None] * baseline) / scale[..., None])
        half = error.high - error.value
        return Estimate(ratio - 1, ratio - 1 - half, ratio - 1 + half, both.sum(-1))


def share(hits: Any, count: Any) -> Estimate:
    """The exact binomial interval of Clopper and Pearson."""
    with np.errstate(all="ignore"):
        value = hits / np.asarray(count, float)
        low = np.where(hits > 0, special.betaincinv(hits, count - hits + 1, _TAIL), value)
        high = np.where(hits < count, special.betaincinv(hits + 1, count - hits, 1 - _TAIL), value)
    return Estimate(value, low[()], high[()], count)


def quantile(values: Array, level: float, *, interpolate: bool) -> Estimate:
    """The interval lies between two order statistics, so it holds for any distribution."""
    counts = np.asarray((~np.isnan(values)).sum(-1))
    figures = np.full((3, *counts.shape), np.nan)
    for index in np.ndindex(counts.shape):
        if n := int(counts[index]):
            ranked = np.sort(values[index])[:n]
            value = np.quantile(ranked, level) if interpolate else ranked[min(int(level * n + 1e-9), n - 1)]
            below = special.bdtr(np.arange(n), n, level)  # the chance that the quantile lies below each sample
            low, high = np.searchsorted(below, _TAIL, "right") - 1, np.searchsorted(below, 1 - _TAIL)
            figures[:, *index] = value, ranked[low] if low >= 0 else np.nan, ranked[high] if high < n else np.nan
    return Estimate(figures[0], figures[1], figures[2], counts[()])
