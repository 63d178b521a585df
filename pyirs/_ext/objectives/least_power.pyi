from pyirs._ext.objectives.objective import Goal

class LeastPower(Goal):
    def __init__(self, users: int, usual_power: float, usual_rate: float) -> None: ...
