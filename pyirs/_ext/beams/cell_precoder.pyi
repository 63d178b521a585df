from collections.abc import Sequence

from pyirs._ext.surfaces.channel_map import ChannelMap

class CellPrecoder:
    def __init__(
        self,
        channel_map: ChannelMap,
        first_antenna: int,
        antennas: int,
        anchors: list[int],
        streams: list[int],
        has_free_part: bool,
        station_of: list[int],
        budgets: Sequence[float],
        level: float | None,
    ) -> None: ...
