from collections.abc import Sequence
from typing import Any

from pyirs._arrays import Complex
from pyirs._ext.beams.cell_precoder import Cell
from pyirs._ext.climbing.landscape import Landscape
from pyirs._ext.objectives.objective import Goal
from pyirs._ext.schemes.scheme import Scheme
from pyirs._ext.surfaces.channel_map import Paths

class Streams(Landscape):
    plan: Any
    scheme: Scheme
    def __init__(
        self,
        paths: Paths,
        cells: list[Cell],
        schemes: list[Scheme],
        goals: list[Goal],
        *,
        plan: Any = ...,
        shares: Sequence[float] | None = ...,
        beamformers: Complex | None = ...,
        errors: Complex | None = ...,
    ) -> None: ...
    def beamformers(self) -> Complex: ...
