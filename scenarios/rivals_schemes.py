"""When does NOMA win? Four access schemes, with more users than antennas and with fewer."""

import matplotlib.pyplot as plt

import pyirs

scenario = pyirs.Scenario(
    network=pyirs.presets.paper,
    sweep={"users": [2, 4], "antennas": [1, 2, 4], "power_dbm": [-20, -10, 0, 10, 20]},
    optimizers={
        "NOMA": pyirs.JointOptimizer(),
        "OMA": pyirs.OMAOptimizer(),
        "SDMA": pyirs.SDMAOptimizer(),
        "RSMA": pyirs.RSMAOptimizer(),
    },
    trials=100,
    seed=1,
)


def plot(results):
    figure, axes = plt.subplots(2, 3, figsize=(10, 6), sharex=True, sharey="row", layout="constrained")
    for row, users in zip(axes, results.sweep["users"], strict=True):
        for ax, antennas in zip(row, results.sweep["antennas"], strict=True):
            results.select(users=users, antennas=antennas).plot("power_dbm", ax=ax)
            ax.set_title(f"N = {antennas}, K = {users}")
            ax.label_outer()
    for ax in axes.flat[1:]:
        ax.get_legend().remove()
    return figure
