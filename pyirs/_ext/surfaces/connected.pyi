from typing import Any

from pyirs._ext.surfaces.surface import SurfaceKernel

class Connected(SurfaceKernel):
    def __init__(self, links: Any, group: int) -> None: ...
