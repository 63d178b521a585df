"""What a station or a surface radiates under a solution."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Real, Seed
from pyirs.coverage.placed_network import PlacedNetwork
from pyirs.model.coupling import arriving
from pyirs.model.hardware import Hardware
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.model.stations import spans
from pyirs.plots.beams import BeamPattern, plot_polar
from pyirs.scene.network import Network
from pyirs.scene.parts.entities import IRS, BaseStation
from pyirs.scene.parts.nodes import Node
from pyirs.scene.propagation.clustered.antennas import Antennas
from pyirs.scene.propagation.geometry_table import StraightLines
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
    """The far-field pattern of each user's streams, with its direction marked.

    A curve is the equivalent isotropic power ``G(u) |a(u) x|²`` in dBm, for the element pattern G and the steering
    vector a towards u. For a station x is its part of the beamformer w; for a surface it is ``Θ incident w``.
    A user's streams, the subcarriers and both polarizations add in power. In an uplink, w is the conjugate of the
    combiner, with a norm of 1, and a curve is the mean gain in dBi with which a wave from u is received.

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
    layout, design = Layout(realization), DesignView(solution)
    served = association.served[:, placed.stations.index(station)]
    if surface is not None and association.serving is None:
        served = np.ones_like(served)
    chosen = np.flatnonzero(served) if users is None else _checks.indices("users", users, realization.num_users)
    shown, owners, towards = chosen.tolist(), solution.streams, _towards(association, node, placed.users)
    weights = solution.combiners.conj() if layout.is_uplink else design.beams(realization)
    weights = weights.reshape(layout.subcarriers, realization.num_antennas, -1)

    def beam(label: str, columns: Any, user: int | None) -> BeamPattern:
        angles, directions = _circle(towards[shown[0] if user is None else user], cut)
        sent = weights[:, :, columns]
        if layout.is_uplink:
            sent = sent / (np.linalg.norm(sent) or 1)
        if surface is None:
            part = spans([each.size for each in placed.stations])[placed.stations.index(node)]
            power = _radiated(association, node, sent[:, part], directions)
        else:
            setting = solution.configuration if user is None else design.configuration_of(user)
            power = _reradiated(association, surface, realization, setting, sent, directions)
        with np.errstate(divide="ignore"):
            return BeamPattern(label, angles, 10 * np.log10(power) + 30 * (not layout.is_uplink), user is not None)

    beams = []
    for user in shown:
        if len(columns := np.flatnonzero(owners == user)):
            beams.append(beam(f"Stream{'s' * (len(columns) > 1)} of users[{user}]", columns, user))
    if shown and weights.shape[2] > len(owners):
        beams.append(beam("Common stream", [len(owners) + cell], None))
    if shown and (owners < 0).any():
        beams.append(beam("Probing streams", np.flatnonzero(owners < 0), None))
    own = [
        each
        for index, each in enumerate(placed.surfaces)
        if association.serving is None or association.owner(index) is node
    ]
    others = (own if surface is None else [station]) if cut == "azimuth" else []
    marks = [(each.name, np.arctan2(*_towards(association, node, [each])[0, 1::-1])) for each in others]
    title = f"{node.name}{' receiving' * layout.is_uplink}, over the {cut}"
    return plot_polar(title, beams, marks, "dBi" if layout.is_uplink else "dBm", ax)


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


def _radiated(association: Association, node: Node, leaving: Complex, directions: Real) -> Real:
    """(n,) the equivalent isotropic power of the (F, elements, streams) waves that leave a node's elements."""
    antennas, band = Antennas([node]), association.frequencies_hz
    squints = np.ones(1) if band is None else band / association.placed.network.frequency_hz
    fields, phases = antennas.fields(directions.T), 2 * np.pi * directions @ node.offsets.T
    by_slant = leaving[:, None] * (antennas.slant == np.arange(len(fields))[:, None])[..., None]
    power = np.zeros(len(directions))
    for squint, waves in zip(squints, by_slant, strict=True):
        if waves.any():
            power += np.sum(
                np.abs(np.einsum("zcn,zns->ncs", fields, np.exp(1j * squint * phases) @ waves)) ** 2, (1, 2)
            )
    return power


def _reradiated(
    association: Association, surface: int, realization: Realization, setting: Any, sent: Complex, directions: Real
) -> Real:
    """The same for the waves ``Θ incident sent``, where Θ is that of the side which each direction points to."""
    if not setting:
        return np.zeros(len(directions))  # the design leaves the surfaces out
    node, layout = association.placed.surfaces[surface], Layout(realization)
    scatterings: list[Any] = Hardware(realization).scatterings(setting)
    waves = layout.hops[0] @ sent
    if realization.coupling is not None and layout.is_coupled:
        coefficients = np.concatenate([each.front() for each in scatterings])
        waves = arriving(realization.coupling, realization.slices, coefficients, waves[0])[None]
    waves, (blocks, sides, _) = waves[:, realization.slices[surface]], scatterings[surface]
    behind = np.zeros(len(directions), bool)
    if sides is not None:
        front = -1 if _towards(association, node, [association.owner(surface)])[0] @ node.normal < 0 else 1
        behind = front * directions @ node.normal < -1e-12
    power = np.zeros(len(directions))
    for side, theta in enumerate([blocks] if sides is None else blocks):
        leaving = (theta @ waves.reshape(len(waves), -1, blocks.shape[-1], waves.shape[-1])).reshape(waves.shape)
        if own := association.couplings[surface]:
            leaving = own.outward @ leaving
        if (towards := behind == side).any():
            power[towards] = _radiated(association, node, leaving, directions[towards])
    return power
