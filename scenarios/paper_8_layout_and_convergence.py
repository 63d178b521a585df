"""What does the paper's scene look like, and how do its algorithms converge in it?"""

import matplotlib.pyplot as plt

import pyirs

scenario = pyirs.Scenario(
    network=lambda antennas, users: pyirs.presets.paper(10, antennas=antennas, users=users),
    sweep={"antennas": [1, 4], "users": [2, 4]},
    optimizers={"Alternating": pyirs.AlternatingOptimizer(), "Joint": pyirs.JointOptimizer()},
    trials={"Alternating": 100, "Joint": 1000},
    seed=1,
    store=["histories"],
)


def plot(results):
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    left.add_patch(plt.Rectangle((30, 10), 20, 20, color="0.92", zorder=0, label="Area of dropped users"))
    pyirs.presets.paper().plot(ax=left)
    results.select("Alternating").plot_history(ax=right).set_ylabel("Minimum rate (bit/s/Hz)")
    for antennas in (1, 4):
        for users in (2, 4):
            point = results.select(antennas=antennas, users=users)
            gain, trials = point.gain("Alternating", "Joint"), point["Alternating"]
            later = (trials.min_rate - trials.history[:, 1]).mean()
            print(
                f"N = {antennas}, K = {users}: {gain.value:+.2%} ± {gain.high - gain.value:.2%} against the joint "
                f"design; iterations after the first add {later:z.4f} bit/s/Hz"
            )
    return figure
