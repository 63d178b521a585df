from typing import Any

from pyirs._ext.surfaces.surface import SurfaceKernel

class Star(SurfaceKernel):
    def __init__(self, links: Any, levels: int, tied: bool, switches: bool, *, sides: list[bool]) -> None: ...
