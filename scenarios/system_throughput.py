"""What do surfaces add to users' throughput in 21 urban sectors, ideally and with pilots and real codes?"""

import math
import os
from functools import lru_cache
from types import SimpleNamespace

import matplotlib.pyplot as plt

import pyirs

SMALL = bool(os.environ.get("PYIRS_SMALL"))  # one site and small panels, to try the script
RINGS, USERS, SIDES, SLOTS = (0, 4, (0, 2), 1) if SMALL else (1, 84, (0, 16, 32), 8)
FREQUENCY_HZ, BANDWIDTH_HZ = 3.5e9, 20e6
SPACING_M = 299_792_458 / FREQUENCY_HZ / 2
HANDSET_DBM, STATION_NOISE_DBM = 23, -174 + 10 * math.log10(BANDWIDTH_HZ) + 5
COHERENCE = 10_000  # symbols: 25 ms at walking pace, times 400 kHz
GROUPS = 64  # of a panel's elements, each with one phase, where pilots must find them
REPEATS = 16  # of the pilots where there is no surface, or longer pilots would pass for a surface's gain


@lru_cache(maxsize=1)
def downlink(side, seed):
    """A seed gives the same users and direct links at every size, so the drops are paired."""
    network = pyirs.presets.tr38901(
        "UMa",
        frequency_hz=FREQUENCY_HZ,
        bandwidth_hz=BANDWIDTH_HZ,
        subcarriers=4,
        rings=RINGS,
        users=USERS,
        antennas=4,
        user_antennas=2,
        fading="clustered",
        elements=side**2,
    )
    return network.drop(seed).draw(seed + 1)


class UrbanMacro:
    """Drops whose channels hold for all their slots, as they do for a few milliseconds at walking pace."""

    def __init__(self, side_m, direction):
        self.side, self.direction = round(side_m / SPACING_M), direction

    def drop(self, rng):
        channels = downlink(self.side, int(rng.integers(2**62)))
        if self.direction == "uplink":
            channels = channels.uplink(power_w=watts(HANDSET_DBM), noise_w=watts(STATION_NOISE_DBM))
        return SimpleNamespace(draw=lambda rng: channels)


def watts(dbm):
    return 10 ** (dbm / 10 - 3)


DESIGN = pyirs.PerCell(pyirs.SDMAOptimizer(objective=pyirs.ProportionalFair()))


def delivered(side_m):
    elements = round(side_m / SPACING_M) ** 2
    repeats = 1 if elements else REPEATS  # sending pilots n times is n times their energy and their cost
    pilots = pyirs.Pilots(
        DESIGN,
        power_dbm=HANDSET_DBM + 10 * math.log10(repeats),
        coherence=COHERENCE / repeats,
        group=max(elements // GROUPS, 1),
        reuse=3,
        estimator="mmse",
        noise_dbm=STATION_NOISE_DBM,
    )
    return pyirs.Scheduled(pyirs.LinkAdaptation(pilots, table=2), users=2)


scenario = pyirs.Scenario(
    network=UrbanMacro,
    sweep={"side_m": [round(side * SPACING_M, 2) for side in SIDES], "direction": ["downlink", "uplink"]},
    optimizers={"Ideal": pyirs.Scheduled(DESIGN, users=2), "Pilots and codes": delivered},
    metrics={"lost_blocks": lambda schedule: schedule.block_error_rate or 0},
    slots=SLOTS,
    trials=4,
    seed=1,
)


def plot(results):
    figure, axes = plt.subplots(2, 3, figsize=(11, 6), layout="constrained")
    for direction, (spread, mean, gain) in zip(results.sweep["direction"], axes, strict=True):
        part, sides = results.select(direction=direction), results.sweep["side_m"]
        part.select(side_m=[sides[0], sides[-1]]).plot_cdf("user_rates_mbps", ax=spread, bands=False)
        spread.set(xscale="log", xlim=(0.03, 300))
        spread.legend(loc="upper left", fontsize=7, markerscale=0.6, frameon=False)
        part.plot("side_m", "mean_rate_mbps", ax=mean).set(ylim=(0, None), title=direction.capitalize())
        for name, line in zip(part, mean.get_legend_handles_labels()[0], strict=True):
            paired = part.gain(name, metric="mean_rate", against={"side_m": 0})
            gain.plot(sides, 100 * paired.value, "o-", color=line.get_color())
            gain.fill_between(sides, 100 * paired.low, 100 * paired.high, color=line.get_color(), alpha=0.2, lw=0)
        gain.set(ylabel="Paired gain in the mean (%)")
        gain.grid(alpha=0.3)
        for ax in mean, gain:
            ax.set(xlabel="Side of each surface (m)", xticks=sides)
    for metric in "mean_rate_mbps", "worst_rate_mbps", "lost_blocks":
        print(results.table(metric))
    return figure
