"""With one antenna, how often does the weaker of two users fall below 2 bit/s/Hz?"""

import matplotlib.pyplot as plt

import pyirs

scenario = pyirs.Scenario(
    network=pyirs.presets.paper,
    sweep={"power_dbm": [-18, -16, -14, -12, -10, -8, -5, 0, 5, 10, 15, 20]},
    optimizers={
        "IRS-NOMA": pyirs.JointOptimizer(),
        "IRS-OMA": pyirs.OMAOptimizer(),
        "NOMA, random phases": pyirs.RandomPhases(pyirs.JointOptimizer()),
        "NOMA, no surface": pyirs.WithoutIRS(pyirs.JointOptimizer()),
    },
    trials=3000,
    seed=1,
)


def plot(results):
    at_10_dbm = results.select(power_dbm=10)
    for name in results:
        print(f"{name} at 10 dBm: the 1%-outage rate is {at_10_dbm[name].outage_rate(0.01)}")
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    results.plot_outage("power_dbm", rate=2, ax=left)
    at_10_dbm.plot_cdf(ax=right).set_title("10 dBm")
    return figure
