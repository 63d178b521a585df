from typing import Any

from pyirs._arrays import Complex
from pyirs._ext.surfaces.channel_map import Coupling

class Mutual(Coupling):
    def __init__(self, surfaces: list[Any], scattering: Complex) -> None: ...

class OneWay(Coupling):
    def __init__(self, surfaces: list[Any], scattering: Complex, order: list[int]) -> None: ...
