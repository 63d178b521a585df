from collections.abc import Sequence

from pyirs._ext.objectives.objective import ObjectiveKernel

class GeometricMean(ObjectiveKernel):
    def __init__(self, users: int, weights: Sequence[float]) -> None: ...
