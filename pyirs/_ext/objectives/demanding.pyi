from collections.abc import Sequence

from pyirs._ext.objectives.objective import Goal

class Demanding(Goal):
    def __init__(self, users: int, inner: Goal, demands: Sequence[float]) -> None: ...
