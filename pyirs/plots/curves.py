"""Curves with bands. They differ in marker and dashes, so they stay legible in grey. Internal."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pyirs._arrays import Real
from pyirs.plots.axes import given_or_new, users_or

_COLORS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's
_MARKERS = "os^Dv<P>X*h"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_OF_A_STYLE = ("axes.grid", "axes.prop_cycle", "axes.facecolor", "figure.figsize", "font.size", "lines.linewidth")


class Curve(NamedTuple):
    label: str
    x: Real
    y: Real
    low: Real
    high: Real


def draw(
    families: list[list[Curve]], ax: Any, *, steps: bool = False, lone_points: bool = False, bands: bool = True
) -> Axes:
    """With a legend, in styles that ``ax`` does not show yet."""
    ax = given_or_new(ax, (6.4, 4.4))
    look = len({(line.get_color(), line.get_marker()) for line in _our_lines(ax)})
    cycle = users_or("axes.prop_cycle", None)
    looks: dict[str, Any] = {"color": _COLORS, "marker": _MARKERS, "linestyle": _DASHES}
    looks |= cycle.by_key() if cycle else {}
    for family in families:
        # Where dashes can tell its curves apart, a family keeps one colour and marker.
        by_dashes = len(families) > 1 and 1 < len(family) <= len(_DASHES) and not lone_points
        for number, curve in enumerate(family):
            places = dict.fromkeys(looks, look) | {"linestyle": number if by_dashes else look}
            style = {name: values[places[name] % len(values)] for name, values in looks.items()}
            _draw_one(ax, curve, style, steps, bands)
            look += not by_dashes
        look += by_dashes
    return _finish(ax)


def plain(text: str) -> str:
    """Text that matplotlib does not read as a formula."""
    return text.replace("$", r"\$")


def log_scale(ax: Axes, least_ratio: float) -> None:
    heights = [y for line in ax.lines for y in np.ravel(line.get_ydata()) if y > 0]
    if heights and max(heights) >= least_ratio * min(heights):
        ax.set_yscale("log")


def whole_ticks(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def number_axis(ax: Axes, places: Real) -> None:
    if (places == places.round()).all():
        whole_ticks(ax)
    ax.update_datalim([(place, 0) for place in places], updatey=False)  # also where no curve reaches
    ax.autoscale_view()


def category_axis(ax: Axes, labels: list[str]) -> None:
    ax.set_xticks(range(len(labels)), map(plain, labels))
    ax.set_xlim(-0.4, len(labels) - 0.6)


def _our_lines(ax: Axes) -> list[Line2D]:
    return [line for line in ax.lines if (line.get_gid() or "").startswith("pyirs")]


def _draw_one(ax: Axes, curve: Curve, style: dict[str, Any], steps: bool, bands: bool) -> None:
    _, x, y, low, high = curve
    size = users_or("lines.markersize", 9 if style["marker"] == "o" else 5.5)  # a curve that another covers still shows
    style = {"markerfacecolor": users_or("lines.markerfacecolor", "none"), "markersize": size} | style
    style |= {
        "markevery": max(len(x) // 10, 1) if len(x) > 20 else 1,
        "drawstyle": "steps-post" if steps else "default",
    }
    ax.plot(x, y, label=plain(curve.label), gid=f"pyirs{len(ax.lines)}", **style)
    if not bands:
        return
    step: Any = "post" if steps else None
    ax.fill_between(x, low, high, step=step, color=style["color"], alpha=0.18, linewidth=0)
    known = np.pad(np.isfinite(high), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a band needs two points
    if alone.any():
        ax.vlines(x[alone], low[alone], high[alone], color=style["color"])


def _finish(ax: Axes) -> Axes:
    if all(users_or(key, None) is None for key in _OF_A_STYLE):  # in the user's own style, axes.grid decides
        ax.grid(True, color=users_or("grid.color", "0.9"), linewidth=users_or("grid.linewidth", 0.6))
        ax.set_axisbelow(True)
    ours = _our_lines(ax)
    handles = [*ours, *(handle for handle in ax.get_legend_handles_labels()[0] if handle not in ours)]
    sizes = {"fontsize": users_or("legend.fontsize", "small"), "handlelength": users_or("legend.handlelength", 3.2)}
    legend = ax.legend(handles, ["-"] * len(handles), **sizes, ncols=1 + len(handles) // 11)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set_text(handle.get_label())  # given directly, a name with a leading underscore could be dropped
    return ax
