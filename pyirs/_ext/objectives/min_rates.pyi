from collections.abc import Sequence

from pyirs._ext.objectives.objective import ObjectiveKernel

class MinRates(ObjectiveKernel):
    def __init__(self, users: int, inner: ObjectiveKernel, demands: Sequence[float]) -> None: ...
