from collections.abc import Sequence

from pyirs._arrays import Complex, Real
from pyirs._ext.landscape import Landscape
from pyirs._ext.paths import Paths

class Streams(Landscape):
    layers: list[int]
    def __init__(
        self,
        paths: Paths,
        demands: list[float],
        weights: list[float] | None,
        layers: list[int],
        residual: float,
        *,
        shares: Sequence[float] | None = ...,
        beamformers: Complex | None = ...,
    ) -> None: ...
    def own_link_weights(self) -> list[float]: ...
    def design(self) -> tuple[Complex, Real]: ...
