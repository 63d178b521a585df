"""A network's stations and surfaces as one seed places them, with the channels to any points."""

import copy
import warnings
from collections.abc import Callable

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real, Seed
from pyirs.model.realization import Realization
from pyirs.plots.layout import LayoutShapes
from pyirs.scene.inspection.layout_shapes import layout_shapes
from pyirs.scene.network import Network, inspect_draw
from pyirs.scene.parts.nodes import BehindSurfaceWarning
from pyirs.scene.propagation.rays.scenery import Scenery
from pyirs.scene.propagation.rays.traced import RayTraced, trace, trace_draw, tracer_of
from pyirs.scene.sampling.probes import at_points, draw_at_points


def check_network(network: object) -> None:
    if not isinstance(network, Network | RayTraced):
        raise TypeError(f"network is a {type(network).__name__}, which has no places: give a Network or a RayTraced")


def same_generators(rng: Seed) -> Callable[[], np.random.Generator]:
    """Gives generators that all start where ``rng`` stands now. A generator that was passed in moves on."""
    generator = _checks.generator(rng)
    start = copy.deepcopy(generator)
    generator.random()
    return lambda: copy.deepcopy(start)


class PlacedNetwork:
    """Everything stands where it does in ``network.draw(rng)``. ``tracer`` is None for a network without rays."""

    def __init__(self, network: Network | RayTraced, rng: Seed) -> None:
        check_network(network)
        self.rng = same_generators(rng)
        with warnings.catch_warnings():  # where the network's own users stand does not matter here
            warnings.filterwarnings("ignore", r"every user|users\[", BehindSurfaceWarning)
            if isinstance(network, RayTraced):
                channels = trace_draw(network, self.rng())
                self._records, self.association = channels.records(), channels.association
            else:
                self._records, self.association = inspect_draw(network, self.rng())
        self.tracer = tracer_of(network) if isinstance(network, RayTraced) else None
        self.scenery = self.tracer.scenery if self.tracer else Scenery("no scene")
        self.placed = self.association.placed
        self._entropy = int(self.rng().integers(2**63))

    @property
    def layout(self) -> LayoutShapes:
        return layout_shapes(self._records, self.association)

    def at(self, points: Real, draw: int, part: int) -> Realization:
        """The channels of a plain user at each of (P, 3) points, which are one part of one draw of a map."""
        if self.tracer:
            return trace(self.tracer, [at_points(self.placed, points)])[0].draw()
        return draw_at_points(self.placed, points, self._entropy, draw, part)
