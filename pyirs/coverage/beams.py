"""What a station or a surface radiates under a solution."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Real, Seed
from pyirs.coverage.placed_network import PlacedNetwork
from pyirs.model.hardware import Hardware
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.model.stations import spans
from pyirs.model.surfaces.scattering import Scattering
from pyirs.plots.beams import BeamPattern, plot_polar
from pyirs.scene.network import Network
from pyirs.scene.parts.entities import IRS, BaseStation
from pyirs.scene.parts.nodes import Node
from pyirs.scene.propagation.geometry_table import StraightLines
from pyirs.scene.propagation.rays.channels import steering
from pyirs.scene.propagation.rays.traced import RayTraced
from pyirs.scene.sampling.association import Association

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CUTS = ("azimuth", "elevation")
ANGLES = 1440


def plot_beams(
    network: Network | RayTraced,
    solution: Solution,
    *,
    of: BaseStation | IRS | None = None,
    rng: Seed = 0,
    users: Sequence[int] | None = None,
    cut: str = "azimuth",
    ax: Any = None,
) -> "Axes":
    """Each stream's far-field pattern, with its user's direction marked.

    A curve is the equivalent isotropic power ``G(u) |a(u) x|²`` in dBm, for the element pattern G and the steering
    vector a towards u. For a station x is its part of the beamformer w; for a surface it is ``Θ incident w``.

    Args:
        network: A :class:`Network` or a :class:`RayTraced`.
        solution: A design for ``network.draw(rng)``.
        of: One of the network's stations or surfaces. By default its first station.
        rng: The seed of that draw.
        users: Whose streams to show. By default those of the entity's cell. A common stream is always shown.
        cut: ``"azimuth"`` turns u from x towards y at the user's elevation. ``"elevation"`` turns it in the upright
            plane through the user, where 90° is the zenith. So each curve passes through its user's direction.
        ax: Polar matplotlib Axes, or None for a new figure.
    """
    _checks.one_of("cut", cut, CUTS)
    scene = PlacedNetwork(network, rng)
    association, placed = scene.association, scene.placed
    realization = network.draw(scene.rng())
    _check_fit(solution, realization)
    nodes = [node for node in (*placed.stations, *placed.surfaces) if of is None or node.entity is of]
    if not nodes:
        raise ValueError(f"of={of!r} is not in the network: give one of its base_stations or surfaces")
    node = nodes[0]
    surface = placed.surfaces.index(node) if node in placed.surfaces else None
    station = node if surface is None else association.owner(surface)
    cell = 0 if association.serving is None else placed.stations.index(station)
    count, streams = realization.num_users, DesignView(solution).beams(realization)
    shown = Layout(realization).cells[cell].users if users is None else _checks.indices("users", users, count).tolist()
    towards = _towards(association, node, placed.users)

    def beam(label: str, stream: int, direction: Real) -> BeamPattern:
        angles, directions = _circle(direction, cut)
        if surface is None:
            part = spans([each.size for each in placed.stations])[placed.stations.index(node)]
            fields = steering(node, directions) @ streams[part, stream]
        else:
            fields = _reradiated(association, surface, realization, solution, stream, directions)
        with np.errstate(divide="ignore"):
            dbm = 10 * np.log10(node.gains(directions) * np.abs(fields) ** 2) + 30
        return BeamPattern(label, angles, dbm, stream < count)

    beams = [beam(f"Stream of users[{user}]", user, towards[user]) for user in shown]
    if shown and streams.shape[1] > count:
        beams.append(beam("Common stream", count + cell, towards[shown[0]]))
    own = [
        each
        for index, each in enumerate(placed.surfaces)
        if association.serving is None or association.owner(index) is node
    ]
    others = (own if surface is None else [station]) if cut == "azimuth" else []
    marks = [(each.name, np.arctan2(*_towards(association, node, [each])[0, 1::-1])) for each in others]
    return plot_polar(f"{node.name}, over the {cut}", beams, marks, ax)


def _check_fit(solution: Solution, realization: Realization) -> None:
    if not isinstance(solution, Solution):
        raise TypeError(f"solution is a {type(solution).__name__}: give a Solution, such as an optimizer's solve does")
    try:
        fits = np.allclose(solution.evaluate(realization).rates, solution.rates, rtol=1e-3, atol=1e-12)
    except ValueError:
        fits = False
    if not fits:
        raise ValueError(
            "the solution has other rates on network.draw(rng): give the rng of the draw that it was made for, "
            "or solution.evaluate(network.draw(rng)) to see it there"
        )


def _towards(association: Association, node: Node, others: Sequence[Node]) -> Real:
    """(n, 3) unit vectors."""
    return StraightLines([node], others, association.placed.network.wrap_around).directions[0]


def _circle(direction: Real, cut: str) -> tuple[Real, Real]:
    """The angles of a whole turn that starts at ``direction``, and their (n, 3) unit vectors."""
    azimuth, elevation = np.arctan2(direction[1], direction[0]), np.arctan2(direction[2], np.hypot(*direction[:2]))
    turn, still = np.linspace(0, 2 * np.pi, ANGLES + 1), np.zeros(ANGLES + 1)
    around, up = (azimuth + turn, elevation + still) if cut == "azimuth" else (azimuth + still, elevation + turn)
    vectors = np.column_stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    return around if cut == "azimuth" else up, vectors


def _reradiated(
    association: Association, surface: int, realization: Realization, solution: Solution, stream: int, directions: Real
) -> Complex:
    """(n,) ``a(u) Θ incident w``, where Θ is that of the side which u points to."""
    design = DesignView(solution)
    if not (configuration := design.configuration_of(stream)):
        return np.zeros(len(directions), complex)  # the design leaves the surfaces out
    node = association.placed.surfaces[surface]
    scattering = Hardware(realization).scatterings(configuration)[surface]
    assert scattering is not None
    if scattering.sides is not None:
        front = -1 if _towards(association, node, [association.owner(surface)])[0] @ node.normal < 0 else 1
        scattering = Scattering(scattering.blocks, (front * directions @ node.normal < -1e-12).astype(np.intp))
    arriving = Layout(realization).hops[0][realization.slices[surface]] @ design.beams(realization)[:, stream]
    return scattering.through(steering(node, directions)) @ arriving
