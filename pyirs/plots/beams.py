"""Radiated power over the angle, on polar axes. matplotlib loads at the first plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyirs._arrays import Real
from pyirs.plots.axes import given_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RANGE_DB = 40
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")  # Okabe and Ito's


@dataclass(frozen=True)
class BeamPattern:
    """One stream's level in decibels at each angle in radians. With ``marked``, its user is at the first angle."""

    label: str
    angles: Real
    db: Real
    marked: bool


def plot_polar(
    title: str, beams: Sequence[BeamPattern], others: Sequence[tuple[str, float]], unit: str, ax: Any
) -> "Axes":
    """``others`` are the names and angles of entities other than users."""
    from matplotlib.ticker import MultipleLocator, StrMethodFormatter

    ax = given_or_new(ax, (6.2, 4.6), "polar")
    peak = max((beam.db.max() for beam in beams), default=-np.inf)
    top = 5 * np.ceil((peak + 1) / 5) if np.isfinite(peak) else 0
    bottom = top - RANGE_DB
    for index, beam in enumerate(beams):
        color, shown = COLORS[index % len(COLORS)], np.maximum(beam.db, bottom)
        ax.plot(beam.angles, shown, color=color, linewidth=1.3, label=beam.label)
        if beam.marked:
            ax.plot(beam.angles[[0, 0]], [bottom, top], "--", color=color, linewidth=0.9)
            ax.plot(beam.angles[0], shown[0], "o", color=color, markeredgecolor="black", zorder=3)
    if any(beam.marked for beam in beams):
        ax.plot([], [], "o--", color="0.4", markeredgecolor="black", linewidth=0.9, label="Towards the user")
    for (name, angle), shape in zip(others, "sD^v", strict=False):
        style = {"color": "0.3", "marker": shape, "markevery": [1], "clip_on": False}
        ax.plot([angle, angle], [bottom, top], ":", label=f"Towards {name}", **style)
    ax.set(ylim=(bottom, top), title=title)
    ax.yaxis.set_major_locator(MultipleLocator(10))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g} " + unit))
    ax.tick_params(labelsize="small")
    if beams:
        ax.set_rlabel_position(np.degrees(beams[0].angles[0]) + 150)
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.05, 1))
    return ax
