"""With one antenna, what does each user gain from IRS-NOMA over the paper's three benchmarks?"""

import matplotlib.pyplot as plt
import numpy as np

import pyirs

optimizers = {
    "IRS-NOMA (Algorithm 1)": pyirs.AlternatingOptimizer(),
    "IRS-NOMA (joint)": pyirs.JointOptimizer(),
    "IRS-OMA": pyirs.OMAOptimizer(),
    "NOMA": pyirs.WithoutIRS(pyirs.JointOptimizer()),
    "OMA": pyirs.WithoutIRS(pyirs.OMAOptimizer()),
    "Dynamic IRS-OMA": pyirs.OMAOptimizer(dynamic=True),
}
scenario = pyirs.Scenario(
    network=pyirs.presets.paper,
    sweep={"power_dbm": [0, 5, 10, 15, 20, 25, 30]},
    optimizers=optimizers,
    trials=dict.fromkeys(optimizers, 1000) | {"IRS-NOMA (Algorithm 1)": 200},
    seed=1,
)


def plot(results):
    at_10_dbm = results.select(power_dbm=10)
    for name in ("IRS-NOMA (Algorithm 1)", "IRS-NOMA (joint)"):
        print(f"{name}: the users' rates differ by at most {np.ptp(results[name].rates, axis=-1).max():.1g} bit/s/Hz")
        for baseline in ("OMA", "NOMA", "IRS-OMA", "Dynamic IRS-OMA"):
            gain = at_10_dbm.gain(name, baseline)
            print(f"  gain over {baseline} at 10 dBm: {gain.value:+.1%} ± {gain.high - gain.value:.1%}")

    figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
    for user, ax in enumerate(axes):
        results.select(*results.optimizers[:5]).plot(
            "power_dbm", metric=lambda trials, user=user: trials.rates[..., user], ax=ax
        )
        ax.set(title=f"User {user}", ylabel="Rate (bit/s/Hz)")
    return figure
