"""The 3D view of a network."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.coverage.placed_network import Survey
from pyirs.plots.view3d import Route, plot_scene
from pyirs.scene.network import Network
from pyirs.scene.propagation.rays.channels import pairs
from pyirs.scene.propagation.rays.traced import RayTraced


def plot_3d(network: Network | RayTraced, *, rng: Seed = 0, paths: int = 3, ax: Any = None) -> Any:
    """The entities of ``network.draw(rng)`` in 3D, with their links, and the walls or buildings around them.

    Args:
        network: A :class:`Network` or a :class:`RayTraced`.
        rng: A seed.
        paths: How many of each traced link's strongest paths to draw, with their bounces. 0 draws no links.
        ax: 3D matplotlib Axes, or None for a new figure. They are returned, so ``view_init`` can turn them.
    """
    count = _checks.count("paths", paths, least=0)
    survey = Survey(network, rng)
    layout = survey.layout
    links = [each for each in layout.segments if count and each.label != "Wall"]
    straight = [(each.label, np.array([each.start, each.end])) for each in links]
    routes = list(_traced(survey.traced, survey, count)) if survey.traced else straight
    return plot_scene(layout, survey.scenery.triangles, routes, ax)


def _traced(network: RayTraced, survey: Survey, count: int) -> Iterator[Route]:
    placed, tracer, shown = survey.placed, network._tracer(), survey.service.within_a_cell()
    (channels,) = network._trace([placed])
    for link, (source, sink) in enumerate(pairs(placed)):
        label = "Direct link" if link < len(placed.stations) * len(placed.users) else "Link by a surface"
        for path in channels.strongest(link, count) if (source, sink) in shown else ():
            yield label, tracer.route(np.array([source.position, sink.position]), path)
