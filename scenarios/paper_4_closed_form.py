"""How near does Proposition 1's closed form come to the general solution, and does it ever pass it?"""

import matplotlib.pyplot as plt

import pyirs

scenario = pyirs.Scenario(
    network=pyirs.presets.paper,
    sweep={"power_dbm": [0, 5, 10, 16, 20, 25, 30, 40, 50]},
    optimizers={
        "Algorithm 1": pyirs.AlternatingOptimizer(),
        "Closed form": pyirs.ClosedFormOptimizer(),
        "Joint": pyirs.JointOptimizer(),
    },
    trials={"Algorithm 1": 200, "Closed form": 1000, "Joint": 1000},
    seed=1,
)


def plot(results):
    def shortfall(trials):
        return results["Joint"].min_rate[:, : trials.min_rate.shape[1]] - trials.min_rate

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    results.plot("power_dbm", ax=left)
    results.select("Algorithm 1", "Closed form").plot("power_dbm", metric=shortfall, ax=right)
    right.set(ylabel="Shortfall from the joint design (bit/s/Hz)", yscale="log")

    for power_dbm in results.sweep["power_dbm"]:
        point = results.select(power_dbm=power_dbm)
        print(f"At {power_dbm} dBm the closed form trails")
        for name in ("Joint", "Algorithm 1"):
            lead, rates = point.gain(name, "Closed form", relative=False), point[name].min_rate
            wins = (point["Closed form"].min_rate[: len(rates)] > rates + 1e-6).mean()
            print(f"  {name} by {lead.value:.3f} ± {lead.high - lead.value:.3f}, and beats it in {wins:.0%} of draws")
    return figure
