"""Which kind of surface gives most, for the same elements and the same total power?"""

import os
import warnings
from functools import partial

import matplotlib.pyplot as plt
import numpy as np

import pyirs

TOTAL_MW = 10
AMPLIFIERS_MW = 1  # taken from the station where the surface is active
STATES = np.array([0.9, 0.6, 0.8, 0.9]) * np.exp(1j * np.radians([0, 80, 170, 250]))  # an example, not a measurement

KINDS = {
    "Active": partial(pyirs.ActiveIRS, power_dbm=10 * np.log10(AMPLIFIERS_MW), noise_dbm=-100, max_gain_db=20),
    "Fully connected": pyirs.ConnectedIRS,
    "Groups of 4": partial(pyirs.ConnectedIRS, group=4),
    "Passive": pyirs.IRS,
    "STAR": pyirs.StarIRS,
    "Four lossy states": partial(pyirs.ElementIRS, states=STATES),
}


def scene(kind, elements, behind):
    """Four users, of whom ``behind`` stand behind the surface, where only STAR reaches them."""
    warnings.simplefilter("ignore", pyirs.BehindSurfaceWarning)
    station_mw = TOTAL_MW - AMPLIFIERS_MW * (kind == "Active")
    front, back = (pyirs.Rectangle(x=(30, 50), y=y, z=1.5) for y in [(10, 30), (40, 60)])
    return pyirs.Network(
        pyirs.BaseStation((0, 0, 10), array=pyirs.ULA(4), power_dbm=10 * np.log10(station_mw)),
        surfaces=[KINDS[kind]((35, 35, 10), array=pyirs.URA(4, elements // 4, element_pattern=pyirs.CosinePattern()))],
        users=[pyirs.User(region) for region in [front] * (4 - behind) + [back] * behind],
    )


scenario = pyirs.Scenario(
    network=scene,
    sweep={
        "behind": [0, 2],
        "kind": list(KINDS),
        "elements": [8] if os.environ.get("PYIRS_SMALL") else [16, 32, 64, 128, 256],
    },
    optimizers={"SDMA": pyirs.SDMAOptimizer(objective=pyirs.ProportionalFair())},
    trials=40,
    seed=1,
)


def plot(results):
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
    for ax, behind in zip(axes, results.sweep["behind"], strict=True):
        results.select(behind=behind).plot("elements", "value", ax=ax)
        ax.set(title=f"{behind or 'None'} of 4 users behind the surface", ylabel="Geometric mean rate (bit/s/Hz)")
        ax.label_outer()
    axes[0].get_legend().remove()
    axes[1].legend(axes[1].lines, results.sweep["kind"], fontsize="small", handlelength=3.2, ncols=2)
    return figure
