from collections.abc import Sequence
from typing import Any

from pyirs._arrays import Complex
from pyirs._ext.beams.cell_precoder import CellPrecoder
from pyirs._ext.climbing.landscape import Landscape
from pyirs._ext.objectives.objective import ObjectiveKernel
from pyirs._ext.schemes.scheme import SchemeKernel
from pyirs._ext.surfaces.channel_map import ChannelMap

class Downlink(Landscape):
    decoding: Any
    scheme: SchemeKernel
    def __init__(
        self,
        channel_map: ChannelMap,
        cells: list[CellPrecoder],
        schemes: list[SchemeKernel],
        objectives: list[ObjectiveKernel],
        *,
        decoding: Any = ...,
        shares: Sequence[float] | None = ...,
        beamformers: Complex | None = ...,
        errors: Complex | None = ...,
    ) -> None: ...
    def beamformers(self) -> Complex: ...
