"""With four antennas, how many bits of phase resolution does the surface need?"""

from dataclasses import dataclass

import matplotlib.pyplot as plt

import pyirs


@dataclass(frozen=True)
class Rounded(pyirs.Optimizer):
    """Designs for continuous phases and rounds them. The beamformers stay, unless they are to be solved again."""

    solve_again: bool

    def solve(self, realization, rng=None):
        joint = pyirs.JointOptimizer()
        design = joint.solve(realization.replace(bits=None), rng)
        phases = realization.quantize(design.phases)
        if self.solve_again:
            design = joint.solve(realization.with_phases(phases), rng)
        return design.evaluate(realization, phases=phases)


scenario = pyirs.Scenario(
    network=lambda power_dbm, bits: pyirs.presets.paper(power_dbm, antennas=4, bits=bits),
    sweep={"power_dbm": [0, 10, 20], "bits": [1, 2, 3, 4, None]},
    optimizers={
        "Designed for the bits": pyirs.JointOptimizer(),
        "Rounded, new beamformers": Rounded(solve_again=True),
        "Rounding alone": Rounded(solve_again=False),
    },
    trials=1000,
    seed=1,
)


def plot(results):
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
    for ax, power_dbm in zip(axes, results.sweep["power_dbm"], strict=True):
        results.select(power_dbm=power_dbm).plot("bits", ax=ax).set_title(f"{power_dbm} dBm")
    return figure
