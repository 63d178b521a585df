"""A scene in three dimensions, drawn from plain shapes. matplotlib loads at the first plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs._arrays import Real
from pyirs.plots.axes import given_or_new, legend_entries
from pyirs.plots.layout import LINES, MAX_NUMBERED, ROLES, SPECIAL, LayoutShapes

MARGIN = 0.2  # of the entities' spread, around them
Polyline = tuple[str, Real]  # a key of LINES, and (n, 3) corners


def plot_scene(layout: LayoutShapes, triangles: Real, polylines: Sequence[Polyline], ax: Any) -> Any:
    """The (T, 3, 3) ``triangles`` are cut to the view, which holds all entities and polylines."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    is_new, ax = ax is None, given_or_new(ax, (7.5, 5.5), "3d")
    if is_new:
        ax.view_init(elev=40, azim=-65)
    ax.computed_zorder = False  # matplotlib sorts whole artists by depth, which would bury every line
    walls = [(each.start, each.end) for each in layout.segments if each.label == "Wall"]
    spots = np.vstack([[marker.position for marker in layout.markers], *(corners for _, corners in polylines), *walls])
    spots = np.where(np.isfinite(spots), spots, 0)
    margin = MARGIN * np.ptp(spots, axis=0).max()
    low, high = spots.min(0) - margin, spots.max(0) + margin
    faces = [
        face for face in (_cut(each, low, high) for each in triangles[_overlap(triangles, low, high)]) if len(face)
    ]
    heights = np.concatenate([spots[:, 2], *([face[:, 2] for face in faces] or [np.zeros(1)])])
    low[2], high[2] = heights.min(), max(heights.max(), heights.min() + margin / 2)
    for start, end in walls:
        top = min(start[2], high[2])
        faces.append(np.array([(*start[:2], low[2]), (*end[:2], low[2]), (*end[:2], top), (*start[:2], top)]))
    ground = [face for face in faces if face[:, 2].max() < low[2] + 0.01 * (high[2] - low[2])]
    standing = [face for face in faces if face[:, 2].max() >= low[2] + 0.01 * (high[2] - low[2])]
    for order, group in enumerate((ground, standing)):
        if group:
            colors = [_shade(face) for face in group] if order else "0.93"
            # Matplotlib pads faces of unequal length with uninitialized memory, and then scales its axes to that.
            most = max(map(len, group))
            padded = [np.pad(face, ((0, most - len(face)), (0, 0)), "edge") for face in group]
            ax.add_collection3d(Poly3DCollection(padded, facecolors=colors, edgecolors=colors, lw=0.2, zorder=order))
    for label, corners in polylines:
        color, dashes, width = LINES[label]
        ax.plot(*corners.T, dashes, color=color, linewidth=width + 0.2, label=label, zorder=3)
    _plot_markers(ax, layout, low[2], margin / 2)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    ax.set(xlabel="x (m)", ylabel="y (m)", zlabel="z (m)")
    ax.set_box_aspect(high - low)
    ax.locator_params(axis="z", nbins=2)
    entries = legend_entries(ax)
    ax.legend(entries.values(), entries.keys(), fontsize="small", loc="upper left")
    return ax


def _plot_markers(ax: Any, layout: LayoutShapes, floor: float, arrow: float) -> None:
    for label in dict.fromkeys(marker.label for marker in layout.markers):
        group = [marker for marker in layout.markers if marker.label == label]
        shape, color = SPECIAL.get(label, ROLES[group[0].role][1:])
        crowded = len(group) > MAX_NUMBERED
        style = {"color": color, "markeredgecolor": "black", "markersize": 4 if crowded else 8}
        ax.plot(*np.array([marker.position for marker in group]).T, shape, label=label, zorder=5, **style)
        for marker in () if crowded else group:
            x, y, z = marker.position
            ax.plot([x, x], [y, y], [floor, z], color=color, linewidth=1, zorder=4)
            if marker.normal is not None:
                ax.quiver(x, y, z, *marker.normal, length=arrow, normalize=True, color=color, zorder=4)


def _overlap(triangles: Real, low: Real, high: Real) -> Any:
    return ((triangles.max(1) > low) & (triangles.min(1) < high))[:, :2].all(1)


def _cut(corners: Real, low: Real, high: Real) -> Real:
    """The part of a convex polygon between ``low`` and ``high`` in x and y."""
    for axis, bound, sign in (0, low[0], 1), (0, high[0], -1), (1, low[1], 1), (1, high[1], -1):
        if ((inside := sign * (corners[:, axis] - bound)) >= 0).all():
            continue
        kept = []
        for index, corner in enumerate(corners):
            if inside[index - 1] * inside[index] < 0:
                kept.append(
                    corner + (corners[index - 1] - corner) * inside[index] / (inside[index] - inside[index - 1])
                )
            if inside[index] >= 0:
                kept.append(corner)
        corners = np.reshape(kept, (-1, 3))
    return corners if len(corners) > 2 else corners[:0]


def _shade(face: Real) -> Real:
    normal = np.cross(face[1] - face[0], face[2] - face[0])
    light = abs(normal @ (0.25, -0.45, 0.85)) / (np.linalg.norm(normal) or 1)
    return np.array((0.93, 0.89, 0.82)) * (0.6 + 0.4 * light)
