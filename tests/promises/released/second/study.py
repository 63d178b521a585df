"""Studies of several cells, of every kind of surface and of slots, and all that the public names show of them."""

import numpy as np

import pyirs

from ..study import ARRAYS
from .scenes import every_surface, two_cells

KINDS = {
    "Mine": pyirs.SDMASolution,
    "NOMA": pyirs.NOMASolution,
    "OMA": pyirs.OMASolution,
    "RSMA": pyirs.RSMASolution,
    "Utility": pyirs.SDMASolution,
}


class Matched(pyirs.Optimizer):
    """No search is in it, so its figures hold to rounding in every release."""

    def __init__(self, share=0.5):
        self.share = share

    def solve(self, realization, rng=None):
        phases = realization.quantize(np.random.default_rng(rng).uniform(0, 6, realization.num_elements))
        stations, beams = realization.stations, realization.direct.conj().T.copy()
        owners = np.repeat(range(len(stations)), [station.antennas for station in stations])
        if realization.serving is not None:
            beams *= owners[:, None] == realization.serving
        for index, station in enumerate(stations):
            beams[owners == index] *= np.sqrt(self.share * station.power_w) / (
                np.linalg.norm(beams[owners == index]) or 1
            )
        return pyirs.SDMASolution(realization, phases=phases, beamformers=beams)


def square_roots(rates, power_w):
    return np.sqrt(rates + 0.1).sum()


def network(surfaces, noise_dbm):
    return {"passive": two_cells, "every kind": every_surface}[surfaces](noise_dbm=noise_dbm)


def cells(**changes):
    arguments = {
        "network": network,
        "sweep": {"surfaces": ["passive", "every kind"], "noise_dbm": [-100]},
        "optimizers": {
            "Mine": Matched(),
            "NOMA": pyirs.JointOptimizer(objective=pyirs.ProportionalFair(), cluster_size=2),
            "OMA": pyirs.PerCell(pyirs.OMAOptimizer()),
            "RSMA": pyirs.RandomPhases(pyirs.RSMAOptimizer(objective=pyirs.EnergyEfficiency(circuit_w=0.1))),
            "Utility": pyirs.WithoutIRS(pyirs.SDMAOptimizer(objective=pyirs.Utility(square_roots))),
        },
        "trials": 2,
        "seed": 5,
        "store": ["designs", "channels", "histories"],
    }
    return pyirs.Scenario(**arguments | changes)


def drops(**changes):
    arguments = {
        "network": lambda speed: two_cells(user_speed_mps=speed),
        "sweep": {"speed": [None, 20]},
        "optimizers": {
            "Mine": Matched(),
            "Scheduled": pyirs.Scheduled(pyirs.PerCell(pyirs.SDMAOptimizer()), users=1, window=5),
            "Slow": pyirs.SlowSurface(pyirs.OMAOptimizer(), training=2),
        },
        "trials": 2,
        "seed": 6,
        "slots": 4,
    }
    return pyirs.Scenario(**arguments | changes)


def secrecy(**changes):
    """At this power the release's search for the secrecy rate often ended at 0."""
    objective = pyirs.SecrecyRate([2])
    arguments = {
        "network": pyirs.presets.paper(45, antennas=2, users=3, elements=4),
        "optimizers": {
            "Mine": Matched(),
            "NOMA": pyirs.JointOptimizer(objective=objective),
            "OMA": pyirs.OMAOptimizer(objective=objective),
            "RSMA": pyirs.WithoutIRS(pyirs.RSMAOptimizer(objective=objective)),
        },
        "trials": 2,
        "store": ["designs", "channels"],
    }
    return pyirs.Scenario(**arguments | changes)


STUDIES = {"cells": cells, "drops": drops, "secrecy": secrecy}


def contents(results):
    """Arrays by name. An array of objects stands as the numbers in it."""
    found = {} if results.slots else {f"channels/{name}": array for name, array in results.channels.items()}
    for optimizer in results:
        trials = results[optimizer]
        for name in (*ARRAYS, "value"):
            try:
                found[f"{optimizer}/{name}"] = getattr(trials, name)
            except (AttributeError, ValueError):
                assert name == "history"
        found |= {} if results.slots else {f"{optimizer}/designs/{name}": a for name, a in trials.designs.items()}
    return {name: np.array([*_numbers(a)], complex) if a.dtype == object else a for name, a in found.items()}


def _numbers(value):
    if isinstance(value, dict | list | tuple | np.ndarray):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _numbers(item)
    elif value is not None:
        yield len(value) if isinstance(value, str) else value
