"""An eavesdropper walks from the base station past the user. How much stays secret?"""

import os

import matplotlib.pyplot as plt

import pyirs

USER = (35, 25, 1.5)
PLACES = [35] if os.environ.get("PYIRS_SMALL") else [5, 10, 15, 20, 25, 30, 35, 40, 50, 60, 70]


def overheard(antennas, eavesdropper_x_m):
    """The paper's scene with one user. The eavesdropper's path passes the user at 1 m."""
    network = pyirs.presets.paper(antennas=antennas)
    network.users = [pyirs.User(USER), pyirs.User((eavesdropper_x_m, eavesdropper_x_m * (USER[1] - 1) / USER[0], 1.5))]
    return network


secret = pyirs.SDMAOptimizer(objective=pyirs.SecrecyRate(eavesdroppers=[1]))
scenario = pyirs.Scenario(
    network=overheard,
    sweep={"antennas": [1, 2], "eavesdropper_x_m": PLACES},
    optimizers={
        "Designed surface": secret,
        "Random phases": pyirs.RandomPhases(secret),
        "No surface": pyirs.WithoutIRS(secret),
    },
    trials=100,
    seed=1,
)


def plot(results):
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
    for ax, antennas in zip(axes, results.sweep["antennas"], strict=True):
        results.select(antennas=antennas).plot("eavesdropper_x_m", "value", ax=ax)
        ax.axvline(USER[0], color="0.5", linewidth=0.8)
        ax.set(title=f"N = {antennas}", xlabel="Eavesdropper's x (m)", ylabel="Secrecy rate (bit/s/Hz)")
        ax.label_outer()
    axes[0].get_legend().remove()
    return figure
