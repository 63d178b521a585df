"""How much capacity do diagonal and connected surfaces add to a 4 × 4 link?"""

import os

import matplotlib.pyplot as plt

import pyirs

SMALL = bool(os.environ.get("PYIRS_SMALL"))
KINDS = {"Fully connected": pyirs.ConnectedIRS, "Diagonal": pyirs.IRS}
# Means of 100 draws at M = 128 and without a surface, by the power in dBW, as stored in the repository
# snowztail/channel-shaping-using-beyond-diagonal-reconfigurable-intelligent-surface. Their connected surface need not
# be symmetric.
PUBLISHED = {-20: (2.284, 1.785, 0.966), 0: (20.912, 15.869, 11.441), 20: (47.309, 42.546, 34.893)}


def rayleigh(loss_db):
    return pyirs.Link(pyirs.LogDistance(0, reference_db=loss_db), pyirs.Rayleigh())


def link(power_dbw, kind, elements):
    """The losses are given, so the positions do not matter."""
    return pyirs.Network(
        pyirs.BaseStation((0, 0, 0), array=pyirs.ULA(4), power_dbm=power_dbw + 30),
        surfaces=[KINDS[kind]((10, 5, 0), array=pyirs.URA(4, elements // 4))] if elements else [],
        users=[pyirs.User((15, 0, 0), array=pyirs.ULA(4))],
        noise_dbm=-45,
        direct=rayleigh(65),
        incident=rayleigh(54),
        reflected=rayleigh(46),
    )


scenario = pyirs.Scenario(
    network=link,
    sweep={
        "power_dbw": [0] if SMALL else list(PUBLISHED),
        "kind": list(KINDS),
        "elements": [0, 8] if SMALL else [0, 32, 64, 128],
    },
    optimizers={"Capacity": pyirs.SDMAOptimizer(objective=pyirs.SumRate())},
    trials=100,
    seed=1,
)


def plot(results):
    powers = results.sweep["power_dbw"]
    figure, axes = plt.subplots(1, len(powers), figsize=(10, 3.4), layout="constrained", squeeze=False)
    for ax, power in zip(axes[0], powers, strict=True):
        results.select(power_dbw=power).plot("elements", "sum_rate", ax=ax).get_legend().remove()
        ax.plot([128, 128, 0], PUBLISHED[power], "kx", markersize=9, zorder=3)
        ax.set(title=f"{power} dBW".replace("-", "−"), xlabel="Elements, M", ylabel="", xticks=[0, 32, 64, 96, 128])
    axes[0, 0].set_ylabel("Capacity (bit/s/Hz)")
    axes[0, 0].legend(axes[0, 0].lines, [*KINDS, "Published"])
    print(results.table("sum_rate"))
    return figure
