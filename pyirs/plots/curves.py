"""The figures of :class:`Results`. Curves differ in marker and dashes, so they stay legible in grey. Internal."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pyirs.results import statistics
from pyirs.results.optimizer_trials import Metric, Trials
from pyirs.results.statistics import Estimate
from pyirs.results.text_table import metric_label, value_text
from pyirs.store.cells import Array
from pyirs.store.sweep import Value, is_number

if TYPE_CHECKING:
    from pyirs.results.results import Results

MAX_CURVES = 60
_COLORS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's
_MARKERS = "os^Dv<P>X*h"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_UNITS = {"dbm": "dBm", "db": "dB", "m": "m", "hz": "Hz", "ghz": "GHz", "w": "W", "deg": "degrees", "s": "s"}
_NAMES = {  # an axis's label, and a value's in a legend
    "power_dbm": ("Transmit power (dBm)", "{} dBm"),
    "noise_dbm": ("Noise power (dBm)", "noise {} dBm"),
    "elements": ("Reflecting elements M", "M = {}"),
    "users": ("Users K", "K = {}"),
    "antennas": ("Antennas N", "N = {}"),
    "bits": ("Phase resolution (bits)", "{}-bit"),
    "rate": ("Required rate (bit/s/Hz)", "{} bit/s/Hz"),
    "nmse_db": ("Channel estimation NMSE (dB)", "NMSE {} dB"),
    "sic_residual": ("Share left after cancellation", "residual {}"),
}


@dataclass
class _Curve:
    trials: Trials
    where: tuple[Any, ...]  # its place in an array with the sweep's axes, and perhaps the users'
    label: str
    style: dict[str, Any]


def means(results: "Results", x: str | None, metric: Metric, ax: Axes | None) -> Axes:
    ax = _against(results, x, lambda trials: trials._estimate(metric), ax)
    ax.set_ylabel(plain(metric_label(metric)))
    if metric in ("power_w", "seconds"):
        _log_scale(ax, least_ratio=5)
    return ax


def outage(results: "Results", x: str | None, rate: float, metric: Metric, ax: Axes | None) -> Axes:
    estimates = {name: results[name].outage(rate, metric) for name in results}
    on_log_scale = any(np.any(found.value > 0) for found in estimates.values())

    def shown(trials: Trials) -> Estimate:
        found = estimates[trials.name]
        hidden = on_log_scale & (found.value == 0)  # a log scale has no 0, and a band that reaches it would tear
        value, low, high = np.where(hidden, np.nan, [found.value, found.low, found.high])
        return Estimate(value, low, high, found.count)

    ax = _against(results, x, shown, ax)
    ax.set_ylabel(f"Outage probability at {rate:g} bit/s/Hz")
    _log_scale(ax, least_ratio=1)
    return ax


def cdf(results: "Results", metric: Metric, ax: Axes | None) -> Axes:
    samples = {name: results[name]._samples(metric) for name in results}
    ax, curves = _start(results, None, {name: array.shape[:-1] for name, array in samples.items()}, ax)
    for curve in curves:
        values = samples[curve.trials.name][curve.where]
        values = np.sort(values[~np.isnan(values)])
        ranks = np.unique(np.linspace(0, len(values), 2000).round().astype(int)) if len(values) else np.empty(0, int)
        places, share = values[np.maximum(ranks - 1, 0)], statistics.share(ranks, len(values))
        _draw(ax, curve, places, share.value, share.low, share.high, steps=True)
    ax.set(xlabel=plain(metric_label(metric)), ylabel="Cumulative probability", ylim=(0, 1))
    return _finish(ax)


def history(results: "Results", ax: Axes | None) -> Axes:
    histories = {name: results[name].history for name in results}
    ax, curves = _start(results, None, {name: array.shape[:-2] for name, array in histories.items()}, ax)
    for curve in curves:
        values = histories[curve.trials.name][curve.where][curve.trials._feasible()[curve.where]]
        lengths = (~np.isnan(values)).sum(-1)
        steps = np.arange(lengths.max(initial=0))
        mean = statistics.mean(np.take_along_axis(values, np.minimum(steps, lengths[:, None] - 1), -1).T)
        _draw(ax, curve, steps, mean.value, mean.low, mean.high)
    ax.set(xlabel="Iteration", ylabel="Objective")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _finish(ax)


def plain(text: str) -> str:
    """Text that matplotlib does not read as a formula."""
    return text.replace("$", r"\$")


def _against(results: "Results", x: str | None, estimate: Callable[[Trials], Estimate], ax: Axes | None) -> Axes:
    x = next(iter(results.sweep), None) if x is None else x
    if x is not None:
        results._table.grid.check_name(x)
    estimates = {name: estimate(results[name]) for name in results}
    shapes = {name: np.shape(found.value) for name, found in estimates.items()}
    ax, curves = _start(results, x, shapes, ax, lone_points=x is None or len(results.sweep[x]) == 1)
    places = _x_axis(ax, x, results.sweep[x]) if x is not None else _category_axis(ax, list(results))
    for curve in curves:
        found = estimates[curve.trials.name]
        figures = np.array([np.asarray(part)[curve.where] for part in (found.value, found.low, found.high)])
        if x is None:
            _draw(ax, curve, places[[results.optimizers.index(curve.trials.name)]], *figures[:, None])
        else:
            _draw(ax, curve, np.sort(places), *figures[:, np.argsort(places)])
    return _finish(ax)


def _start(
    results: "Results", x: str | None, shapes: dict[str, tuple[int, ...]], ax: Axes | None, lone_points: bool = False
) -> tuple[Axes, list[_Curve]]:
    """The axes, and a curve for each optimizer, each value of the names other than ``x``, and each user."""
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax={ax!r} is not a matplotlib Axes: give one, or None for a new figure")
    variants = {name: list(_variants(results, x, shape)) for name, shape in shapes.items()}
    if (count := sum(map(len, variants.values()))) > MAX_CURVES:
        raise ValueError(f"{count} curves are past the limit of {MAX_CURVES}: fix swept names with results.select")
    ax = ax or pyplot.subplots(figsize=(6.4, 4.4), layout="constrained")[1]
    drawn = [line for line in ax.lines if (line.get_gid() or "").startswith("pyirs")]
    family, curves = len({(line.get_color(), line.get_marker()) for line in drawn}), []
    for name, parts in variants.items():
        # Where dashes can tell its curves apart, an optimizer keeps one colour and marker.
        by_dashes = len(variants) > 1 and 1 < len(parts) <= len(_DASHES) and not lone_points
        for number, (where, words) in enumerate(parts):
            style = {
                "color": _COLORS[family % len(_COLORS)],
                "marker": _MARKERS[family % len(_MARKERS)],
                "linestyle": _DASHES[(number if by_dashes else family) % len(_DASHES)],
            }
            counts = {s: np.sum(results[name].count(s)[where[: len(results.sweep)]]) for s in ("failed", "infeasible")}
            notes = ", ".join(f"{count} {status}" for status, count in counts.items() if count)
            curves.append(_Curve(results[name], where, ", ".join([name, *words]) + f" ({notes})" * bool(notes), style))
            family += not by_dashes
        family += by_dashes
    return ax, curves


def _variants(results: "Results", x: str | None, shape: tuple[int, ...]) -> Iterator[tuple[tuple[Any, ...], list[str]]]:
    axes: list[list[tuple[Any, str]]] = [
        [(slice(None), "")] if name == x else [(i, _legend(name, v) * (len(values) > 1)) for i, v in enumerate(values)]
        for name, values in results.sweep.items()
    ]
    axes += [[(user, f"user {user + 1}") for user in range(users)] for users in shape[len(axes) :]]
    for choice in product(*axes):
        yield tuple(index for index, _ in choice), [words for _, words in choice if words]


def _draw(ax: Axes, curve: _Curve, x: Array, y: Array, low: Array, high: Array, *, steps: bool = False) -> None:
    style: dict[str, Any] = curve.style | {"markerfacecolor": "none", "linewidth": 1.5}
    style["markersize"] = 9 if style["marker"] == "o" else 5.5  # a curve that another covers still shows
    style |= {
        "markevery": max(len(x) // 10, 1) if len(x) > 20 else 1,
        "drawstyle": "steps-post" if steps else "default",
    }
    ax.plot(x, y, label=plain(curve.label), gid=f"pyirs{len(ax.lines)}", **style)
    step: Any = "post" if steps else None
    ax.fill_between(x, low, high, step=step, color=style["color"], alpha=0.18, linewidth=0)
    known = np.pad(np.isfinite(high), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a band needs two points
    if alone.any():
        ax.vlines(x[alone], low[alone], high[alone], color=style["color"], linewidth=1.5)


def _finish(ax: Axes) -> Axes:
    ax.grid(True, color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    ours = [line for line in ax.lines if (line.get_gid() or "").startswith("pyirs")]
    handles = [*ours, *(handle for handle in ax.get_legend_handles_labels()[0] if handle not in ours)]
    legend = ax.legend(handles, ["-"] * len(handles), fontsize="small", handlelength=3.2, ncols=1 + len(handles) // 11)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set_text(handle.get_label())  # given directly, a name with a leading underscore could be dropped
    return ax


def _log_scale(ax: Axes, least_ratio: float) -> None:
    heights = [y for line in ax.lines for y in np.ravel(line.get_ydata()) if y > 0]
    if heights and max(heights) >= least_ratio * min(heights):
        ax.set_yscale("log")


def _x_axis(ax: Axes, name: str, values: tuple[Value, ...]) -> Array:
    words, unit = _split_unit(name)
    ax.set_xlabel(
        _NAMES[name][0] if name in _NAMES else plain(words[:1].upper() + words[1:] + f" ({unit})" * bool(unit))
    )
    if not all(map(is_number, values)) or not np.isfinite(np.array(values, float)).all():
        return _category_axis(ax, ["continuous" if (name, v) == ("bits", None) else value_text(v) for v in values])
    if all(isinstance(value, int) for value in values):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.update_datalim([(value, 0) for value in np.array(values, float)], updatey=False)  # also where no curve reaches
    return np.array(values, float)


def _category_axis(ax: Axes, labels: list[str]) -> Array:
    ax.set_xticks(range(len(labels)), map(plain, labels))
    ax.set_xlim(-0.4, len(labels) - 0.6)
    return np.arange(len(labels))


def _legend(name: str, value: Value) -> str:
    if name in _NAMES and is_number(value):
        return _NAMES[name][1].format(value_text(value))
    if (name, value) == ("bits", None):
        return "continuous"
    words, unit = _split_unit(name)
    return value if isinstance(value, str) and value else f"{words} = {value_text(value)} {unit}".rstrip()


def _split_unit(name: str) -> tuple[str, str]:
    stem, _, suffix = name.rpartition("_")
    return (stem.replace("_", " "), _UNITS[suffix]) if stem and suffix in _UNITS else (name.replace("_", " "), "")
