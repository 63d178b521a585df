"""A network seen from above, drawn from plain shapes. matplotlib loads at the first plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyirs._arrays import Real
from pyirs.plots.axes import given_or_new, legend_entries

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROLES = {"station": ("Base station", "^", "C3"), "surface": ("Surface", "s", "C0"), "user": ("User", "o", "C2")}
SPECIAL = {
    "STAR surface": ("D", "C9"),
    "Active surface": ("P", "C1"),
    "Connected surface": ("h", "C4"),
    "Element surface": ("p", "C5"),
    "User behind a surface": ("X", "C2"),
}
LINES = {
    "Direct link": ("0.45", "--", 0.9),
    "Link by a surface": ("C0", "-", 0.9),
    "Blocked link": ("0.75", ":", 0.9),
    "Wall": ("black", "-", 3),
}
CELL_COLORS = ("C3", "C2", "C4", "C1", "C6", "C8", "C9")
MAX_NUMBERED = 16


@dataclass(frozen=True)
class Marker:
    """An entity. ``role`` is a key of ``ROLES``, ``label`` its line in the legend, and ``cell`` picks its colour."""

    role: str
    label: str
    number: int
    position: Sequence[float]
    normal: Sequence[float] | None = None
    cell: int | None = None


@dataclass(frozen=True)
class Segment:
    """A link or a wall between two (x, y, z). ``label`` is a key of ``LINES``. A wall's z is its top, or infinite."""

    label: str
    start: Sequence[float]
    end: Sequence[float]


@dataclass(frozen=True)
class Area:
    """Where entities of a role are dropped: (n, 2) ``outlines``, or else a ``cloud`` of (n, 3) samples."""

    role: str
    outlines: Sequence[Real] = ()
    cloud: Real | None = None


@dataclass(frozen=True)
class LayoutShapes:
    markers: Sequence[Marker]
    segments: Sequence[Segment]
    areas: Sequence[Area]


def plot_layout(layout: LayoutShapes, ax: Any) -> "Axes":
    ax = given_or_new(ax, (6, 4))
    for role in ROLES:
        _plot_markers(ax, [marker for marker in layout.markers if marker.role == role])
        for area in layout.areas:
            if area.role == role:
                _plot_area(ax, area)
    for segment in layout.segments:
        color, dashes, width = LINES[segment.label]
        x, y, _ = zip(segment.start, segment.end, strict=True)
        ax.plot(x, y, dashes, color=color, linewidth=width, label=segment.label)
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.set_aspect("equal", adjustable="datalim")
    low, high = ax.dataLim.get_points()
    padding = 0.05 * (high - low).max()  # margins alone are given up to keep the aspect equal
    ax.update_datalim([low - padding, high + padding])
    ax.autoscale_view()
    entries = legend_entries(ax)
    ax.legend(entries.values(), entries.keys(), fontsize="small")
    return ax


def _plot_markers(ax: "Axes", markers: Sequence[Marker]) -> None:
    crowded = len(markers) > MAX_NUMBERED
    size = 8 if not crowded else 3 if markers[0].role == "user" else 5
    length = 12 if crowded else 24
    groups: dict[tuple[str, str, str], list[Marker]] = {}
    for marker in markers:
        shape, color = SPECIAL.get(marker.label, ROLES[marker.role][1:])
        color = color if marker.cell is None else CELL_COLORS[marker.cell % len(CELL_COLORS)]
        groups.setdefault((marker.label, shape, color), []).append(marker)
        point = marker.position[0], marker.position[1]
        x, y, _ = np.zeros(3) if marker.normal is None else np.divide(marker.normal, np.linalg.norm(marker.normal))
        if marker.normal is not None:
            arrow = {"arrowstyle": "<|-", "color": color, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 1.25 * size}
            ax.annotate("", point, (length * x, length * y), textcoords="offset points", arrowprops=arrow)
        if len(markers) > 1 and not crowded:
            sector = marker.role == "station" and (x or y)  # sectors share a point, so each is numbered at its arrow
            offset = (30 * x - 3, 30 * y - 3) if sector else (6, 5)
            ax.annotate(str(marker.number), point, offset, textcoords="offset points", fontsize="small")
    for (label, shape, color), group in groups.items():
        x, y = np.array([marker.position[:2] for marker in group]).T
        style = {"markeredgecolor": "black", "markeredgewidth": size / 8, "markersize": size}
        ax.plot(x, y, shape, color=color, label=label, zorder=4 - (crowded and size == 3), **style)  # type: ignore[arg-type]


def _plot_area(ax: "Axes", area: Area) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    name, _, color = ROLES[area.role]
    if area.cloud is not None:
        ax.plot(area.cloud[:, 0], area.cloud[:, 1], ".", color=color, alpha=0.3, markersize=3, label=f"{name} region")
        return
    path = Path.make_compound_path(*(Path(np.r_[corners, corners[:1]], closed=True) for corners in area.outlines))
    ax.add_patch(PathPatch(path, color=color, alpha=0.15, linewidth=1, label=f"{name} region"))
