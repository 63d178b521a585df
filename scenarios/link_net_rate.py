"""How many elements pay for their pilots, and in groups of what size?"""

import os

import matplotlib.pyplot as plt
import numpy as np

import pyirs

COHERENCE, PILOT_DBM, GROUPS = 1000, 10, (1, 4, 16, 64)
ELEMENTS = (
    [16, 32] if os.environ.get("PYIRS_SMALL") else [16, 32, 64, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048, 4096]
)

sdma = pyirs.SDMAOptimizer(objective=pyirs.SumRate())


def with_pilots(group):
    return lambda elements: pyirs.Pilots(sdma, power_dbm=PILOT_DBM, coherence=COHERENCE, group=min(group, elements))


scenario = pyirs.Scenario(
    network=lambda elements: pyirs.presets.paper(antennas=4, elements=elements),
    sweep={"elements": ELEMENTS},
    optimizers={
        "Perfect knowledge": sdma,
        **{f"Groups of {group}": with_pilots(group) for group in GROUPS},
        "No surface": pyirs.WithoutIRS(pyirs.Pilots(sdma, power_dbm=PILOT_DBM, coherence=COHERENCE)),
    },
    trials=40,
    seed=1,
)


def plot(results):
    figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
    results.plot("elements", "sum_rate", ax=ax)
    means = np.array([results[f"Groups of {group}"].mean("sum_rate").value for group in GROUPS])
    peaks = np.array(results.sweep["elements"])[means.argmax(1)], means.max(1)
    ax.plot(*peaks, "*", color="gold", markeredgecolor="black", markersize=14, zorder=9, label="Peak")
    ax.set(xscale="log", ylim=0, ylabel="Net sum rate (bit/s/Hz)")
    ax.legend(loc="lower left", fontsize="small")
    return figure
