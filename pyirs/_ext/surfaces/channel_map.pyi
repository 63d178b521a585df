from collections.abc import Collection

from pyirs._arrays import Complex, Real
from pyirs._ext.surfaces.surface import SurfaceKernel

class Coupling: ...

class ChannelMap:
    users: int
    antennas: int
    size: int
    mean_gains: list[float]
    direct_gains: list[float]
    amplifies: bool
    stepped: bool
    dense_hessian: bool
    def __init__(
        self, direct: Complex, scales: list[float], surfaces: list[SurfaceKernel], coupling: Coupling | None = ...
    ) -> None: ...
    def aligned(self, user: int) -> tuple[Real, float]: ...
    def aligned_to_mix(self, seed: int, group: Collection[int] | None = ..., rounds: int = ...) -> Real: ...
    def heard(self, x: Real) -> Complex: ...
