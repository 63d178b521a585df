"""Turns trials into the curves of :class:`Results`' figures."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pyirs.plots import curves
from pyirs.plots.curves import Curve, plain
from pyirs.results import labels, statistics, user_statistics
from pyirs.results.optimizer_trials import Metric, Trials, without_mbps
from pyirs.results.statistics import Estimate
from pyirs.store.swept_values import is_number
from pyirs.store.table import Array

MAX_CURVES = 60
_CDF_STEPS = 2000
_Where = tuple[Any, ...]  # a curve's place in an array with the sweep's axes, and perhaps the users'


def means(optimizers: list[Trials], x: str | None, metric: Metric, ax: Axes | None, bands: bool) -> Axes:
    if metric == "value" and all(each._objective.unit == "W" and not (each.value < 0).any() for each in optimizers):
        metric = "value_dbm"
    ax = _against(optimizers, x, [trials._estimate(metric) for trials in optimizers], ax, bands)
    ax.set_ylabel(plain(labels.metric_label(metric, optimizers)))
    if metric in ("power_w", "seconds"):
        curves.log_scale(ax, least_ratio=5)
    return ax


def outage(optimizers: list[Trials], x: str | None, rate: float, metric: Metric, ax: Axes | None, bands: bool) -> Axes:
    estimates = [trials.outage(rate, metric) for trials in optimizers]
    on_log_scale = any(np.any(found.value > 0) for found in estimates)

    def shown(found: Estimate) -> Estimate:
        hidden = on_log_scale & (found.value == 0)  # a log scale has no 0, and a band that reaches it would tear
        value, low, high = np.where(hidden, np.nan, [found.value, found.low, found.high])
        return Estimate(value, low, high, found.count)

    ax = _against(optimizers, x, list(map(shown, estimates)), ax, bands)
    _, bracket, unit = labels.metric_label(metric, optimizers).rpartition(" (")
    unit = "bit/s/Hz" if callable(metric) else unit.rstrip(")") * bool(bracket)
    ax.set_ylabel(plain(f"Outage probability at {rate:g} {unit}".rstrip()))
    curves.log_scale(ax, least_ratio=1)
    return ax


def cdf(optimizers: list[Trials], metric: Metric, ax: Axes | None, bands: bool) -> Axes:
    name, mbps = without_mbps(metric)
    pooled = name == "user_rates"
    samples = [trials._user_rates(mbps) if pooled else trials._samples(metric) for trials in optimizers]

    def points(number: int, where: _Where) -> list[Array]:
        values = samples[number][where]
        count = np.count_nonzero(~np.isnan(values))
        ranks = np.unique(np.linspace(0, count, _CDF_STEPS * bool(count)).round().astype(int))
        if pooled:
            ranked, share = user_statistics.distribution(values)
            return [ranked[np.maximum(ranks - 1, 0)], share.value[ranks], share.low[ranks], share.high[ranks]]
        share = statistics.share(ranks, count)
        return [np.sort(values)[np.maximum(ranks - 1, 0)], share.value, share.low, share.high]

    ax = curves.draw(
        _curves(optimizers, None, [array.shape[: -1 - pooled] for array in samples], points),
        ax,
        steps=True,
        bands=bands,
    )
    label = labels.metric_label(metric, optimizers)
    ax.set(xlabel=plain(label), ylabel="Cumulative probability", ylim=(0, 1))
    return ax


def history(optimizers: list[Trials], ax: Axes | None, bands: bool) -> Axes:
    def points(number: int, where: _Where) -> list[Array]:
        values = optimizers[number].history[where][optimizers[number]._feasible()[where]]
        lengths = (~np.isnan(values)).sum(-1)
        steps = np.arange(lengths.max(initial=0))
        mean = statistics.mean(np.take_along_axis(values, np.minimum(steps, lengths[:, None] - 1), -1).T)
        return [steps, mean.value, mean.low, mean.high]

    ax = curves.draw(
        _curves(optimizers, None, [trials.history.shape[:-2] for trials in optimizers], points), ax, bands=bands
    )
    ax.set(xlabel="Iteration", ylabel=plain(labels.metric_label("value", optimizers)))
    curves.whole_ticks(ax)
    return ax


def _against(optimizers: list[Trials], x: str | None, estimates: list[Estimate], ax: Axes | None, bands: bool) -> Axes:
    grid = optimizers[0]._table.grid
    x = next(iter(grid.axes), None) if x is None else x
    if x is not None:
        grid.check_name(x)
    values: tuple[Any, ...] = tuple(trials.name for trials in optimizers) if x is None else grid.axes[x]
    in_numbers = all(map(is_number, values)) and np.isfinite(np.array(values, float)).all()
    places: Array = np.array(values, float) if in_numbers else np.arange(len(values))

    def points(number: int, where: _Where) -> list[Array]:
        found = estimates[number]
        figures = np.array([np.asarray(part)[where] for part in (found.value, found.low, found.high)])
        return (
            [places[[number]], *figures[:, None]] if x is None else [np.sort(places), *figures[:, np.argsort(places)]]
        )

    shapes = [np.shape(found.value) for found in estimates]
    ax = curves.draw(_curves(optimizers, x, shapes, points), ax, lone_points=x is None or len(values) == 1, bands=bands)
    if x is not None:
        ax.set_xlabel(plain(labels.axis_label(x)))
    if in_numbers:
        curves.number_axis(ax, places)
    else:
        curves.category_axis(ax, [labels.tick_label(x or "", value) for value in values])
    return ax


def _curves(
    optimizers: list[Trials], x: str | None, shapes: list[tuple[int, ...]], points: Callable[[int, _Where], list[Array]]
) -> list[list[Curve]]:
    """For each optimizer, a curve for each value of the names other than ``x``, and for each user."""
    variants = [list(_variants(trials, x, shape)) for trials, shape in zip(optimizers, shapes, strict=True)]
    if (count := sum(map(len, variants))) > MAX_CURVES:
        raise ValueError(f"{count} curves are past the limit of {MAX_CURVES}: fix swept names with results.select")
    return [[Curve(label, *points(number, where)) for where, label in parts] for number, parts in enumerate(variants)]


def _variants(trials: Trials, x: str | None, shape: tuple[int, ...]) -> Iterator[tuple[_Where, str]]:
    sweep = trials._table.grid.axes
    axes: list[list[tuple[Any, str]]] = [
        [(slice(None), "")]
        if name == x
        else [(place, labels.legend_label(name, value) * (len(values) > 1)) for place, value in enumerate(values)]
        for name, values in sweep.items()
    ]
    axes += [[(user, f"user {user + 1}") for user in range(users)] for users in shape[len(axes) :]]
    left_out = {status: trials.count(status) for status in ("failed", "infeasible")}
    for choice in product(*axes):
        where = tuple(index for index, _ in choice)
        counts = {status: np.sum(counts[where[: len(sweep)]]) for status, counts in left_out.items()}
        notes = ", ".join(f"{count} {status}" for status, count in counts.items() if count)
        yield (
            where,
            ", ".join([labels.optimizer_label(trials), *(words for _, words in choice if words)])
            + f" ({notes})" * bool(notes),
        )
