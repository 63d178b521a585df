"""A link's propagation: a loss and a fading."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from pyirs._mistakes import warn_once
from pyirs.scene import settings, units
from pyirs.scene.parts.nodes import Node
from pyirs.scene.propagation.fading import Fading, Rayleigh
from pyirs.scene.propagation.geometry import LinkGeometry
from pyirs.scene.propagation.losses import PathLoss, checked_loss_db, is_built_in, lacks_distance
from pyirs.scene.settings import Settings


@dataclass(repr=False)
class Link(Settings):
    """How waves travel between two entities: ``sqrt(G_tx G_rx 10^(-loss_db / 10)) * fading``.

    G is each end's element pattern on the straight line between them.

    Args:
        loss: The large-scale loss, such as ``LogDistance(3) + Shadowing(8)``.
        fading: The small-scale fading. :class:`Rayleigh` by default.
    """

    loss: PathLoss
    fading: Fading = field(default_factory=Rayleigh)

    _rules: ClassVar = {
        "loss": settings.instance(PathLoss, "LogDistance(3)"),
        "fading": settings.instance(Fading, "Rayleigh() or Rician(10)"),
    }
    _elsewhere: ClassVar = {
        **dict.fromkeys(("exponent", "reference_db", "line_of_sight", "shadowing"), "set it on its loss"),
        **dict.fromkeys(("k_factor", "wavefront", "correlated"), "set it on its fading"),
    }


class LinkRecord(NamedTuple):
    """What happened on one link in one draw. ``link`` is None where a ray tracer found the loss."""

    source: Node
    sink: Node
    geometry: LinkGeometry
    link: Link | None
    loss_db: float
    pattern_gain: float


def link_loss_db(link: Link, geometry: LinkGeometry, rng: np.random.Generator) -> float:
    """One link's checked loss, without a building's."""
    loss_db = checked_loss_db(link.loss, geometry, rng)
    if not 0.01 < loss_db < 1000 and not is_built_in(link.loss):
        units.check_own_loss(link.loss, loss_db)
    if not link.loss._has_distance:
        warn_if_no_distance(link)
    return loss_db


def warn_if_no_distance(link: Link) -> None:
    if lacks_distance(link.loss):
        warn_once(
            f"Link({link.loss!r}) has no loss over distance, so it is far too strong: "
            "add one, as in LogDistance(3) + ...",
            link,
        )
