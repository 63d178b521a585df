"""What do errors in channel estimation and in interference cancellation cost each access scheme?"""

import matplotlib.pyplot as plt

import pyirs

schemes = {
    "NOMA": pyirs.JointOptimizer(),
    "OMA": pyirs.OMAOptimizer(),
    "SDMA": pyirs.SDMAOptimizer(),
    "RSMA": pyirs.RSMAOptimizer(),
}


def on_estimates(optimizer):
    return lambda nmse_db: pyirs.ImperfectCSI(optimizer, nmse_db=nmse_db)


estimation = pyirs.Scenario(
    network=pyirs.presets.paper,
    sweep={"antennas": [1, 4], "nmse_db": [-40, -30, -20, -15, -10, -5, 0]},
    optimizers={name: on_estimates(optimizer) for name, optimizer in schemes.items()},
    trials=150,
    seed=1,
)
cancellation = pyirs.Scenario(
    network=pyirs.presets.paper,
    sweep={"antennas": [1, 4], "sic_residual": [1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1]},
    optimizers=schemes,
    trials=150,
    seed=1,
)


def plot(estimation, cancellation):
    return {
        "estimation": panels(estimation, "nmse_db", "linear"),
        "cancellation": panels(cancellation, "sic_residual", "log"),
    }


def panels(results, error, scale):
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for ax, antennas in zip(axes, results.sweep["antennas"], strict=True):
        results.select(antennas=antennas).plot(error, ax=ax).set(title=f"N = {antennas}", xscale=scale, ylim=0)
    return figure
