"""A network seen from above. Importing this loads matplotlib."""

import copy
from collections.abc import Iterator, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Annulus, Circle, Patch
from matplotlib.patches import Rectangle as Box

from pyirs.scene.budget import Trace
from pyirs.scene.entities import IRS, BaseStation, User
from pyirs.scene.propagation.losses import PathLoss, SumOfLosses, Wall
from pyirs.scene.regions import Disc, Rectangle, Ring
from pyirs.scene.sites import Site
from pyirs.scene.wiring import has_own_placement, is_fixed

MARKERS = {BaseStation: ("Base station", "^", "C3"), IRS: ("Surface", "s", "C0"), User: ("User", "o", "C2")}
CLOUD_POINTS = 300
MAX_NUMBERED = 16


def plot_layout(traces: Sequence[Trace], ax: Axes | None) -> Axes:
    if ax is None:
        ax = plt.subplots(figsize=(6, 4), layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax={ax!r} is not a matplotlib Axes: give one, or None for a new figure")
    sites = list(dict.fromkeys(site for trace in traces for site in (trace.source, trace.sink)))
    for kind, (label, marker, color) in MARKERS.items():
        if group := [site for site in sites if isinstance(site.entity, kind)]:
            _plot_group(ax, group, label, marker, color)
            _plot_regions(ax, group, f"{label} region", color)
    _plot_links(ax, traces)
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.set_aspect("equal", adjustable="datalim")
    low, high = ax.dataLim.get_points()
    padding = 0.05 * (high - low).max()  # margins alone are given up to keep the aspect equal
    ax.update_datalim([low - padding, high + padding])
    ax.autoscale_view()
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    ax.legend(entries.values(), entries.keys(), fontsize="small")
    return ax


def _plot_group(ax: Axes, group: Sequence[Site], label: str, marker: str, color: str) -> None:
    points = np.array([site.position[:2] for site in group])
    ax.plot(*points.T, marker, color=color, markeredgecolor="black", markersize=8, label=label, zorder=4)
    for index, site in enumerate(group):
        point = site.position[:2]
        if 1 < len(group) <= MAX_NUMBERED:
            ax.annotate(str(index), point, (6, 5), textcoords="offset points", fontsize="small")
        if isinstance(site.entity, IRS):
            x, y, z = site.entity.array.normal
            tip = 24 * np.array((x, y)) / np.linalg.norm((x, y, z))
            arrow = {"arrowstyle": "<|-", "color": color, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", point, tuple(tip), textcoords="offset points", arrowprops=arrow)


def _plot_regions(ax: Axes, group: Sequence[Site], label: str, color: str) -> None:
    moving = [site.entity for site in group if not is_fixed(site.entity)]
    unshaped, drawn = [], []
    for entity in moving:
        if has_own_placement(entity) or (patch := _outline(entity.position)) is None:
            unshaped.append(copy.deepcopy(entity))  # a placement may keep state, which a plot must not run on
        elif entity.position not in drawn:
            drawn.append(entity.position)
            patch.set(color=color, alpha=0.15, linewidth=1, label=label)
            ax.add_patch(patch)
    if unshaped:
        rng = np.random.default_rng(0)
        cloud = np.array([unshaped[index % len(unshaped)].place(rng) for index in range(CLOUD_POINTS)])
        ax.plot(cloud[:, 0], cloud[:, 1], ".", color=color, alpha=0.3, markersize=3, label=label)


def _outline(region: object) -> Patch | None:
    if type(region) is Rectangle:
        return Box((region.x[0], region.y[0]), region.x[1] - region.x[0], region.y[1] - region.y[0])
    if type(region) is Disc:
        return Circle((region.center[0], region.center[1]), region.radius)
    if type(region) is Ring and 0 < region.inner_radius < region.outer_radius:
        width = region.outer_radius - region.inner_radius
        return Annulus((region.center[0], region.center[1]), region.outer_radius, width)
    return None


def _plot_links(ax: Axes, traces: Sequence[Trace]) -> None:
    for trace in traces:
        if trace.loss_db == np.inf or trace.pattern_gain == 0:
            label, color, dashes = "Blocked link", "0.75", ":"
        elif isinstance(trace.source.entity, BaseStation) and isinstance(trace.sink.entity, User):
            label, color, dashes = "Direct link", "0.45", "--"
        else:
            label, color, dashes = "Link by a surface", "C0", "-"
        x, y, _ = zip(trace.source.position, trace.sink.position, strict=True)
        ax.plot(x, y, dashes, color=color, linewidth=0.9, label=label)
    for wall in {id(wall): wall for trace in traces for wall in _walls(trace.link.loss)}.values():
        ax.plot(*zip(wall.start, wall.end, strict=True), color="black", linewidth=3, label="Wall")


def _walls(loss: PathLoss) -> Iterator[Wall]:
    if isinstance(loss, Wall):
        yield loss
    elif isinstance(loss, SumOfLosses):
        for term in loss.terms:
            yield from _walls(term)
