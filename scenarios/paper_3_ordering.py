"""Is ordering the users by combined channel strength (CCS) as good as trying every order?"""

import matplotlib.pyplot as plt

import pyirs

optimizers = {
    "Exhaustive": pyirs.AlternatingOptimizer(ordering="exhaustive"),
    "CCS": pyirs.AlternatingOptimizer(ordering="ccs"),
    "Direct link": pyirs.AlternatingOptimizer(ordering="direct"),
}
two_users = pyirs.Scenario(
    network=pyirs.presets.paper,
    sweep={"antennas": [1, 4], "power_dbm": [0, 10, 20, 30]},
    optimizers=optimizers,
    trials=50,
    seed=1,
)
four_users = pyirs.Scenario(
    network=lambda antennas: pyirs.presets.paper(10, antennas=antennas, users=4),
    sweep={"antennas": [1, 4]},
    optimizers=optimizers,
    trials=50,
    seed=1,
)


def plot(two_users, four_users):
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.8), width_ratios=[2, 1, 1], layout="constrained")
    two_users.plot("power_dbm", ax=axes[0]).set_title("K = 2")
    for ax, antennas in zip(axes[1:], (1, 4), strict=True):
        four_users.select(antennas=antennas).plot(ax=ax).set_title(f"K = 4, N = {antennas}, 10 dBm")
        ax.get_legend().remove()
    axes[2].sharey(axes[1])
    axes[2].autoscale(axis="y")

    for users, results in {2: two_users.select(power_dbm=10), 4: four_users}.items():
        for antennas in (1, 4):
            point = results.select(antennas=antennas)
            for name in ("CCS", "Direct link"):
                gain = point.gain(name, "Exhaustive")
                worst = (point[name].min_rate / point["Exhaustive"].min_rate).min() - 1
                print(
                    f"K = {users}, N = {antennas}, 10 dBm: {name} against exhaustive search: "
                    f"{gain.value:+.1%} ± {gain.high - gain.value:.1%}, in the worst draw {worst:+.1%}"
                )
    return figure
