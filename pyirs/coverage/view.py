"""The 3D view of a network."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.coverage.placed_network import PlacedNetwork
from pyirs.plots.view3d import Polyline, plot_scene
from pyirs.scene.network import Network
from pyirs.scene.propagation.rays.channels import pairs, trace
from pyirs.scene.propagation.rays.traced import RayTraced
from pyirs.scene.propagation.rays.tracer import Tracer
from pyirs.scene.sampling.association import Association


def plot_3d(network: Network | RayTraced, *, rng: Seed = 0, paths: int = 3, ax: Any = None) -> Any:
    """The entities of ``network.draw(rng)`` in 3D, with their links, and the walls or buildings around them.

    Args:
        network: A :class:`Network` or a :class:`RayTraced`.
        rng: A seed.
        paths: How many of each traced link's strongest paths to draw, with their bounces. 0 draws no links.
        ax: 3D matplotlib Axes, or None for a new figure. They are returned, so ``view_init`` can turn them.
    """
    count = _checks.count("paths", paths, least=0)
    scene = PlacedNetwork(network, rng)
    layout = scene.layout
    links = [each for each in layout.segments if count and each.label != "Wall"]
    straight = [(each.label, np.array([each.start, each.end])) for each in links]
    polylines = list(_traced(scene.tracer, scene.association, count)) if scene.tracer else straight
    return plot_scene(layout, scene.scenery.triangles, polylines, ax)


def _traced(tracer: Tracer, association: Association, count: int) -> Iterator[Polyline]:
    placed, shown = association.placed, association.within_a_cell()
    (channels,) = trace(tracer, [placed])
    links = [(link, pair) for link, pair in enumerate(pairs(placed)) if count and pair in shown]
    ends = np.array([[node.position for node in pair] for _, pair in links])
    for (link, _), corners in zip(links, tracer.corners(ends) if links else (), strict=True):
        label = "Direct link" if link < len(placed.stations) * len(placed.users) else "Link by a surface"
        for path in channels.strongest(link, count):
            yield label, corners[path]
