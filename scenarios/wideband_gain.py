"""How much of a surface's gain is left as the band widens, for a narrowband design and for a wideband one?"""

import os

import matplotlib.pyplot as plt
import numpy as np

import pyirs

SUBCARRIERS, SIDE = (4, 4) if os.environ.get("PYIRS_SMALL") else (128, 16)
DELAY_SPREAD_S = 100e-9


def scene(bandwidth_mhz):
    """The power and the noise grow with the band, so only the channels' change across it matters."""
    band_db = 10 * np.log10(bandwidth_mhz)
    seen, hidden = (pyirs.CDL(profile, delay_spread_s=DELAY_SPREAD_S) for profile in "DC")
    return pyirs.Network(
        pyirs.BaseStation((0, 0, 10), power_dbm=10 + band_db),
        surfaces=[pyirs.IRS((60, 10, 5), array=pyirs.URA(SIDE, SIDE))],
        users=[pyirs.User((55, 0, 1.5))],
        direct=pyirs.Link(pyirs.LogDistance(4, reference_db=45), hidden),
        incident=pyirs.Link(pyirs.LogDistance(2.2, reference_db=40), seen),
        reflected=pyirs.Link(pyirs.LogDistance(2.5, reference_db=40), hidden),
        noise_dbm=-107 + band_db,
        bandwidth_hz=bandwidth_mhz * 1e6,
        subcarriers=SUBCARRIERS,
    )


sdma = pyirs.SDMAOptimizer()


class ForTheCarrier(pyirs.Optimizer):
    """The phases of a narrowband design at the middle subcarrier. The power is then shared over the whole band."""

    supported_features = ("subcarriers",)

    def solve(self, realization, rng=None):
        phases = sdma.solve(realization[len(realization) // 2]).phases
        return sdma.solve(realization.with_phases(phases)).evaluate(realization, phases=phases)


scenario = pyirs.Scenario(
    network=scene,
    sweep={"bandwidth_mhz": [0.1, 0.3, 1, 3, 10, 30, 100]},
    optimizers={"Wideband design": sdma, "Narrowband design": ForTheCarrier(), "No surface": pyirs.WithoutIRS(sdma)},
    trials=100,
    seed=1,
)


def plot(results):
    figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
    for name, style in ("Wideband design", "o-"), ("Narrowband design", "s--"):
        gain = results.gain(name, "No surface", "min_rate", relative=False)
        (line,) = ax.plot(results.sweep["bandwidth_mhz"], gain.value, style, fillstyle="none", label=name)
        ax.fill_between(results.sweep["bandwidth_mhz"], gain.low, gain.high, color=line.get_color(), alpha=0.2, lw=0)
    ax.set(xscale="log", ylim=0, xlabel="Bandwidth (MHz)", ylabel="Rate that the surface adds (bit/s/Hz)")
    ax.grid(alpha=0.3)
    ax.legend()
    return figure
