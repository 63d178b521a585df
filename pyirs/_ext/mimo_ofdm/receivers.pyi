from typing import Any

from pyirs._arrays import Real

class Receivers:
    def __init__(
        self,
        streams: list[int],
        probes: int,
        first_antennas: list[int],
        sizes: list[int],
        antennas: int,
        leaks: Real,
        decodes: Any,
        masks: Real | None = ...,
    ) -> None: ...
