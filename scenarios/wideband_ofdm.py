"""How near does one setting for 1000 subcarriers come to the bound, in the OFDM scene of Björnson et al.?

The scene is that of figure 6a in their code, emilbjornson/SPM_RIS. See docs/wideband-studies.md.
"""

import os

import matplotlib.pyplot as plt
import numpy as np

import pyirs

# Means and margins in Mbit/s, from a rewrite of their code over 100 draws.
THEIR_RATES = {"No surface": (50.6, 0.6), "Strongest tap": (140.9, 0.2), "Bound": (146.2, 0.2)}
SUBCARRIERS, SIDE = (40, 4) if os.environ.get("PYIRS_SMALL") else (1000, 20)
LIGHT_MPS, CARRIER_HZ, BANDWIDTH_HZ = 3e8, 3e9, SUBCARRIERS * 15e3
STATION, USER = np.array([40, -200, 0]), np.array([20, 0, 0])
DIRECT_M = np.linalg.norm(STATION - USER)
OFFSETS_HZ = (np.arange(SUBCARRIERS) - SUBCARRIERS // 2) * 15e3
PLACES = np.indices((SIDE, SIDE)).reshape(2, -1) / 4  # each element's y and z, in wavelengths


def scattered_paths(count, distance_m, rng):
    """Their powers, which add up to 1, and their delays."""
    powers = 10 ** (0.2 * rng.standard_normal(count))
    return powers / powers.sum(), rng.uniform(1, 2, count) * distance_m / LIGHT_MPS


def responses(powers, delays_s):
    """(F, paths)."""
    return np.sqrt(powers) * np.exp(-2j * np.pi * np.outer(CARRIER_HZ + OFFSETS_HZ, delays_s))


def hop(end, count, rng):
    """(F, M) between one antenna and the elements: a line of sight, and so many paths around it."""
    distance_m = np.linalg.norm(end)
    gain, rician = np.pi / 4 * 10**-3.018 * distance_m**-2.6, 10 ** (1.3 - 0.003 * distance_m)
    powers, delays_s = scattered_paths(count, distance_m, rng)
    azimuths = np.arctan2(end[1], end[0]) + np.radians(np.r_[0, rng.uniform(-40, 40, count)])
    elevations = np.radians(np.r_[0, rng.uniform(-10, 10, count)])
    steering = np.exp(2j * np.pi * np.c_[np.sin(azimuths) * np.cos(elevations), np.sin(elevations)] @ PLACES)
    return responses(gain * np.r_[rician, powers] / (rician + 1), np.r_[distance_m / LIGHT_MPS, delays_s]) @ steering


class Scene:
    def draw(self, rng):
        powers, delays_s = scattered_paths(100, DIRECT_M, rng)
        longest_m = 2 * (np.linalg.norm(STATION) + np.linalg.norm(USER))
        return pyirs.Wideband(
            responses(10**-3.453 * DIRECT_M**-3.8 * powers, delays_s).sum(1)[:, None, None],
            hop(STATION, 100, rng)[:, :, None],
            hop(USER, 50, rng)[:, None, :],
            power_w=BANDWIDTH_HZ / 1e6,
            noise_w=10**-19.4 * BANDWIDTH_HZ,
            bandwidth_hz=BANDWIDTH_HZ,
            cyclic_prefix=(BANDWIDTH_HZ * (longest_m - DIRECT_M) / LIGHT_MPS + 10) / SUBCARRIERS,
        )


water_filling = pyirs.SDMAOptimizer()  # for one user, once the phases are fixed


class StrongestTap(pyirs.Optimizer):
    """Their method: aligns all paths in the one tap of the impulse response that then is strongest."""

    supported_features = ("subcarriers",)

    def solve(self, realization, rng=None):
        links = np.c_[realization.direct[:, 0], realization.cascade[:, 0, :, 0]]
        taps = np.fft.ifft(links * np.exp(2j * np.pi * OFFSETS_HZ * DIRECT_M / LIGHT_MPS)[:, None], axis=0)
        strongest = taps[abs(taps).sum(1).argmax()]
        phases = np.angle(strongest[0] / strongest[1:])
        return water_filling.solve(realization.with_phases(phases)).evaluate(realization, phases=phases)


class Bound(pyirs.Optimizer):
    """No surface can do this: it aligns all paths on each subcarrier apart."""

    supported_features = ("subcarriers",)

    def solve(self, realization, rng=None):
        aligned = realization.without_irs().replace(direct=abs(realization.direct) + abs(realization.cascade).sum(2))
        return pyirs.ReportedRates(realization, rates=water_filling.solve(aligned).rates)


scenario = pyirs.Scenario(
    network=Scene(),
    optimizers={
        "No surface": pyirs.WithoutIRS(water_filling),
        "Strongest tap": StrongestTap(),
        "SDMAOptimizer": pyirs.SDMAOptimizer(),
        "Bound": Bound(),
    },
    trials=100,
    seed=1,
)


def plot(results):
    figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
    names = list(scenario.optimizers)
    ours = [results[name].mean("sum_rate_mbps") for name in names]
    places, (rates, margins) = (
        np.array([names.index(name) for name in THEIR_RATES]),
        np.transpose([*THEIR_RATES.values()]),
    )
    for bars in (
        ax.bar(places - 0.2, rates, 0.4, yerr=margins, color="0.75", label="Their code, rewritten"),
        ax.bar(
            np.arange(len(names)) + 0.2 * np.isin(names, list(THEIR_RATES)),
            [float(each.value) for each in ours],
            0.4,
            yerr=[float(each.high - each.value) for each in ours],
            color="#0072B2",
            label="pyirs",
        ),
    ):
        ax.bar_label(bars, fmt="%.1f", padding=2)
    ax.set_xticks(range(len(names)), names)
    ax.set(ylabel="Rate (Mbit/s)", ylim=(0, 180))
    ax.legend(loc="upper left", ncols=2)
    return figure
