"""The axes to draw on, and their legend."""

from typing import Any


def users_or(key: Any, ours: Any) -> Any:
    """The user's entry of ``rcParams``, unless that is matplotlib's default."""
    from matplotlib import rcParams, rcParamsDefault

    return ours if rcParams[key] == rcParamsDefault[key] else rcParams[key]


def given_or_new(ax: Any, size: tuple[float, float], projection: str | None = None) -> Any:
    from matplotlib import pyplot
    from matplotlib.axes import Axes

    if ax is None:
        size = users_or("figure.figsize", size)
        return pyplot.subplots(figsize=size, layout="constrained", subplot_kw={"projection": projection})[1]
    if projection and getattr(ax, "name", None) != projection:
        kind = "3D" if projection == "3d" else projection
        raise TypeError(
            f'ax={ax!r} is not {kind}: make it with projection="{projection}", or give None for a new figure'
        )
    if not isinstance(ax, Axes):
        raise TypeError(f"ax={ax!r} is not a matplotlib Axes: give one, or None for a new figure")
    return ax


def legend_entries(ax: Any) -> dict[str, Any]:
    """The first artist with each label."""
    entries: dict[str, Any] = {}
    for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
        entries.setdefault(label, handle)
    return entries
