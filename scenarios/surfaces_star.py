"""What do STAR's simpler protocols cost, under NOMA and under OMA?"""

import os

import matplotlib.pyplot as plt

import pyirs

PROTOCOLS = {"energy": "Energy splitting", "coupled": "Coupled phases", "mode": "Mode switching"}


def window(protocol, elements):
    """A near user in front of the surface and a far one behind it. The direct links lose a further 20 dB."""
    network = pyirs.Network(
        pyirs.BaseStation((0, 0, 10), power_dbm=10),
        surfaces=[pyirs.StarIRS((35, 35, 10), array=pyirs.URA(2, elements // 2), protocol=protocol)],
        users=[pyirs.User((33, 25, 1.5)), pyirs.User((45, 60, 1.5))],
    )
    network.direct.loss += pyirs.PenetrationLoss(20)
    return network


scenario = pyirs.Scenario(
    network=window,
    sweep={"protocol": list(PROTOCOLS), "elements": [8] if os.environ.get("PYIRS_SMALL") else [8, 16, 32, 48, 64]},
    optimizers={
        "NOMA": pyirs.JointOptimizer(),
        "OMA": pyirs.OMAOptimizer(),
        "Time switching": pyirs.OMAOptimizer(dynamic=True),
    },
    trials=100,
    seed=1,
)


def plot(results):
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
    for ax, scheme in zip(axes, ["NOMA", "OMA"], strict=True):
        results.select(scheme).plot("elements", ax=ax)
        results.select("Time switching", protocol="mode").plot("elements", ax=ax).set_title(scheme)
        ax.legend(ax.lines, [*PROTOCOLS.values(), "Time switching (OMA)"], fontsize="small", handlelength=3.2)
        ax.label_outer()
    return figure
