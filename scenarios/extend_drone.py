"""How high should a drone carry a surface, to reach users behind a building?"""

import pyirs


class Drone(pyirs.IRS):
    """Hangs face down, and drifts and tilts in the wind."""

    def __init__(self, position, *, drift):
        super().__init__(position, array=pyirs.URA(12, 12, element_pattern=pyirs.CosinePattern()))
        self.drift = drift

    def place(self, rng):
        self.array.normal = (*rng.normal(0, 0.02, 2), -1)
        return super().place(rng) + rng.normal(0, self.drift, 3)


def behind_a_building(altitude_m):
    network = pyirs.Network(
        pyirs.BaseStation((0, 0, 10), power_dbm=20),
        surfaces=[Drone((55, 0, altitude_m), drift=1)],
        users=[pyirs.User(pyirs.Disc((60, 0, 1.5), radius=15)) for _ in range(2)],
    )
    building = pyirs.Wall((30, -40), (30, 40), height=20, attenuation_db=20)
    for link in (network.direct, network.incident, network.reflected):
        link.loss += building
    return network


scenario = pyirs.Scenario(
    network=behind_a_building,
    sweep={"altitude_m": [20, 24, 28, 32, 36, 40, 50, 60, 80, 100, 120]},
    optimizers={
        "IRS-NOMA": pyirs.JointOptimizer(),
        "IRS-OMA": pyirs.OMAOptimizer(),
        "No drone": pyirs.WithoutIRS(pyirs.JointOptimizer()),
    },
    trials=500,
    seed=1,
)
