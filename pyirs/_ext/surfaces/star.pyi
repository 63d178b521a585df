from typing import Any

from pyirs._ext.surfaces.surface import Surface

class Star(Surface):
    def __init__(self, links: Any, levels: int, tied: bool, switches: bool, *, sides: list[bool]) -> None: ...
