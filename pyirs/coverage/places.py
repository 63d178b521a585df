"""Ranks the places where one more surface could go."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from pyirs import _checks
from pyirs._arrays import Index, Real, Seed
from pyirs.coverage.maps import RATE, CoverageMap, coverage_map
from pyirs.coverage.placed_network import check_network, same_generators
from pyirs.plots.layout import MAX_NUMBERED
from pyirs.plots.maps import Heatmap, plot_heatmaps
from pyirs.scene import settings
from pyirs.scene.network import Network
from pyirs.scene.parts.entities import IRS
from pyirs.scene.parts.regions import Rectangle
from pyirs.scene.propagation.rays.terrain import AboveTerrain
from pyirs.scene.propagation.rays.traced import RayTraced

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """What :func:`rank_places` returns. Print it. Every sequence has the best place first.

    Attributes:
        surfaces: The candidates.
        order: Their indices in the list that was given.
        gains: What each adds to the mean rate of the worst-served points, in bit/s/Hz.
        maps: The :class:`CoverageMap` of the network with each candidate.
        before: That of the network as it is.
        worst: (rows, columns) True at the worst-served points.
    """

    surfaces: tuple[IRS, ...]
    order: Index
    gains: Real
    maps: tuple[CoverageMap, ...]
    before: CoverageMap
    worst: Any = field(kw_only=True)

    def plot(self, *, ax: Any = None) -> "Figure":
        """The map before, with the best 16 candidates numbered by rank from 1, and the map with the best.

        Args:
            ax: Two matplotlib Axes. None for a new figure.
        """
        layout = self.before._backdrop.layout
        stations = [marker for marker in layout.markers if marker.role == "station"]
        places = [each._backdrop.layout.markers[-1] for each in self.maps[:MAX_NUMBERED]]
        ranked = [replace(marker, number=rank) for rank, marker in enumerate(places, 1)]
        every = replace(layout, markers=[*stations, *ranked])
        before, after = self.before.with_surfaces, self.maps[0].with_surfaces
        heatmaps = [
            Heatmap("Before, with the places by rank", RATE, "viridis", before, before == 0),
            Heatmap(
                "With a surface at the best place", RATE, "viridis", after, after == 0, self.maps[0]._backdrop.layout
            ),
        ]
        return plot_heatmaps(replace(self.before._backdrop, layout=every), heatmaps, ax)

    def __repr__(self) -> str:
        lines = [f"Rank  Candidate  Gain of the worst {self.worst.sum()} points (bit/s/Hz)  Position (m)"]
        width = lines[0].index("  Position") - len("Rank  Candidate")
        for rank, (index, gain, each) in enumerate(zip(self.order, self.gains, self.maps, strict=True), 1):
            x, y, z = each._backdrop.layout.markers[-1].position
            lines.append(f"{rank:4}{index:11}{gain:z{width}.3f}  ({x:g}, {y:g}, {z:g})")
        return "\n".join(lines)


def rank_places(
    network: Network | RayTraced,
    candidates: Sequence[IRS],
    area: Rectangle | AboveTerrain,
    *,
    worst_percent: float = 10.0,
    points: int | tuple[int, int] = 50,
    draws: int = 1,
    rng: Seed = 0,
) -> Ranking:
    """Adds each candidate to the network in turn, and ranks them by the mean gain of the worst-served points.

    Those are the ``worst_percent`` of the area with the lowest rates before, and any that tie with them. Points inside
    a traced scene's closed buildings do not count, unless a station or one of the candidates reaches into them.

    Args:
        network: A :class:`Network` or a :class:`RayTraced`. It keeps the surfaces that it has, and is not changed.
        candidates: A surface of any kind for each place, facing the way that it would there.
        area: As for :func:`coverage_map`, and so are ``points``, ``draws`` and ``rng``.
        worst_percent: Above 0, and up to 100.
    """
    check_network(network)
    if not np.iterable(candidates) or not (candidates := list(candidates)):
        raise ValueError(f"candidates={candidates!r} holds no surfaces: give a list with one for each place")
    for index, candidate in enumerate(candidates):
        settings.instance(IRS, "IRS((35, 35, 10), array=URA(6, 10))")(f"candidates[{index}]", candidate)
    percent = _checks.within("worst_percent", _checks.positive("worst_percent", worst_percent), 0, 100)
    mapped, same = partial(coverage_map, area=area, points=points, draws=draws), same_generators(rng)
    before = mapped(network, rng=same())
    progress = tqdm(candidates, unit=" places", delay=3, leave=False, disable=None)
    maps = [mapped(_with(network, candidate), rng=same()) for candidate in progress]
    rates, after = before.with_surfaces, np.array([each.with_surfaces for each in maps])
    counted = ~np.all([each._backdrop.buildings for each in (before, *maps)], axis=0)
    if not counted.any():
        raise ValueError(f"area={area!r} lies wholly inside buildings: give one that holds a street")
    worst = counted & (rates <= np.percentile(rates[counted], percent, method="inverted_cdf"))
    gains = (after - rates)[:, worst].mean(1)
    order = np.argsort(-gains, kind="stable")
    surfaces, ranked = zip(*((candidates[index], maps[index]) for index in order), strict=True)
    return Ranking(surfaces, order, gains[order], ranked, before, worst=worst)


def _with(network: Any, surface: IRS) -> Any:
    grown = copy.copy(network)
    if isinstance(grown, RayTraced):
        grown.network = copy.copy(grown.network)
    grown.surfaces = [*network.surfaces, surface]
    return grown
