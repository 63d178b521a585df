"""A station serves two users while it measures a target's angle. What does their rate cost in accuracy?"""

import os

import matplotlib.pyplot as plt
import numpy as np

import pyirs

SMALL = bool(os.environ.get("PYIRS_SMALL"))
SENDING, RECEIVING, POWER_DBM = 8, 12, 20  # the station's two lines of antennas at λ/2
ANGLE, ECHO_SNR = np.radians(-20), 10  # from broadside; 2 |α|² L / σ² in 1/W, for L symbols and an echo of gain α


def steering(antennas):
    """A line's response to the target, about its centre, and the derivative by the angle."""
    places = np.pi * (np.arange(antennas) - (antennas - 1) / 2)
    response = np.exp(1j * places * np.sin(ANGLE))
    return response, 1j * places * np.cos(ANGLE) * response


(A, DA), (_, DB) = steering(SENDING), steering(RECEIVING)


def information(design):
    """Fisher's information on the angle, in 1/rad², where the echo's gain is unknown. The bound is its inverse."""
    toward, slope = A @ design.beamformers, DA @ design.beamformers
    lit = np.vdot(toward, toward).real
    across = np.vdot(slope, slope).real - abs(np.vdot(toward, slope)) ** 2 / (lit + 1e-30)
    return ECHO_SNR * (np.vdot(DB, DB).real * lit + RECEIVING * across)


def obstructed():
    """The paper's scene, where the direct links lose a further 25 dB."""
    network = pyirs.presets.paper(POWER_DBM, antennas=SENDING, elements=8 if SMALL else 64)
    network.direct.loss += pyirs.PenetrationLoss(25)
    return network


class TradeOff(pyirs.Optimizer):
    """Demands a share of the most that all users can get in this draw, so that no draw is infeasible."""

    def __init__(self, share):
        self.share = share

    def solve(self, realization, rng=None):
        rate = self.share * pyirs.SDMAOptimizer().solve(realization).min_rate
        objective = pyirs.CustomObjective(information, min_rate=rate, probes=1)
        return pyirs.SDMAOptimizer(objective=objective).solve(realization)


scenario = pyirs.Scenario(
    network=obstructed(),
    sweep={"share": [0.5] if SMALL else [0.3, 0.5, 0.65, 0.75, 0.85, 0.92, 0.97]},
    optimizers={
        "Optimized phases": lambda share: TradeOff(share),
        "Random phases": lambda share: pyirs.RandomPhases(TradeOff(share)),
        "No surface": lambda share: pyirs.WithoutIRS(TradeOff(share)),
    },
    metrics={"root_bound_deg": lambda solution: np.degrees(information(solution) ** -0.5)},
    trials=10,
    seed=1,
)


def plot(results):
    plt.style.use("pyirs.ieee")
    ax = results.plot("share", "root_bound_deg", bands=False)
    for line, name in zip(ax.lines, results, strict=True):
        line.set_xdata(results[name].mean("min_rate").value)
    alone = np.degrees((ECHO_SNR * np.vdot(DB, DB).real * SENDING * 10 ** (POWER_DBM / 10 - 3)) ** -0.5)
    ax.axhline(alone, color="0.3", linestyle=":", label="Sensing alone")
    ax.set(xlabel="Each user's rate (bit/s/Hz)", ylabel="Root of the Cramér-Rao bound (degrees)", xlim=(0, 14))
    ax.legend(handlelength=3, loc="upper right")
    print(results.table("min_rate"), results.table("root_bound_deg"), f"Sensing alone: {alone:.4f}°", sep="\n\n")
    return ax
