"""How does the max-min rate grow with the number of reflecting elements?"""

import matplotlib.pyplot as plt

import pyirs

scenario = pyirs.Scenario(
    network=pyirs.presets.paper,
    sweep={"antennas": [1, 4], "power_dbm": [0, 10, 20], "elements": [0, 20, 40, 60, 80, 100, 120]},
    optimizers={"IRS-NOMA": pyirs.JointOptimizer()},
    trials=1000,
    seed=1,
)


def plot(results):
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
    for ax, antennas in zip(axes, results.sweep["antennas"], strict=True):
        results.select(antennas=antennas).plot("elements", ax=ax).set_title(f"N = {antennas}")
    return figure
