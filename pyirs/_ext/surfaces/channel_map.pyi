from collections.abc import Collection

from pyirs._arrays import Complex, Real
from pyirs._ext.surfaces.surface import SurfaceKernel

class ChannelMap:
    users: int
    antennas: int
    size: int
    mean_gains: list[float]
    direct_gains: list[float]
    amplifies: bool
    stepped: bool
    coupled: bool
    def __init__(self, direct: Complex, scales: list[float], surfaces: list[SurfaceKernel]) -> None: ...
    def aligned(self, user: int) -> tuple[Real, float]: ...
    def aligned_to_mix(self, seed: int, group: Collection[int] | None = ...) -> Real: ...
    def heard(self, x: Real) -> Complex: ...
