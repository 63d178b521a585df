"""Four handsets send from a cell's edge. What do cancellation at the station and a surface beside them give?"""

import os

import matplotlib.pyplot as plt

import pyirs


def cell_edge(antennas, elements):
    """The users are 200 m from the station, and a surface that sees it stands 15 m from the middle of them."""
    return pyirs.Network(
        pyirs.BaseStation((0, 0, 25), array=pyirs.ULA(antennas)),
        surfaces=[pyirs.IRS((200, 15, 10), array=pyirs.URA(4, elements // 4, normal=(0, -1, 0)))] if elements else [],
        users=[pyirs.User(pyirs.Disc((200, 0, 1.5), 10), power_dbm=23) for _ in range(4)],
        direction="uplink",
        noise_dbm=-96,
    )


scenario = pyirs.Scenario(
    network=cell_edge,
    sweep={"antennas": [2, 4], "elements": [8] if os.environ.get("PYIRS_SMALL") else [0, 32, 64, 128, 256]},
    optimizers={"NOMA": pyirs.JointOptimizer(), "SDMA": pyirs.SDMAOptimizer(), "OMA": pyirs.OMAOptimizer()},
    trials=30,
    seed=1,
)


def plot(results):
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    for ax, antennas in zip(axes, results.sweep["antennas"], strict=True):
        results.select(antennas=antennas).plot("elements", "min_rate", ax=ax)
        ax.set(title=f"{antennas} antennas at the station", xlabel="Elements, M", ylabel="Least rate (bit/s/Hz)")
        ax.label_outer()
    axes[1].get_legend().remove()
    print(results.table("min_rate"))
    return figure
