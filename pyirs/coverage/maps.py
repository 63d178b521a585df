"""The rate that a lone user would get at each point of a grid."""

from dataclasses import dataclass, field, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from pyirs import _checks
from pyirs._arrays import Real, Seed
from pyirs._mistakes import warn_once
from pyirs.coverage.placed_network import PlacedNetwork
from pyirs.optimizers.lone_user import lone_rates
from pyirs.plots.layout import LayoutShapes
from pyirs.plots.maps import Heatmap, MapBackground, plot_heatmaps
from pyirs.scene import settings
from pyirs.scene.added_settings import added
from pyirs.scene.network import Network
from pyirs.scene.parts.regions import Rectangle
from pyirs.scene.propagation.rays.buildings import in_buildings
from pyirs.scene.propagation.rays.scenery import outlines
from pyirs.scene.propagation.rays.terrain import AboveTerrain, levelled, lifted
from pyirs.scene.propagation.rays.traced import RayTraced

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_POINTS = 2**22
MAX_DRAWS = 10**6
MAX_RATES = 10**10  # draws times points
POINTS_AT_ONCE = 1024
MAX_GAINS_AT_ONCE = 2**23
RATE = "Rate of a lone user (bit/s/Hz)"


@dataclass(frozen=True, eq=False, repr=False)
class CoverageMap:
    """What :func:`coverage_map` returns. Entry ``[row, column]`` of each array is at ``(x[column], y[row])``.

    Attributes:
        x: (columns,) metres.
        y: (rows,) metres.
        with_surfaces: (rows, columns) bit/s/Hz. It is 0 where nothing arrives.
        without_surfaces: The same over the direct links alone.
    """

    x: Real
    y: Real
    with_surfaces: Real
    without_surfaces: Real
    _backdrop: MapBackground = field(kw_only=True)

    @property
    def gain(self) -> Real:
        """(rows, columns) ``with_surfaces - without_surfaces``, in bit/s/Hz."""
        return self.with_surfaces - self.without_surfaces

    def plot(self, *maps: str, ax: Any = None) -> "Figure":
        """Draws the maps side by side, under the layout and the buildings' outlines. Both rates share one scale.

        Args:
            *maps: Any of ``"without_surfaces"``, ``"with_surfaces"`` and ``"gain"``. All three by default.
            ax: One matplotlib Axes for each map. None for a new figure.
        """
        layout, no_signal = self._backdrop.layout, self.with_surfaces == 0
        bare = replace(layout, markers=[marker for marker in layout.markers if marker.role != "surface"])
        before = self.without_surfaces
        heatmaps = {
            "without_surfaces": Heatmap("Without surfaces", RATE, "viridis", before, before == 0, bare),
            "with_surfaces": Heatmap("With surfaces", RATE, "viridis", self.with_surfaces, no_signal),
            "gain": Heatmap("Gain", "Gain (bit/s/Hz)", "YlOrRd", self.gain, no_signal),
        }
        for name in maps:
            _checks.one_of("a map's name", name, heatmaps)
        return plot_heatmaps(self._backdrop, [heatmaps[name] for name in maps or heatmaps], ax)

    def __repr__(self) -> str:
        return (
            f"<CoverageMap of {len(self.x)} × {len(self.y)} points, mean rate {self.without_surfaces.mean():.3g} "
            f"without surfaces and {self.with_surfaces.mean():.3g} bit/s/Hz with them>"
        )


