from typing import Any

from pyirs._ext.surfaces.surface import SurfaceKernel

class Active(SurfaceKernel):
    cap: float
    typical: float
    def __init__(self, links: Any, own_noise: float, budget: float, cap: float, typical: float = ...) -> None: ...
