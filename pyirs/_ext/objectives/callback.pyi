from collections.abc import Callable

from pyirs._arrays import Real
from pyirs._ext.objectives.objective import Goal

class Callback(Goal):
    def __init__(
        self,
        users: int,
        value_of: Callable[[Real], float],
        slopes_of: Callable[[Real], Real],
        received_entries: int = ...,
    ) -> None: ...
