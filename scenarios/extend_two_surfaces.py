"""A building hides the users. Do 200 elements serve them better as one surface, or as one on each side?"""

import matplotlib.pyplot as plt

import pyirs


def round_a_building(power_dbm, surfaces):
    def panel(side):
        array = pyirs.URA(10, 20 // surfaces, normal=(0, -side, 0), element_pattern=pyirs.CosinePattern())
        return pyirs.IRS((40, 26 * side, 6), array=array)

    network = pyirs.Network(
        pyirs.BaseStation((0, 0, 10), power_dbm=power_dbm),
        surfaces=[panel(side) for side in (1, -1)[:surfaces]],
        users=[pyirs.User(pyirs.Disc((48, 13 * side, 1.5), radius=4)) for side in (1, -1)],
    )
    front = pyirs.Wall((30, -15), (30, 15), attenuation_db=25)
    wing = pyirs.Wall((30, 0), (60, 0), attenuation_db=25)
    for link in (network.direct, network.incident, network.reflected):
        link.loss += front + wing
    return network


scenario = pyirs.Scenario(
    network=round_a_building,
    sweep={"power_dbm": [0, 5, 10, 15, 20, 25, 30], "surfaces": [0, 1, 2]},
    optimizers={"NOMA": pyirs.JointOptimizer()},
    trials=500,
    seed=1,
)


def plot(results):
    figure, (layout, rates) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    round_a_building(10, surfaces=2).plot(ax=layout)
    results.plot("power_dbm", ax=rates)
    return figure
