from pyirs._arrays import Complex, Real
from pyirs._ext.climbing.landscape import Landscape
from pyirs._ext.surfaces.channel_map import Paths

class BalancedOMA(Landscape):
    def __init__(self, paths: Paths, ratios: list[float]) -> None: ...
    def design(self) -> tuple[Complex, Real]: ...
