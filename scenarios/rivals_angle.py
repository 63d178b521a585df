"""With four antennas, how close in direction must two users be for NOMA to beat SDMA?"""

import matplotlib.pyplot as plt
import numpy as np

import pyirs


def in_line_of_sight(separation_deg, elements):
    """A near and a far user, whom the base station sees ``separation_deg`` apart."""
    near, far = np.radians([25, 25 - separation_deg])
    network = pyirs.presets.paper(antennas=4, elements=elements)
    network.users = [
        pyirs.User((30 * np.cos(near), 30 * np.sin(near), 10)),
        pyirs.User((60 * np.cos(far), 60 * np.sin(far), 10)),
    ]
    network.direct.fading = pyirs.LineOfSight()
    return network


scenario = pyirs.Scenario(
    network=in_line_of_sight,
    sweep={"elements": [0, 60], "separation_deg": [0, 0.5, 1, 2, 3, 5, 7, 10]},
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
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
    for ax, elements in zip(axes, results.sweep["elements"], strict=True):
        results.select(elements=elements).plot("separation_deg", ax=ax)
        ax.set(title=f"M = {elements}" if elements else "No surface", xlabel="Angle between the users (degrees)")
        ax.label_outer()
    axes[0].get_legend().remove()
    return figure
