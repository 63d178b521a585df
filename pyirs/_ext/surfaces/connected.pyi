from typing import Any

from pyirs._ext.surfaces.surface import Surface

class Connected(Surface):
    def __init__(self, links: Any, group: int) -> None: ...
