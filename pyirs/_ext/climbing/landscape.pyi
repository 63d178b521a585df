from pyirs._ext.paths import Paths

class Landscape:
    paths: Paths
    power: float
