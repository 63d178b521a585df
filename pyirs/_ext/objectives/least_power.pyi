from pyirs._ext.objectives.objective import ObjectiveKernel

class LeastPower(ObjectiveKernel):
    def __init__(self, users: int, usual_power: float, usual_rate: float) -> None: ...
