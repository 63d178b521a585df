from pyirs._ext.surfaces.paths import Paths

class Landscape:
    paths: Paths
    power: float
