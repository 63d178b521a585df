from collections.abc import Sequence

from pyirs._ext.objectives.objective import Goal

class GeometricMean(Goal):
    def __init__(self, users: int, weights: Sequence[float]) -> None: ...
