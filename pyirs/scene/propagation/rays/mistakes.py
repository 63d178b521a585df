"""Warnings for a scene and a network that can be traced together, but seldom as their author meant."""

import math

import numpy as np

from pyirs._mistakes import warn_once
from pyirs.scene.network import Network
from pyirs.scene.parts.entities import is_fixed
from pyirs.scene.propagation.rays.backend import lock
from pyirs.scene.propagation.rays.scenery import Scenery
from pyirs.scene.propagation.rays.tracer import Tracer
from pyirs.scene.sampling.placement import Placement

SIONNA_HZ = 3.5e9  # the frequency of a Sionna scene that has not been given one
FAR_FROM_ORIGIN = 2**17  # metres: from here on, single precision moves a corner by more than 5 mm
FAR_FROM_MIDDLE = 20_000  # metres: Sionna then starts a reflected ray over 10 cm off its wall


def warn_of_scenery(scenery: Scenery, frequency_hz: float, owner: object) -> None:
    own_hz = scenery.frequency_hz
    only_the_network_has_one = own_hz == SIONNA_HZ and frequency_hz != Network.frequency_hz
    if own_hz is not None and not only_the_network_has_one and not math.isclose(frequency_hz, own_hz, rel_tol=1e-7):
        warn_once(
            f"the loaded scene's frequency is {own_hz / 1e9:g} GHz, but it is traced at the network's "
            f"frequency_hz={frequency_hz:g}: give both the frequency that you mean",
            owner,
        )
    if (reach := np.abs(scenery.origin).max()) >= FAR_FROM_ORIGIN:
        warn_once(
            f"the scene lies {reach / 1e3:.0f} km from the origin of its coordinates, where Mitsuba's single "
            f"precision has moved its corners by up to {np.spacing(np.float32(reach)) / 2:.2g} m: "
            "export it with a local origin, and move the network with it",
            owner,
        )


def warn_of_edges(tracer: Tracer, owner: object) -> None:
    if tracer.wedges is not None and not tracer.wedges and not tracer.search.edge_diffraction:
        warn_once(
            "diffraction=True changes nothing, since no two triangles of the scene that share corners meet at an "
            "angle: set edge_diffraction=True for the free edges of walls, or merge the meshes' doubled corners",
            owner,
        )


def warn_of_positions(tracer: Tracer, placed: Placement) -> None:
    for node in (*placed.stations, *placed.surfaces):
        if tracer.meshes and np.abs(node.position - tracer.origin)[:2].max() > FAR_FROM_MIDDLE:
            warn_once(
                f"{node.name} is over {FAR_FROM_MIDDLE / 1e3:g} km from the middle of the scene, where single "
                "precision loses reflections: check that both have the same coordinates, or crop the scene",
                node.entity,
            )
        with lock:
            if is_fixed(node.entity) and tracer.touches(node.position):
                message = f"{node.name} lies in a wall of the scene, which may shade it: move it 10 cm out"
                warn_once(message, node.entity)
