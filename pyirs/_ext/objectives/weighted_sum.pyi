from collections.abc import Sequence

from pyirs._ext.objectives.objective import ObjectiveKernel

class WeightedSum(ObjectiveKernel):
    def __init__(
        self, users: int, weights: Sequence[float], power_cost: float = ..., surface_cost: float = ...
    ) -> None: ...
