from collections.abc import Sequence

from pyirs._ext.surfaces.channel_map import Paths

class Cell:
    def __init__(
        self,
        paths: Paths,
        first_antenna: int,
        antennas: int,
        anchors: list[int],
        streams: list[int],
        has_free_part: bool,
        station_of: list[int],
        budgets: Sequence[float],
        level: float | None,
    ) -> None: ...
