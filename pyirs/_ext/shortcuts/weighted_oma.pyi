from pyirs._arrays import Complex, Real
from pyirs._ext.climbing.landscape import Landscape
from pyirs._ext.surfaces.channel_map import Paths

class WeightedOMA(Landscape):
    def __init__(self, paths: Paths, demands: list[float], weights: list[float]) -> None: ...
    def design(self) -> tuple[Complex, Real]: ...
