"""A station serves two users and charges a sensor. What does their rate cost in harvested power?"""

import os

import matplotlib.pyplot as plt

import pyirs

SMALL = bool(os.environ.get("PYIRS_SMALL"))
SENSOR, EFFICIENCY = 2, 0.5  # the last of the network's users, and its rectifier's efficiency
NEAR = pyirs.Link(pyirs.LogDistance(2.2), pyirs.Rician(10))

network = pyirs.Network(
    pyirs.BaseStation((0, 0, 2), array=pyirs.ULA(4), power_dbm=30),
    surfaces=[pyirs.IRS((6, 1.5, 2), array=pyirs.URA(2 if SMALL else 8, 8, normal=(0, -1, 0)))],
    users=[pyirs.User(pyirs.Disc((40, 0, 1.5), 5)), pyirs.User(pyirs.Disc((40, -20, 1.5), 5)), pyirs.User((6, 0, 2))],
    noise_dbm=-90,
    direct=pyirs.Link(pyirs.LogDistance(3.6), pyirs.Rayleigh()),
    incident=NEAR,
    reflected=NEAR,
)


def harvested_w(design):
    return EFFICIENCY * design.received_w[SENSOR].sum()


class TradeOff(pyirs.Optimizer):
    """Demands a share of the most that all users can get in this draw, so that no draw is infeasible."""

    def __init__(self, share):
        self.share = share

    def solve(self, realization, rng=None):
        users = realization.replace(direct=realization.direct[:SENSOR], reflected=realization.reflected[:SENSOR])
        rate = self.share * pyirs.SDMAOptimizer().solve(users).min_rate
        objective = pyirs.CustomObjective(harvested_w, min_rate=rate, idle=[SENSOR], probes=1)
        return pyirs.SDMAOptimizer(objective=objective).solve(realization)


scenario = pyirs.Scenario(
    network=network,
    sweep={"share": [0.5] if SMALL else [0.3, 0.5, 0.65, 0.75, 0.85, 0.92, 0.97]},
    optimizers={
        "Optimized phases": lambda share: TradeOff(share),
        "Random phases": lambda share: pyirs.RandomPhases(TradeOff(share)),
        "No surface": lambda share: pyirs.WithoutIRS(TradeOff(share)),
    },
    metrics={"harvested_w": lambda solution: solution.value},
    trials=10,
    seed=1,
)


def plot(results):
    plt.style.use("pyirs.ieee")
    ax = results.plot("share", "harvested_dbm", bands=False)
    for line, name in zip(ax.lines, results, strict=True):
        line.set_xdata(results[name].mean("min_rate").value)
    ax.set(xlabel="Each user's rate (bit/s/Hz)", ylabel="Harvested power (dBm)", xlim=(0, 14))
    print(results.table("min_rate"), results.table("harvested_dbm"), sep="\n\n")
    return ax
