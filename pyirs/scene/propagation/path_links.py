"""How a fading that is a sum over paths, such as TDL, CDL or the clustered model, plugs into a hop."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs.scene.parts.nodes import Node
from pyirs.scene.propagation.losses import PathLoss


@dataclass(frozen=True)
class HopLinks:
    """The L links of one hop that share one ``Link``, after their losses are drawn.

    Attributes:
        kind: ``"direct"``, ``"incident"`` or ``"reflected"``.
        sources, sinks: All of the hop's nodes. Their elements lie in this order along the columns and the rows.
        transmitter, receiver: (L,) each link's index into ``sources`` and into ``sinks``.
        site: (L,) the same number for transmitters at one point, such as the sectors of a site.
        starts, ends: (L, 3) in metres. Under wrap-around, a start is the nearest copy of its transmitter.
        has_line_of_sight: (L,) as the loss drew it. None if it draws none.
        report_state: (3, L) from a loss of TR 38.901: the line of sight outdoors, and the shadowing and its σ in dB.
            None from any other.
        offsets_hz: (F,) the subcarriers' evenly spaced offsets from the carrier. ``[0]`` in a narrowband network.
        moves: (L, 3) how far each receiver goes in a slot, in wavelengths. None for independent slots.
    """

    kind: str
    sources: Sequence[Node]
    sinks: Sequence[Node]
    transmitter: Index
    receiver: Index
    site: Index
    starts: Real
    ends: Real
    loss: PathLoss
    has_line_of_sight: Any
    report_state: Real | None
    frequency_hz: float
    offsets_hz: Real
    moves: Real | None


def has_paths(fading: object) -> bool:
    return hasattr(fading, "_path_links")


class PathLinks(Protocol):
    """What a fading's ``_path_links(links, rng)`` returns: the paths of those links in one drop.

    Attributes:
        gain: (L,) mean power gains without the loss, with both ends' patterns taken along each path.
        extra_loss_db: Optional. (L,) added to the links' losses.
    """

    gain: Real

    def add_slot(self, channels: Complex, amplitudes: Real, slot: int, rng: np.random.Generator) -> None:
        """Adds each link's gains, times its (L,) amplitude, to its block of the (F, rows, columns) ``channels``."""

    def paths(self, link: int) -> Any:
        """What ``Drop.paths`` returns for one of the L links."""
