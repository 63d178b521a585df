class ObjectiveKernel:
    users: int
