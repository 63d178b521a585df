from typing import Any

from pyirs._ext.objectives.objective import ObjectiveKernel

class DesignCallback(ObjectiveKernel):
    def __init__(self, users: int, lagrangian: Any) -> None: ...
    def read(self, name: str) -> Any: ...
