from collections.abc import Sequence

from pyirs._ext.objectives.objective import ObjectiveKernel

class MaxMin(ObjectiveKernel):
    def __init__(self, users: int, ratios: Sequence[float], least_scale: float = ...) -> None: ...
