"""At two uncoded bits for each user and symbol, how many of them arrive wrong under NOMA, and under OMA?"""

import matplotlib.pyplot as plt
import numpy as np

import pyirs


class EqualHalves(pyirs.Optimizer):
    """OMA's phases, with half of the time for each user, and the powers that give both the same SNR."""

    def solve(self, realization, rng=None):
        phases = pyirs.OMAOptimizer().solve(realization).phases
        inverse_gains = abs(realization.combined(phases).T) ** -2
        beams = np.sqrt(realization.power_w * inverse_gains / inverse_gains.sum())
        return pyirs.OMASolution(realization, phases=phases, beamformers=beams, time_shares=[0.5, 0.5])


def bit_errors(solution):
    """NOMA sends QPSK all the time, and OMA 16-QAM for half of it. Interference counts as Gaussian noise."""
    order = 16 if isinstance(solution, pyirs.OMASolution) else 4
    return pyirs.link.bit_error_rate(10 * np.log10(solution.sinr), order=order).mean()


schemes = {"NOMA": pyirs.JointOptimizer(), "OMA": EqualHalves()}
scenario = pyirs.Scenario(
    network=pyirs.presets.paper,
    sweep={"power_dbm": np.arange(-25, 16, 2.5)},
    optimizers=schemes | {f"{name}, no surface": pyirs.WithoutIRS(each) for name, each in schemes.items()},
    metrics={"bit_errors": bit_errors},
    trials=1000,
    seed=1,
)


def plot(results):
    figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
    results.plot("power_dbm", "bit_errors", ax=ax, bands=False)
    ax.set(yscale="log", ylim=(1e-4, 0.5), ylabel="Bit error rate")
    return figure
