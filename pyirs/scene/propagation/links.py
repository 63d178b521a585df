"""A link's propagation: a loss and a fading."""

from dataclasses import dataclass, field
from typing import ClassVar

from pyirs.scene import settings
from pyirs.scene.propagation.fading import Fading, Rayleigh
from pyirs.scene.propagation.losses import PathLoss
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
