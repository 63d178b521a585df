"""Active against passive, in the scene of Zhang, Dai et al. (arXiv:2103.15154) as a copy of their code draws it."""

import os

import matplotlib.pyplot as plt
import numpy as np

import pyirs

# Sum rates without a surface, with a passive and with an active one, ± 0.6 bit/s/Hz. See docs/surfaces.md.
THEIR_METHOD = {"strong": [17.1, 21.3, 40.1], "weak": [2.9, 14.2, 35.4]}
DIRECT_LOSSES = {"strong": pyirs.LogDistance(2.2, reference_db=37.3), "weak": pyirs.LogDistance(2.8, reference_db=41.2)}
TOTAL_MW, AMPLIFIERS_MW, NOISE_DBM = 10, 0.1, -100


class Scrambled(pyirs.Fading):
    """Rician fading whose line of sight has a random phase between each two elements."""

    def __init__(self, scattered_share):
        super().__init__()
        self.scattered_share = scattered_share

    def sample(self, geometry, rng):
        sight, scattered = np.exp(2j * np.pi * rng.random(geometry.shape)), pyirs.Rayleigh().sample(geometry, rng)
        return np.sqrt(1 - self.scattered_share) * sight + np.sqrt(self.scattered_share) * scattered


def scene(direct, surface):
    place, array = (300, 10, 0), pyirs.URA(1 if os.environ.get("PYIRS_SMALL") else 16, 32)
    surfaces = {
        "none": [],
        "passive": [pyirs.IRS(place, array=array)],
        "active": [pyirs.ActiveIRS(place, array=array, power_dbm=10 * np.log10(AMPLIFIERS_MW), noise_dbm=NOISE_DBM)],
    }
    station_mw, hop = TOTAL_MW - AMPLIFIERS_MW * (surface == "active"), pyirs.LogDistance(2.2, reference_db=37.3 - 6)
    return pyirs.Network(
        pyirs.BaseStation((0, -60, 0), array=pyirs.ULA(4), power_dbm=10 * np.log10(station_mw)),
        surfaces=surfaces[surface],
        users=[pyirs.User(pyirs.Rectangle(x=(295, 305), y=(-5, 5), z=0)) for _ in range(4)],
        direct=pyirs.Link(DIRECT_LOSSES[direct], Scrambled(0.5)),
        incident=pyirs.Link(hop, Scrambled(0)),
        reflected=pyirs.Link(hop, Scrambled(0.5)),
        noise_dbm=NOISE_DBM,
    )


scenario = pyirs.Scenario(
    network=scene,
    sweep={"direct": list(DIRECT_LOSSES), "surface": ["none", "passive", "active"]},
    optimizers={"SDMA": pyirs.SDMAOptimizer(objective=pyirs.SumRate())},
    trials=50,
    seed=1,
)


def plot(results):
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
    places = np.arange(3)
    for ax, direct in zip(axes, results.sweep["direct"], strict=True):
        ours = results.select(direct=direct)["SDMA"].mean("sum_rate")
        for shift, label, color, rates, margin in [
            (-0.2, "Their method, rewritten", "0.75", THEIR_METHOD[direct], 0.6),
            (0.2, "pyirs", "#0072B2", ours.value, ours.high - ours.value),
        ]:
            bars = ax.bar(places + shift, rates, 0.4, yerr=margin, color=color, label=label)
            ax.bar_label(bars, fmt="%.1f", padding=2)
        ax.set_xticks(places, ["No surface", "Passive", "Active"])
        ax.set(title=f"{direct.capitalize()} direct links", ylabel="Sum rate (bit/s/Hz)", ymargin=0.1)
        ax.label_outer()
    axes[0].legend(loc="upper left")
    return figure
