from collections.abc import Sequence

from pyirs._ext.beams.budget import Budget
from pyirs._ext.surfaces.channel_map import ChannelMap

class Sender:
    def __init__(
        self, budget: Budget, subcarrier: int, first_antenna: int, streams: list[int], mask: Sequence[float]
    ) -> None: ...

class NullingSender(Sender):
    def __init__(
        self,
        budget: Budget,
        subcarrier: int,
        first_antenna: int,
        streams: list[int],
        mask: Sequence[float],
        channel_map: ChannelMap,
        rows: int,
        anchors: list[int],
        loading: Sequence[float],
        has_free_part: bool,
    ) -> None: ...
