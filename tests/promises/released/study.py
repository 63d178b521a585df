"""A study with optimizers of the user's own, and all that the public names show of its results."""

import numpy as np

import pyirs

ARRAYS = ("min_rate", "sum_rate", "rates", "num_users", "power_w", "upper_bound", "seconds", "status", "history")
BRIEFLY = pyirs.AlternatingOptimizer(ordering="direct", max_iterations=1, randomizations=5)


class HelpTheWeakest(pyirs.Optimizer):
    """Chooses the phases, and leaves the rest to a built-in search, whose last digits change between releases."""

    def __init__(self, antenna=0):
        self.antenna = antenna

    def solve(self, realization, rng=None):
        weakest = np.linalg.norm(realization.direct, axis=1).argmin()
        aligned = np.angle(realization.direct[weakest, self.antenna] / realization.cascade[weakest, :, self.antenna])
        phases = realization.quantize(aligned)
        return pyirs.JointOptimizer().solve(realization.with_phases(phases), rng).evaluate(realization, phases=phases)


class Guess(pyirs.Optimizer):
    """Holds a function and an array, and draws from ``rng``."""

    def __init__(self, shape_beams, shares):
        self.shape_beams, self.shares = shape_beams, np.array(shares)

    def solve(self, realization, rng=None):
        phases = realization.quantize(np.random.default_rng(rng).uniform(0, 6, realization.num_elements))
        beams = self.shape_beams(realization.combined(phases)) * np.sqrt(self.shares * realization.power_w)
        return pyirs.SDMASolution(realization, phases=phases, beamformers=beams, history=[0.5, 1.5])


def matched(channels):
    return channels.conj().T / np.linalg.norm(channels, axis=1)


def network(power_dbm, bits):
    return pyirs.presets.paper(power_dbm, antennas=2, elements=4, users=2, bits=bits)


def scenario(**changes):
    arguments = {
        "network": network,
        "sweep": {"power_dbm": [-10, 10.5], "bits": [None, 2]},
        "optimizers": {
            "Mine": HelpTheWeakest(),
            "Guess, 2×": Guess(matched, [0.4, 0.6]),
            "NOMA": pyirs.JointOptimizer(certify=True),
            "OMA": pyirs.OMAOptimizer(dynamic=True, objective=pyirs.SumRate(weights=[1, 2], min_rate=0.1)),
            "RSMA": pyirs.RandomPhases(pyirs.RSMAOptimizer()),
            "Least power": pyirs.WithoutIRS(pyirs.SDMAOptimizer(objective=pyirs.MinPower(4))),
            "Estimated": lambda power_dbm: pyirs.ImperfectCSI(BRIEFLY, nmse_db=-20 - power_dbm),
        },
        "trials": 3,
        "seed": 11,
        "store": ["designs", "channels", "histories"],
    }
    return pyirs.Scenario(**arguments | changes)


def contents(results):
    """Arrays whose axes start with the sweep's and the trials."""
    found = {f"channels/{name}": array for name, array in results.channels.items()}
    for optimizer in results:
        found |= {f"{optimizer}/{name}": getattr(results[optimizer], name) for name in ARRAYS}
        found |= {f"{optimizer}/designs/{name}": array for name, array in results[optimizer].designs.items()}
    return found
