from pyirs._ext.surfaces.channel_map import ChannelMap

class Landscape:
    channel_map: ChannelMap
    power: float
