from pyirs._ext.surfaces.channel_map import Paths

class Landscape:
    paths: Paths
    power: float
