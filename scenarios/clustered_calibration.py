"""Does the clustered model agree with 3GPP's full calibration of TR 38.901 (section 7.8.2)? It needs no campaign."""

import os
from collections import defaultdict

import matplotlib.pyplot as plt
import numpy as np

import pyirs

USERS, DROPS = (10, 1) if os.environ.get("PYIRS_SMALL") else (150, 20)
POINTS = 10, 30, 50, 70, 90

# Those points at 6 GHz. First the companies' mean in 3GPP's R1-165975, as QuaDRiGa 2.8.1 lists it. It was made with the
# older tables of TR 38.900, so then comes Sionna 2.2 with those of V16.1, over about 4,100 users.
REPORTED = {
    "UMa": {
        "loss 1": ((95.0, 108.7, 118.0, 127.9, 141.4), (94.11, 107.61, 116.95, 126.83, 140.65)),
        "loss 2": ((99.9, 113.6, 122.9, 132.7, 145.7), (99.9, 113.0, 122.2, 132.29, 145.42)),
        "SIR 1": ((-1.9, 1.2, 4.4, 9.2, 18.8), (-2.11, 0.89, 3.99, 8.78, 18.52)),
        "SIR 2": ((-2.6, 0.2, 2.9, 6.8, 14.2), (-2.65, 0.03, 2.65, 6.52, 13.92)),
        "DS": ((74.0, 148.2, 230.9, 360.9, 685.9), (57.54, 120.86, 189.77, 299.34, 579.79)),
        "ASD": ((7.7, 13.0, 20.2, 31.3, 60.2), (7.91, 13.83, 20.63, 32.17, 61.53)),
        "ZSD": ((0.34, 1.03, 1.93, 3.58, 8.75), (0.33, 1.03, 1.88, 3.39, 8.42)),
        "ASA": ((38.1, 51.7, 62.8, 74.7, 89.5), (32.74, 47.55, 60.17, 74.55, 98.42)),
        "ZSA": ((6.76, 9.23, 12.89, 19.24, 32.52), (4.25, 7.25, 11.07, 17.23, 30.2)),
        "largest": ((5.18, 8.43, 10.53, 12.47, 15.02), (5.35, 8.52, 10.56, 12.47, 14.92)),
        "smallest": ((-15.34, -9.04, -5.45, -2.31, 1.47), (-12.96, -7.35, -4.05, -1.16, 2.43)),
        "ratio": ((7.9, 12.3, 15.8, 19.7, 26.2), (7.1, 11.18, 14.46, 18.06, 23.87)),
    },
    "UMi": {
        "loss 1": ((83.1, 96.4, 106.2, 115.5, 127.5), (82.78, 95.2, 105.19, 114.63, 127.7)),
        "loss 2": ((87.4, 100.2, 109.6, 118.7, 130.8), (87.55, 99.33, 108.94, 118.05, 131.13)),
        "SIR 1": ((-2.3, 0.5, 3.5, 7.8, 16.3), (-2.37, 0.4, 3.21, 7.68, 16.69)),
        "SIR 2": ((-2.7, 0.0, 2.5, 6.1, 13.2), (-2.87, -0.26, 2.22, 5.78, 13.1)),
        "DS": ((47.3, 118.6, 196.6, 309.0, 579.0), (37.01, 89.27, 148.1, 232.1, 423.87)),
        "ASD": ((7.2, 12.6, 19.7, 30.7, 59.9), (7.3, 12.94, 20.18, 31.41, 63.77)),
        "ZSD": ((0.33, 0.56, 0.87, 1.46, 3.25), (0.33, 0.56, 0.89, 1.42, 3.03)),
        "ASA": ((34.0, 48.7, 60.3, 73.0, 88.6), (27.81, 43.72, 56.19, 71.29, 95.93)),
        "ZSA": ((6.5, 8.13, 11.07, 17.25, 31.53), (3.88, 6.32, 9.49, 15.6, 30.48)),
        "largest": ((5.27, 8.52, 10.61, 12.54, 15.04), (5.29, 8.52, 10.57, 12.49, 15.01)),
        "smallest": ((-18.18, -10.51, -6.43, -2.94, 1.15), (-15.79, -8.9, -5.05, -1.76, 2.19)),
        "ratio": ((8.3, 12.9, 16.8, 21.2, 29.0), (7.52, 11.89, 15.48, 19.56, 26.46)),
    },
    "InH": {
        "loss 1": ((50.2, 55.0, 58.3, 61.5, 65.6), (49.13, 54.39, 58.12, 61.63, 65.93)),
        "loss 2": ((57.9, 60.9, 62.9, 64.9, 67.5), (57.27, 60.37, 62.4, 64.44, 67.24)),
        "SIR 1": ((-3.1, -0.8, 1.4, 4.4, 9.5), (-2.73, -0.28, 2.0, 5.04, 10.83)),
        "SIR 2": ((-4.6, -2.7, -1.1, 0.7, 3.9), (-4.17, -2.23, -0.59, 1.38, 4.75)),
        "DS": ((5.1, 9.9, 15.8, 25.4, 50.3), (9.16, 13.95, 18.53, 24.29, 36.2)),
        "ASD": ((19.9, 28.3, 35.3, 44.0, 58.6), (15.4, 21.8, 26.88, 32.66, 42.68)),
        "ZSD": ((5.71, 8.38, 11.2, 14.97, 22.51), (3.38, 6.18, 9.17, 13.38, 20.72)),
        "ASA": ((29.4, 39.5, 46.2, 53.2, 64.1), (14.46, 21.1, 26.74, 33.15, 44.76)),
        "ZSA": ((8.53, 10.24, 11.83, 13.82, 17.71), (7.89, 11.27, 14.0, 17.13, 22.44)),
        "largest": ((4.67, 8.26, 10.37, 11.95, 13.58), (6.04, 9.39, 11.26, 12.53, 13.61)),
        "smallest": ((-34.61, -26.1, -19.34, -13.29, -7.1), (-32.3, -26.51, -21.09, -13.54, -4.29)),
        "ratio": ((15.0, 22.4, 29.3, 36.7, 45.4), (13.46, 23.99, 31.76, 37.43, 43.69)),
    },
}
LABELS = {
    "loss 1": "Coupling loss, configuration 1 (dB)",
    "loss 2": "Coupling loss, configuration 2 (dB)",
    "SIR 1": "SIR, configuration 1 (dB)",
    "SIR 2": "SIR, configuration 2 (dB)",
    "DS": "Delay spread (ns)",
    "ASD": "Azimuth spread of departure (°)",
    "ZSD": "Zenith spread of departure (°)",
    "ASA": "Azimuth spread of arrival (°)",
    "ZSA": "Zenith spread of arrival (°)",
    "largest": "Largest eigenvalue (dB)",
    "smallest": "Smallest eigenvalue (dB)",
    "ratio": "Their ratio (dB)",
}
SPREADS = "DS", "ASD", "ZSD", "ASA", "ZSA"


