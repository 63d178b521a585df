from typing import Any

from pyirs._arrays import Complex
from pyirs._ext.surfaces.surface import Surface

class Curve(Surface):
    def __init__(self, links: Any, levels: int, knots: Complex) -> None: ...
