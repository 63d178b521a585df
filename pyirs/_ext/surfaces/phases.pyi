from typing import Any

from pyirs._ext.surfaces.surface import Surface

class Phases(Surface):
    def __init__(self, links: Any, levels: int) -> None: ...
