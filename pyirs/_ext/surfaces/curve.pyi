from typing import Any

from pyirs._arrays import Complex
from pyirs._ext.surfaces.surface import SurfaceKernel

class Curve(SurfaceKernel):
    def __init__(self, links: Any, levels: int, knots: Complex, *, sides: list[int] | None = None) -> None: ...
