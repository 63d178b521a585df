from pyirs._arrays import Complex
from pyirs._ext.climbing.landscape import Landscape
from pyirs._ext.surfaces.channel_map import ChannelMap

class BalancedNOMA(Landscape):
    def __init__(self, channel_map: ChannelMap) -> None: ...
    def design(self, unit: float = ...) -> tuple[Complex, list[int]]: ...
