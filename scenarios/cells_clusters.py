"""With four antennas, how does NOMA in pairs compare with SDMA and RSMA as the users outgrow the antennas?"""

import matplotlib.pyplot as plt

import pyirs

scenario = pyirs.Scenario(
    network=lambda users: pyirs.presets.paper(antennas=4, users=users),
    sweep={"users": [2, 4, 5, 6, 8]},
    optimizers={
        "NOMA in pairs": pyirs.JointOptimizer(cluster_size=2),
        "NOMA in one chain": pyirs.JointOptimizer(),
        "SDMA": pyirs.SDMAOptimizer(),
        "RSMA": pyirs.RSMAOptimizer(),
    },
    trials=30,
    seed=1,
)


def plot(results):
    figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
    results.plot("users", ax=ax)
    return figure
