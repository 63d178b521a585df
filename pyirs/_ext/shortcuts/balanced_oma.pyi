from pyirs._arrays import Complex, Real
from pyirs._ext.climbing.landscape import Landscape
from pyirs._ext.surfaces.channel_map import ChannelMap

class BalancedOMA(Landscape):
    def __init__(self, channel_map: ChannelMap, ratios: list[float]) -> None: ...
    def design(self) -> tuple[Complex, Real]: ...
