from collections.abc import Callable

from pyirs._arrays import Real
from pyirs._ext.objectives.objective import ObjectiveKernel

class Callback(ObjectiveKernel):
    def __init__(
        self,
        users: int,
        value_of: Callable[[Real], float],
        gradient_of: Callable[[Real], Real],
        received_entries: int = ...,
    ) -> None: ...
