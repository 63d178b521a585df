from collections.abc import Sequence

class Budget:
    def __init__(self, station_of: Sequence[int], shares: Sequence[float], level: float | None) -> None: ...
