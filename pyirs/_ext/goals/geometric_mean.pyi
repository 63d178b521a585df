from collections.abc import Sequence

from pyirs._ext.goals.goal import Goal

class GeometricMean(Goal):
    def __init__(self, users: int, weights: Sequence[float]) -> None: ...
