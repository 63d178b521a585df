"""With four antennas, how does NOMA in pairs compare with SDMA and RSMA as the users outgrow the antennas?"""

import os

import matplotlib.pyplot as plt

import pyirs

EFFORT = 1 if os.environ.get("PYIRS_SMALL") else 4  # one search often misses the best pairs among eight users

scenario = pyirs.Scenario(
    network=lambda users: pyirs.presets.paper(antennas=4, users=users),
    sweep={"users": [2, 4, 5, 6, 8]},
    optimizers={
        "NOMA in pairs": pyirs.JointOptimizer(cluster_size=2, effort=EFFORT),
        "NOMA in one chain": pyirs.JointOptimizer(effort=EFFORT),
        "SDMA": pyirs.SDMAOptimizer(effort=EFFORT),
        "RSMA": pyirs.RSMAOptimizer(effort=EFFORT),
    },
    trials=30,
    seed=1,
)


def plot(results):
    figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
    results.plot("users", ax=ax)
    return figure
