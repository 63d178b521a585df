from typing import Any

from pyirs._arrays import Real

class SchemeKernel:
    def __init__(
        self, users: int, listeners: int, clusters: list[int], layers: list[int], residual: float, *more: Any
    ) -> None: ...
    def own_decoding_weights(self) -> list[float]: ...
    def shares(self) -> Real: ...
