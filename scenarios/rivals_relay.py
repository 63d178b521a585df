"""From which rate on does a surface send more bits per joule than a decode-and-forward relay?

The scene and the power model are those of Björnson, Özdogan and Larsson (arXiv:1906.03949), figure 5.
"""

import os

import matplotlib.pyplot as plt
import numpy as np

import pyirs

RATES = [8] if os.environ.get("PYIRS_SMALL") else [0.25, *np.arange(0.5, 10.1, 0.5).tolist()]
BANDWIDTH_MHZ, AMPLIFIER_EFFICIENCY, TRANSCEIVER_W, ELEMENT_W = 10, 0.5, 0.1, 0.005
PUBLISHED = 8, 128.70  # bit/s/Hz and Mbit/J, with the surface


def link(exponent, reference_db, gains_dbi):
    return pyirs.Link(pyirs.LogDistance(exponent, reference_db=reference_db - gains_dbi), pyirs.LineOfSight())


def street(elements):
    """TS 36.814's urban micro at 3 GHz. The source and each element, or the relay, have 5 dBi."""
    in_sight, hidden = (2.2, 28 + 20 * np.log10(3)), (3.67, 22.7 + 26 * np.log10(3))
    return pyirs.Network(
        pyirs.BaseStation((0, 0, 0), power_dbm=70),  # a budget that never binds
        surfaces=[pyirs.IRS((80, 0, 0), array=pyirs.URA(1, elements, normal=(-1, 1, 0)))] if elements else [],
        users=[pyirs.User((70, 10, 0))],
        frequency_hz=3e9,
        noise_dbm=-94,
        direct=link(*hidden, 5),
        incident=link(*in_sight, 10),
        reflected=link(*in_sight, 5),
    )


def gains(realization):
    """The power gains of the direct link, and of the hops to and from the first element, over the noise."""
    links = realization.direct, realization.incident, realization.reflected
    return [abs(each[0, 0]) ** 2 / realization.noise_w for each in links]


def sized_street(rate):
    """With the M that spends least at this rate."""
    one, elements = street(1).draw(0), np.arange(1000)
    sent_w = (2**rate - 1) * one.noise_w / (abs(one.direct.item()) + elements * abs(one.cascade.item())) ** 2
    return street(int(np.argmin(sent_w / AMPLIFIER_EFFICIENCY + elements * ELEMENT_W)))


class Relay(pyirs.Optimizer):
    """A half-duplex relay in the element's place repeats the message, and the user combines both halves."""

    def __init__(self, rate):
        self.rate = rate

    def solve(self, realization, rng=None):
        direct, first, second = gains(realization)
        snr = 2 ** (2 * self.rate) - 1
        source_w = snr / first
        relay_w = (snr - source_w * direct) / second
        return pyirs.ReportedRates(realization, rates=[self.rate], power_w=(source_w + relay_w) / 2)


def mbit_per_joule(solution):
    relayed = isinstance(solution, pyirs.ReportedRates)  # the source then rests for half of the time
    circuits_w = 2.5 * TRANSCEIVER_W if relayed else 2 * TRANSCEIVER_W + len(solution.phases) * ELEMENT_W
    return BANDWIDTH_MHZ * solution.min_rate / (solution.power_w / AMPLIFIER_EFFICIENCY + circuits_w)


def least_power(rate):
    return pyirs.SDMAOptimizer(objective=pyirs.MinPower(rate))


surface = pyirs.Scenario(
    network=sized_street,
    sweep={"rate": RATES},
    optimizers={"Surface of the best size": least_power},
    metrics={"mbit_per_joule": mbit_per_joule, "elements": lambda solution: len(solution.phases)},
    trials=1,  # nothing fades
)
rivals = pyirs.Scenario(
    network=street(1),
    sweep={"rate": RATES},
    optimizers={"Relay": lambda rate: Relay(rate), "Neither": lambda rate: pyirs.WithoutIRS(least_power(rate))},
    metrics={"mbit_per_joule": mbit_per_joule},
    trials=1,
)


def plot(surface, rivals):
    plt.style.use("pyirs.ieee")
    ax = surface.plot("rate", "mbit_per_joule", bands=False)
    rivals.plot("rate", "mbit_per_joule", ax=ax, bands=False)
    ax.plot(*PUBLISHED, "k*", markersize=8, label=f"Published: {PUBLISHED[1]:.2f}")
    ax.set(xlabel="Rate (bit/s/Hz)", ylabel="Energy efficiency (Mbit/J)", xlim=(0, 10.2), ylim=0)
    ax.legend(handlelength=3)
    print(surface.table("elements"), surface.table("mbit_per_joule"), rivals.table("mbit_per_joule"), sep="\n\n")
    return ax
