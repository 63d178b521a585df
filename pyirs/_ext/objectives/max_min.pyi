from collections.abc import Sequence

from pyirs._ext.objectives.objective import Goal

class MaxMin(Goal):
    def __init__(self, users: int, ratios: Sequence[float], least_scale: float = ...) -> None: ...