def coverage_map(
    network: Network | RayTraced,
    area: Rectangle | AboveTerrain,
    *,
    points: int | tuple[int, int] = 100,
    draws: int = 1,
    rng: Seed = 0,
) -> CoverageMap:
    """The best rate ``log2(1 + SNR)`` of a user alone at each point, with and without the surfaces.

    The user is a plain :class:`User`, with the noise and antenna gain of the network's first. Its station, or all
    under ``association="joint"``, and every surface serve it alone. The other stations are silent.
    In an uplink it sends with the power of the network's first. With subcarriers its rate is the mean over them.

    Args:
        network: A :class:`Network` or a :class:`RayTraced`.
        area: Where, and at what height. It is cut into equal tiles, and the points are their centres.
            An :class:`AboveTerrain` of a rectangle follows the ground.
        points: How many along x and along y: one number, or a pair.
        draws: The rates are means over this many draws of the fading and shadowing. A traced network has neither.
            Up to 10⁶, and to 10¹⁰ over all points.
        rng: A seed. Stations and surfaces stand where they do in ``network.draw(rng)``.
    """
    terrain = None
    if isinstance(area, AboveTerrain):
        area, terrain = area.position, area.scene
    x, y = _axes(area, points)
    draws = _checks.count("draws", draws)
    scene = PlacedNetwork(network, rng)
    if settings.overrides(network, "draw", (RayTraced if scene.tracer else Network).draw):
        warn_once(f"a map never calls {type(network).__name__}.draw, so it shows the links without that override")
    if any(added(user, "array") is not None for user in scene.placed.network.users):
        warn_once(
            "a map's lone user has one isotropic antenna, so it shows the links without the users' arrays", network
        )
    draws = 1 if scene.tracer else draws
    if draws > (most := min(MAX_DRAWS, MAX_RATES // (len(x) * len(y)))):
        raise ValueError(f"draws={draws} is too many for a map of {len(x)} × {len(y)} points: give up to {most:,}")
    grid = np.stack(np.broadcast_arrays(x, y[:, None], area.z), axis=-1).reshape(-1, 3)
    if terrain:
        grid = lifted(grid, terrain)
    size = sum(node.size for node in (*scene.placed.stations, *scene.placed.surfaces)) * len(scene.placed.offsets_hz)
    # Up to a large size the parts do not depend on the surfaces, and so the random numbers do not either.
    step = min(max(MAX_GAINS_AT_ONCE // size, 1), POINTS_AT_ONCE)
    rates = np.zeros((2, len(grid)))
    with tqdm(total=draws * len(grid), unit=" points", delay=3, leave=False, disable=None) as bar:
        for draw, first in product(range(draws), range(0, len(grid), step)):
            realization = scene.at(grid[first : first + step], draw, first)
            rates[:, first : first + step] += lone_rates(realization), lone_rates(realization.without_irs())
            bar.update(realization.num_users)
    layout = scene.layout
    markers = [marker for marker in layout.markers if marker.role != "user"]
    walls = [segment for segment in layout.segments if segment.label == "Wall"]
    extent = area.x[0], area.x[1], area.y[0], area.y[1]
    rates = rates.reshape(2, len(y), len(x)) / draws
    stations = np.array([node.position for node in scene.placed.stations])
    buildings = in_buildings(scene.tracer, grid.reshape(len(y), len(x), 3), rates[0] > 0, stations)
    triangles = levelled(scene.scenery.triangles, terrain) if terrain else scene.scenery.triangles
    background = MapBackground(extent, LayoutShapes(markers, walls, []), outlines(triangles, area.z), buildings)
    return CoverageMap(x, y, *rates, _backdrop=background)


def _axes(area: Rectangle, points: Any) -> list[Real]:
    settings.instance(Rectangle, "Rectangle(x=(0, 100), y=(-50, 50), z=1.5)")("area", area)
    counts = [_checks.count("points", count) for count in _checks.vector("points", np.ravel(points)).tolist()]
    if len(counts) not in (1, 2) or counts[0] * counts[-1] > MAX_POINTS:
        raise ValueError(f"points={points!r} is no grid: give a number or a pair, for up to {MAX_POINTS:,} points")
    if area.x[0] == area.x[1] or area.y[0] == area.y[1]:
        raise ValueError(f"area={area!r} has no width: give x and y each as (low, high) with low < high")
    sides = zip((area.x, area.y), (counts[0], counts[-1]), strict=True)
    return [low + (high - low) * (np.arange(count) + 0.5) / count for (low, high), count in sides]
