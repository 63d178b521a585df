"""Values over a level grid, under a layout and the buildings' outlines. matplotlib loads at the first plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyirs._arrays import Real
from pyirs.plots.layout import LayoutShapes, plot_layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NO_SIGNAL, BUILDING = "#4a4a4a", "#e6e0d6"
NEARBY = 0.5  # entities within this share of the grid's size widen the view


@dataclass(frozen=True)
class MapBackground:
    """What all heatmaps of a map share.

    Attributes:
        extent: (left, right, near, far) of the grid in metres.
        outlines: (n, 2 ends, 2) segments.
        buildings: (rows, columns) whether a point is inside a closed building.
    """

    extent: tuple[float, float, float, float]
    layout: LayoutShapes
    outlines: Real
    buildings: Any


@dataclass(frozen=True)
class Heatmap:
    """(rows, columns) ``values``, grey where ``no_signal``. Those with equal ``label`` share a colour scale."""

    title: str
    label: str
    colors: str
    values: Real
    no_signal: Any
    layout: LayoutShapes | None = None  # in place of the background's


def plot_heatmaps(background: MapBackground, heatmaps: Sequence[Heatmap], axes: Any) -> "Figure":
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.colors import ListedColormap, Normalize
    from matplotlib.patches import Patch

    left, right, near, far = view = _view(background)
    if is_new := axes is None:
        size = 4.3 * len(heatmaps) + 0.8, 1.5 + 3.5 * min(max((far - near) / (right - left), 0.3), 1.6)
        axes = pyplot.subplots(1, len(heatmaps), figsize=size, layout="compressed", sharex=True, sharey=True)[1]
    given, axes = axes, np.ravel(axes).tolist()
    if len(axes) != len(heatmaps) or not all(isinstance(ax, Axes) for ax in axes):
        raise TypeError(f"ax={given!r} is not {len(heatmaps)} matplotlib Axes: give one for each map, or None")
    figure, entries = axes[0].figure, dict[str, Any]()
    for label in dict.fromkeys(heatmap.label for heatmap in heatmaps):
        group = [(ax, heatmap) for ax, heatmap in zip(axes, heatmaps, strict=True) if heatmap.label == label]
        shown = np.concatenate([heatmap.values[~heatmap.no_signal] for _, heatmap in group])
        scale = Normalize(shown.min(), max(shown.max(), shown.min() + 1e-3)) if len(shown) else Normalize(0, 1)
        for ax, heatmap in group:
            grid = {"extent": background.extent, "origin": "lower", "interpolation": "nearest"}
            ax.imshow(background.buildings, cmap=ListedColormap([NO_SIGNAL, BUILDING]), vmin=0, vmax=1, **grid)
            image = ax.imshow(
                np.ma.array(heatmap.values, mask=heatmap.no_signal), cmap=heatmap.colors, norm=scale, **grid
            )
            plot_outlines(ax, background.outlines)
            if legend := plot_layout(heatmap.layout or background.layout, ax).get_legend():
                legend.remove()
            ax.set_aspect("equal", adjustable="box")
            ax.set(xlim=view[:2], ylim=view[2:], title=heatmap.title)
            entries |= dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
            inside = background.buildings
            for name, color, where in ("No signal", NO_SIGNAL, ~inside), ("Building", BUILDING, inside):
                if (heatmap.no_signal & where).any():
                    entries[name] = Patch(facecolor=color, edgecolor="black", linewidth=0.5)
        figure.colorbar(image, ax=[ax for ax, _ in group], label=label, pad=0.02)
    if is_new:
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=6, frameon=False)
        for ax in axes[1:]:
            ax.set_ylabel("")
    else:
        axes[-1].legend(entries.values(), entries.keys(), fontsize="small")
    return figure


def plot_outlines(ax: "Axes", outlines: Real) -> None:
    """Leaves the view as it is."""
    from matplotlib.collections import LineCollection

    ax.add_collection(LineCollection(list(outlines), color="black", linewidth=0.7, zorder=1.5), autolim=False)


def _view(background: MapBackground) -> tuple[float, float, float, float]:
    low, high = np.reshape(background.extent, (2, 2)).T
    size = (high - low).max()
    spots = np.array([marker.position[:2] for marker in background.layout.markers])
    spots = spots[((spots > low - NEARBY * size) & (spots < high + NEARBY * size)).all(1)]
    corners = np.vstack([low, high, spots - 0.04 * size, spots + 0.04 * size])
    (left, near), (right, far) = corners.min(0), corners.max(0)
    return left, right, near, far
