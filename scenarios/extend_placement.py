"""Where should the surface stand? A heat map of the mean max-min rate over its position."""

import matplotlib.pyplot as plt
import numpy as np

import pyirs


def with_surface_at(x_m, y_m):
    network = pyirs.presets.paper(users=2)
    network.surfaces[0].position = (x_m, y_m, 6)
    return network


scenario = pyirs.Scenario(
    network=with_surface_at,
    sweep={"x_m": np.arange(-10, 61, 2.5), "y_m": np.arange(-10, 41, 2.5)},
    optimizers={"IRS-NOMA": pyirs.JointOptimizer()},
    trials=100,
    seed=1,
)


def plot(results):
    x, y = results.sweep["x_m"], results.sweep["y_m"]
    rate = results["IRS-NOMA"].mean().value
    column, row = np.unravel_index(rate.argmax(), rate.shape)
    print(f"The best position is x = {x[column]:g} m, y = {y[row]:g} m, with {rate.max():.2f} bit/s/Hz.")

    figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
    figure.colorbar(ax.pcolormesh(x, y, rate.T), label="Minimum rate (bit/s/Hz)")
    ax.plot(0, 0, "^", color="white", markeredgecolor="black", markersize=9, label="Base station")
    ax.fill([30, 50, 50, 30], [10, 10, 30, 30], fill=False, linestyle="--", label="Users")
    ax.set(xlabel="Surface's x (m)", ylabel="Surface's y (m)", aspect="equal")
    ax.legend(loc="upper left")
    return figure
