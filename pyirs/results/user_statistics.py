"""Statistics over all users of all trials.

The users of one trial share a drop and compete in it, so they are no independent samples: the trials are. Each
statistic is therefore written as a mean of one *term* per trial, its first-order expansion, which gives its interval.
Rates come as (trials, K), with NaN for those that do not count.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import special

from pyirs.results import statistics
from pyirs.results.statistics import Estimate
from pyirs.store.table import Array

Terms: TypeAlias = Callable[[Array, float], Array]


def mean_terms(rates: Array, level: float = 1.0) -> Array:
    """A trial counts by its number of users."""
    users, sums = (~np.isnan(rates)).sum(1), np.nansum(rates, axis=1)
    if not users.any():
        return np.full(len(rates), np.nan)
    mean = sums.sum() / users.sum()
    return np.where(users > 0, mean + (sums - mean * users) / users[users > 0].mean(), np.nan)


def worst_terms(rates: Array, level: float) -> Array:
    """The mean of the lowest ``level`` of the rates is ``q - mean(max(q - R, 0)) / level``, at their quantile q."""
    edge = _quantile(rates, level, "inverted_cdf")
    return edge - mean_terms(np.maximum(edge - rates, 0)) / level


def edge_terms(rates: Array, level: float) -> Array:
    edge, below, half = _edge(rates, level)
    low, high = max(level - half, 0), min(level + half, 1)
    slope = (_quantile(rates, high) - _quantile(rates, low)) / (high - low) if half > 0 else 0
    return edge - slope * (below - statistics.mean(below).value)


TERMS: dict[str, Terms] = {"mean_rate": mean_terms, "edge_rate": edge_terms, "worst_rate": worst_terms}


def terms(name: str, rates: Array, level: float) -> Array:
    """(..., trials) from (..., trials, K)."""
    flat = rates.reshape(-1, *rates.shape[-2:])
    return np.reshape([TERMS[name](point, level) for point in flat], rates.shape[:-1])


def gain(name: str, rates: Array, baseline: Array, level: float, relative: bool) -> Estimate:
    """Paired, over the trials that count for both."""
    trials = min(rates.shape[-2], baseline.shape[-2])
    pair = rates[..., :trials, :], baseline[..., :trials, :]
    lost = np.isnan(pair[0]).all(-1, keepdims=True) | np.isnan(pair[1]).all(-1, keepdims=True)
    rates, baseline = (np.where(lost, np.nan, each) for each in pair)
    estimate = statistics.paired_gain(terms(name, rates, level), terms(name, baseline, level), relative)
    return if_enough(estimate, rates, 1 if name == "mean_rate" else level)


def if_enough(estimate: Estimate, rates: Array, level: float) -> Estimate:
    """Without its interval where that share of the users is fewer than two, who show no spread."""
    enough = level * (~np.isnan(rates)).sum((-2, -1)) >= 2
    low, high = (np.where(enough, end, np.nan)[()] for end in (estimate.low, estimate.high))
    return Estimate(estimate.value, low, high, estimate.count)


def quantile(rates: Array, level: float) -> Estimate:
    """Woodruff's interval: that of the share of users below the quantile, carried back to rates."""
    figures = np.full((3, *rates.shape[:-2]), np.nan)
    for index in np.ndindex(rates.shape[:-2]):
        edge, _, half = _edge(rates[index], level)
        figures[:, *index] = edge, _quantile(rates[index], level - half), _quantile(rates[index], level + half)
    return Estimate(figures[0], figures[1], figures[2], (~np.isnan(rates)).any(-1).sum(-1))


def distribution(rates: Array) -> tuple[Array, Estimate]:
    """The sorted rates, and the share of users up to each, from 0 before the first."""
    ranked = np.sort(rates, axis=1)
    users = (~np.isnan(ranked)).sum(1)
    trials, places = np.nonzero(~np.isnan(ranked))
    order = np.argsort(ranked[trials, places], kind="stable")
    trials, places, count = trials[order], places[order], np.count_nonzero(users)
    with np.errstate(all="ignore"):
        share = np.arange(len(order) + 1) / len(order)
        # Σ (c_t - share n_t)² over the trials, where c_t of a trial's n_t users have been passed
        squares, products = (np.r_[0, np.cumsum(steps)] for steps in (2 * places + 1, users[trials]))
        spread = np.maximum(squares - 2 * share * products + share**2 * (users**2).sum(), 0)
        half = special.stdtrit(count - 1, 0.975) * np.sqrt(spread * count / np.float64(count - 1)) / len(order)
    return ranked[trials, places], Estimate(share, np.maximum(share - half, 0), np.minimum(share + half, 1), count)


def _edge(rates: Array, level: float) -> tuple[float, Array, float]:
    """The quantile, each trial's term of the share of users up to it, and half the width of that share's interval."""
    edge = _quantile(rates, level)
    below = mean_terms(np.where(np.isnan(rates), np.nan, rates <= edge))
    estimate = statistics.mean(below)
    return edge, below, float(estimate.high - estimate.value)


def _quantile(rates: Array, level: float, method: str = "linear") -> float:
    known = rates[~np.isnan(rates)]
    return float(np.quantile(known, level, method=method)) if known.size and 0 <= level <= 1 else np.nan  # type: ignore[call-overload]
