"""What do surfaces add to users' throughput in a loaded 57-sector urban macro network?"""

import os
from functools import partial

import matplotlib.pyplot as plt

import pyirs

SMALL = bool(os.environ.get("PYIRS_SMALL"))  # one site and a few slots, to try the script
SECTORS, RINGS, SLOTS, TRAINING = (3, 0, 4, 2) if SMALL else (57, 2, 60, 12)
AMPLIFIER = partial(pyirs.ActiveIRS, power_dbm=30, noise_dbm=-92)


def urban_macro(surfaces):
    """Each sector has 4 ports, 10 users on average and a surface of 64 elements at its edge."""
    return pyirs.presets.tr38901(
        "UMa",
        rings=RINGS,
        users=10 * SECTORS,
        antennas=4,
        fading=True,
        elements=0 if surfaces == "none" else 64,
        surface=AMPLIFIER if surfaces == "active" else None,
    )


def scheduled(surfaces):
    design = pyirs.PerCell(pyirs.SDMAOptimizer())
    policy = pyirs.Scheduled(pyirs.RandomPhases(design) if surfaces == "random" else design, users=2)
    return pyirs.SlowSurface(policy, training=TRAINING) if surfaces == "slow" else policy


scenario = pyirs.Scenario(
    network=urban_macro,
    sweep={"surfaces": ["none", "random", "slow", "per slot", "active"]},
    optimizers={"SDMA": scheduled},
    slots=SLOTS,
    trials=12,
    seed=1,
)


def plot(results):
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    results.plot_cdf("user_rates", ax=left).set(xscale="log", xlim=(0.01, 3))
    results.plot("surfaces", "edge_rate", ax=right).set_ylim(bottom=0)
    print(results.table("edge_rate"))
    return figure
