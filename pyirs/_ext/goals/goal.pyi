class Goal:
    users: int
