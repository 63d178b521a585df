from typing import Any

from pyirs._ext.surfaces.surface import SurfaceKernel

class Phases(SurfaceKernel):
    def __init__(self, links: Any, levels: int) -> None: ...