def spreads(paths):
    """The RMS delay spread, and the angles' spreads sqrt(-2 ln |mean phasor|), in the order of SPREADS."""
    powers, delays = paths.powers, paths.delays_s * 1e9
    phasors = np.exp(1j * np.radians(np.c_[paths.departure_deg, paths.arrival_deg]))
    return np.sqrt(powers @ (delays - powers @ delays) ** 2), *np.degrees(np.sqrt(-2 * np.log(abs(powers @ phasors))))


def eigenvalues_db(network, drop, seed):
    """Of each serving link's H Hᴴ, as a mean over the subcarriers, without its loss and shadowing."""
    users = np.arange(drop.num_users)
    h = drop.draw(seed).direct.reshape(12, len(users), 2, -1, 4)[:, users, :, drop.serving]
    loss_db = np.reshape([link.loss_db for link in network.link_budget(seed).links], (-1, len(users)))
    return 10 * np.log10(np.linalg.eigvalsh((h @ h.conj().mT).mean(1))).T + loss_db[drop.serving, users]


def measure(name, configuration, users=USERS, drops=DROPS):
    """Each user's values, by the keys of LABELS."""
    network, found = pyirs.presets.tr38901_full(name, configuration=configuration, users=users), defaultdict(list)
    for seed in range(drops):
        drop = network.drop(seed)
        gains = np.sort(10 ** (-drop.coupling_loss_db / 10), axis=1)
        found[f"loss {configuration}"].extend(drop.coupling_loss_db.min(1))
        found[f"SIR {configuration}"].extend(10 * np.log10(gains[:, -1] / gains[:, :-1].sum(1)))
        if configuration == 1:
            table = [spreads(drop.paths(user, station)) for user, station in enumerate(drop.serving)]
            new = dict(zip(SPREADS, np.transpose(table), strict=True))
        else:
            smallest, largest = eigenvalues_db(network, drop, seed)
            new = {"largest": largest, "smallest": smallest, "ratio": largest - smallest}
        for key, values in new.items():
            found[key].extend(values)
    return found


def misses_db(key, values, reported):
    """Ours less the reported points. For a spread, 10 lg of their ratio."""
    ours = np.percentile(values, POINTS)
    return 10 * np.log10(ours / reported) if key in SPREADS else ours - reported


def plot():
    figure, grid = plt.subplots(3, 4, figsize=(11, 7.5), sharey=True, layout="constrained")
    axes, percent = dict(zip(LABELS, grid.flat, strict=True)), np.linspace(1, 99, 99)
    for index, (name, reported) in enumerate(REPORTED.items()):
        for key, values in (measure(name, 1) | measure(name, 2)).items():
            ax, (companies, sionna), color = axes[key], reported[key], f"C{index}"
            ax.plot(np.percentile(values, percent), percent, color=color, label=name)
            ax.plot(companies, POINTS, "o", color=color, markerfacecolor="white", markersize=5)
            ax.plot(sionna, POINTS, "x", color=color, markersize=5)
            worst = abs(misses_db(key, values, reported[key])).max(1)
            print(f"{name}, {LABELS[key]}: within {worst[0]:.1f} dB of 3GPP and {worst[1]:.1f} dB of Sionna")
    for key, ax in axes.items():
        ax.set(xlabel=LABELS[key], xscale="log" if key in SPREADS else "linear", ylim=(0, 100))
        ax.tick_params(which="minor", labelbottom=False)
        ax.grid(alpha=0.3)
    for ax in grid[:, 0]:
        ax.set(ylabel="Users below (%)")
    grid[0, 0].plot([], "o", color="black", markerfacecolor="white", label="3GPP R1-165975 (TR 38.900)")
    grid[0, 0].plot([], "x", color="black", label="Sionna 2.2 (V16.1)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure
