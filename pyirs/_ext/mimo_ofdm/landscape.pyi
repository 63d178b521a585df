from collections.abc import Sequence
from typing import Any

from pyirs._arrays import Complex
from pyirs._ext.climbing.landscape import Landscape
from pyirs._ext.mimo_ofdm.senders import Sender
from pyirs._ext.mimo_ofdm.user_rates import UserRates
from pyirs._ext.objectives.objective import ObjectiveKernel
from pyirs._ext.surfaces.channel_map import ChannelMap

class MimoOfdm(Landscape):
    pattern: Any
    user_rates: UserRates
    def __init__(
        self,
        channel_map: ChannelMap,
        uplink: bool,
        senders: list[Sender],
        user_rates: UserRates,
        objective: ObjectiveKernel,
        beams: Complex,
        *,
        hops: list[tuple[Complex, Complex]] | None = ...,
        ratios: Sequence[float] | None = ...,
        pattern: Any = ...,
    ) -> None: ...
    def present_beams(self) -> Complex: ...
