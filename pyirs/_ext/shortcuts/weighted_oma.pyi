from pyirs._arrays import Complex, Real
from pyirs._ext.climbing.landscape import Landscape
from pyirs._ext.surfaces.channel_map import ChannelMap

class WeightedOMA(Landscape):
    def __init__(self, channel_map: ChannelMap, demands: list[float], weights: list[float]) -> None: ...
    def design(self) -> tuple[Complex, Real]: ...
