import numpy as np
import pytest

import pyirs


def varactor(volts):
    return 0.9 * np.exp(2j * volts)


SURFACES = {
    "passive": lambda at: [pyirs.IRS(at, array=pyirs.URA(2, 2))],
    "none": lambda at: [],
    "bits": lambda at: [pyirs.IRS(at, array=pyirs.URA(2, 2), bits=2)],
    "amplitude": lambda at: [pyirs.IRS(at, array=pyirs.URA(2, 2), amplitude=lambda x: 0.7 + 0.2 * np.sin(x))],
    "response": lambda at: [pyirs.ElementIRS(at, array=pyirs.URA(2, 2), response=varactor, bounds=(0, 2.5))],
    "states": lambda at: [pyirs.ElementIRS(at, array=pyirs.URA(2, 2), states=[0.9, 0.5j, -0.7])],
    "star": lambda at: [pyirs.StarIRS(at, array=pyirs.URA(2, 2, normal=(-1, 0, 0)))],
    "coupled star": lambda at: [
        pyirs.StarIRS(at, array=pyirs.URA(2, 2, normal=(-1, 0, 0)), protocol="coupled", bits=2)
    ],
    "switched star": lambda at: [pyirs.StarIRS(at, array=pyirs.URA(2, 2, normal=(-1, 0, 0)), protocol="mode")],
    "active": lambda at: [pyirs.ActiveIRS(at, array=pyirs.URA(2, 2), power_dbm=0, noise_dbm=-70, max_gain_db=60)],
    "connected": lambda at: [pyirs.ConnectedIRS(at, array=pyirs.URA(2, 3), group=3)],
    "mixed": lambda at: [*SURFACES["active"](at), *SURFACES["star"]((20, -8, 5)), *SURFACES["passive"]((9, 9, 5))],
    "dipoles": lambda at: [pyirs.IRS(at, array=pyirs.URA(1, 4, spacing=0.25), coupling=pyirs.Dipoles())],
}
FEATURES = {
    "plain": {},
    "antennas": {"antennas": True},
    "uplink": {"direction": "uplink", "antennas": True},
    "wideband": {"subcarriers": 3, "bandwidth_hz": 2e7},
    "cells": {"stations": 2},
    "cells in the uplink": {"stations": 2, "direction": "uplink"},
    "joint": {"stations": 2, "association": "joint"},
    "service": {"stations": 3, "stations_per_user": 2},
    "service in the uplink": {"stations": 3, "stations_per_user": 2, "direction": "uplink"},
    "all": {"stations": 2, "antennas": True, "direction": "uplink", "subcarriers": 2, "bandwidth_hz": 2e7},
}
CASES = [(kind, "plain") for kind in SURFACES] + [("passive", feature) for feature in FEATURES if feature != "plain"]
CASES += [(kind, feature) for kind in ("mixed", "connected") for feature in ("antennas", "wideband", "all")]
CASES += [("dipoles", "uplink")]


def make_network(kind="passive", feature="plain"):
    """Three users who fall on either side of the surface, and in any cell. The surface matters as much as the rest."""
    options = dict(FEATURES[feature])
    counts, stations = (2, 1, 3) if options.pop("antennas", False) else (1, 1, 1), options.pop("stations", 1)
    fading = pyirs.TDL("A", delay_spread_s=1e-7) if "subcarriers" in options else pyirs.Rayleigh()
    return pyirs.Network(
        [
            pyirs.BaseStation((50 * (index % 2), 20 * (index // 2), 8), array=pyirs.ULA(3 - index % 2), power_dbm=17)
            for index in range(stations)
        ],
        users=[pyirs.User(pyirs.Disc((25, 0, 1.5), 8), array=pyirs.ULA(count), power_dbm=12) for count in counts],
        surfaces=SURFACES[kind]((24, 10, 5)),
        frequency_hz=3.7e9,
        noise_dbm=-85 if "direction" in options else [-85, -88, -83],
        direct=pyirs.Link(pyirs.LogDistance(4.3), fading),
        incident=pyirs.Link(pyirs.LogDistance(1.5), fading),
        reflected=pyirs.Link(pyirs.LogDistance(1.5), fading),
        sic_residual=0.04,
        **options,
    )


@pytest.fixture(scope="session")
def networks():
    return make_network


@pytest.fixture(params=CASES, ids=", ".join)
def network(request):
    return make_network(*request.param)


@pytest.fixture(scope="session")
def at_random():
    """Makes an optimizer that takes random actions in a network's environment."""

    class AtRandom(pyirs.Optimizer):
        supported_features = ("user_antennas", "uplink", "subcarriers", "coupling", "service")

        def __init__(self, network, scheme):
            from pyirs.learning import Environment

            self.environment = Environment(network, scheme=scheme)

        def solve(self, realization, rng=None):
            action = np.random.default_rng(rng).uniform(-1, 1, self.environment.action_space.shape)
            return self.environment.solution(realization, action)

    return AtRandom
