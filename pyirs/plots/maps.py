"""Values over a level grid, under a layout and the buildings' outlines. matplotlib loads at the first plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyirs._arrays import Real
from pyirs.plots.layout import Layout, plot_layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SILENT, INDOORS = "#4a4a4a", "#e6e0d6"
NEARBY = 0.5  # entities within this share of the grid's size widen the view


@dataclass(frozen=True)
class Backdrop:
    """What all panels of a map share.

    Attributes:
        extent: (left, right, near, far) of the grid in metres.
        outlines: (n, 2 ends, 2) segments.
        buildings: (rows, columns) whether a point is inside a closed building.
    """

    extent: tuple[float, float, float, float]
    layout: Layout
    outlines: Real
    buildings: Any


@dataclass(frozen=True)
class Panel:
    """(rows, columns) ``values``, drawn grey where ``silent``. Panels with equal ``label`` share a colour scale."""

    title: str
    label: str
    colors: str
    values: Real
    silent: Any
    layout: Layout | None = None  # in place of the backdrop's


def plot_panels(backdrop: Backdrop, panels: Sequence[Panel], axes: Any) -> "Figure":
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.colors import ListedColormap, Normalize
    from matplotlib.patches import Patch

    left, right, near, far = view = _view(backdrop)
    if is_new := axes is None:
        size = 4.3 * len(panels) + 0.8, 1.5 + 3.5 * min(max((far - near) / (right - left), 0.3), 1.6)
        axes = pyplot.subplots(1, len(panels), figsize=size, layout="compressed", sharex=True, sharey=True)[1]
    given, axes = axes, np.ravel(axes).tolist()
    if len(axes) != len(panels) or not all(isinstance(ax, Axes) for ax in axes):
        raise TypeError(f"ax={given!r} is not {len(panels)} matplotlib Axes: give one for each map, or None")
    figure, entries = axes[0].figure, dict[str, Any]()
    for label in dict.fromkeys(panel.label for panel in panels):
        group = [(ax, panel) for ax, panel in zip(axes, panels, strict=True) if panel.label == label]
        shown = np.concatenate([panel.values[~panel.silent] for _, panel in group])
        scale = Normalize(shown.min(), max(shown.max(), shown.min() + 1e-3)) if len(shown) else Normalize(0, 1)
        for ax, panel in group:
            grid = {"extent": backdrop.extent, "origin": "lower", "interpolation": "nearest"}
            ax.imshow(backdrop.buildings, cmap=ListedColormap([SILENT, INDOORS]), vmin=0, vmax=1, **grid)
            image = ax.imshow(np.ma.array(panel.values, mask=panel.silent), cmap=panel.colors, norm=scale, **grid)
            plot_outlines(ax, backdrop.outlines)
            if legend := plot_layout(panel.layout or backdrop.layout, ax).get_legend():
                legend.remove()
            ax.set_aspect("equal", adjustable="box")
            ax.set(xlim=view[:2], ylim=view[2:], title=panel.title)
            entries |= dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
            inside = backdrop.buildings
            for name, color, where in ("No signal", SILENT, ~inside), ("Building", INDOORS, inside):
                if (panel.silent & where).any():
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


def _view(backdrop: Backdrop) -> tuple[float, float, float, float]:
    low, high = np.reshape(backdrop.extent, (2, 2)).T
    size = (high - low).max()
    spots = np.array([marker.position[:2] for marker in backdrop.layout.markers])
    spots = spots[((spots > low - NEARBY * size) & (spots < high + NEARBY * size)).all(1)]
    corners = np.vstack([low, high, spots - 0.04 * size, spots + 0.04 * size])
    (left, near), (right, far) = corners.min(0), corners.max(0)
    return left, right, near, far
