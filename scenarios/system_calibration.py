"""Does the large-scale model agree with 3GPP's calibration of TR 38.901 (section 7.8.1)? It needs no campaign."""

import os

import matplotlib.pyplot as plt
import numpy as np

import pyirs

USERS, DROPS, POINTS = 200 if os.environ.get("PYIRS_SMALL") else 5000, 4, (5, 50, 95)

# Those points of the companies' curves in 3GPP's R1-165974, as QuaDRiGa's calibration lists them, in dB.
COUPLING_LOSS = {
    "UMa": {6: (86.0, 120.3, 150.4), 30: (102.0, 140.1, 172.0), 70: (110.7, 156.6, 191.4)},
    "UMi": {6: (74.8, 112.2, 142.3), 30: (89.3, 132.4, 164.6), 70: (96.8, 149.1, 184.2)},
    "InH": {6: (45.0, 59.3, 71.1), 30: (59.1, 73.3, 85.0), 70: (66.4, 80.7, 92.4)},
}
GEOMETRY_AT_6_GHZ = {"UMa": (-1.0, 8.6, 25.6), "UMi": (-1.7, 7.3, 24.9), "InH": (-4.4, 3.0, 17.9)}


def measure(name, gigahertz):
    """Each user's coupling loss to its strongest sector, and that sector's power over the sum of the others."""
    network = pyirs.presets.tr38901(name, frequency_hz=gigahertz * 1e9, users=USERS)
    loss = np.concatenate([network.drop(seed).coupling_loss_db for seed in range(DROPS)])
    gains = np.sort(10 ** (-loss / 10), axis=1)
    return loss.min(1), 10 * np.log10(gains[:, -1] / gains[:, :-1].sum(1))


def compare(ax, title, gigahertz, ours, reported):
    percent = np.linspace(0.5, 99.5, 199)
    (curve,) = ax.plot(np.percentile(ours, percent), percent, label=f"{gigahertz} GHz")
    ax.plot(reported, POINTS, "o", color=curve.get_color(), markeredgecolor="black")
    print(f"{title} at {gigahertz} GHz: ours less 3GPP's is", np.round(np.percentile(ours, POINTS) - reported, 1), "dB")


def plot():
    figure, axes = plt.subplots(2, 3, figsize=(10, 5.5), sharey=True, layout="constrained")
    for (top, bottom), name in zip(axes.T, COUPLING_LOSS, strict=True):
        for gigahertz, reported in COUPLING_LOSS[name].items():
            loss, geometry = measure(name, gigahertz)
            compare(top, f"{name} coupling loss", gigahertz, loss, reported)
            if gigahertz == 6:
                compare(bottom, f"{name} geometry", gigahertz, geometry, GEOMETRY_AT_6_GHZ[name])
        top.set(title=name, xlabel="Coupling loss (dB)")
        bottom.set(xlabel="Geometry at 6 GHz (dB)")
    for ax in axes.flat:
        ax.grid(alpha=0.3)
    for ax in axes[:, 0]:
        ax.set(ylabel="Users below (%)", ylim=(0, 100))
    axes[0, 2].plot([], "o", color="white", markeredgecolor="black", label="3GPP R1-165974")
    axes[1, 2].legend(*axes[0, 2].get_legend_handles_labels(), fontsize="small", loc="lower right")
    return figure
