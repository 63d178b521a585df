"""With one antenna and fair rates, is there a best number of users? They are dropped anew at each draw."""

import matplotlib.pyplot as plt
import numpy as np

import pyirs

scenario = pyirs.Scenario(
    network=pyirs.presets.paper,
    sweep={"elements": [30, 60], "power_dbm": [10, 20], "users": [2, 4, 6, 8, 10, 12, 14, 16]},
    optimizers={"IRS-NOMA": pyirs.JointOptimizer()},
    trials=1000,
    seed=1,
)


def plot(results):
    print(results.table("sum_rate"))
    trials = results["IRS-NOMA"]
    spread = np.nanmax(trials.rates, axis=-1) - trials.min_rate
    print(f"The users' rates differ by at most {spread.max():.1g} bit/s/Hz")
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    results.plot("users", metric="sum_rate", ax=left).get_legend().remove()
    results.plot("users", metric="min_rate", ax=right)
    return figure
