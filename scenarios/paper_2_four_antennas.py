"""With four antennas, what does each user gain from IRS-NOMA over the paper's three benchmarks?"""

import matplotlib.pyplot as plt
import numpy as np

import pyirs

optimizers = {
    "IRS-NOMA (Algorithm 2)": pyirs.AlternatingOptimizer(),
    "IRS-NOMA (joint)": pyirs.JointOptimizer(),
    "IRS-OMA": pyirs.OMAOptimizer(),
    "NOMA": pyirs.WithoutIRS(pyirs.JointOptimizer()),
    "OMA": pyirs.WithoutIRS(pyirs.OMAOptimizer()),
}
scenario = pyirs.Scenario(
    network=lambda power_dbm: pyirs.presets.paper(power_dbm, antennas=4),
    sweep={"power_dbm": [0, 5, 10, 15, 20, 25, 30]},
    optimizers=optimizers,
    trials=dict.fromkeys(optimizers, 1000) | {"IRS-NOMA (Algorithm 2)": 100},
    seed=1,
)


def plot(results):
    for name in ("IRS-NOMA (Algorithm 2)", "IRS-NOMA (joint)"):
        print(f"{name}: the users' rates differ by at most {np.ptp(results[name].rates, axis=-1).max():.1g} bit/s/Hz")
    gain = results.gain("IRS-NOMA (Algorithm 2)", "IRS-NOMA (joint)")
    print("Algorithm 2 against the joint design, by power:", *(f"{value:+.2%}" for value in gain.value))

    figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
    for user, ax in enumerate(axes):
        results.plot("power_dbm", metric=lambda trials, user=user: trials.rates[..., user], ax=ax)
        ax.set(title=f"User {user}", ylabel="Rate (bit/s/Hz)")
    return figure
