"""Scenes that between them use every source of random numbers, and a few numbers that identify what they draw."""

import math
import warnings
from functools import partial

import numpy as np

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, Link, LogDistance, Network, Rayleigh, Rician, User
from pyirs.presets import paper

AREA = pyirs.Rectangle(x=(30, 50), y=(10, 30), z=1.5)
WALL = pyirs.Wall((20, -5), (20, 12), height=15, attenuation_db=25)
REGIONS = {
    "rectangle": AREA,
    "disc": pyirs.Disc((40, 20, 1.5), 8),
    "ring": pyirs.Ring((40, 20, 1.5), 3, 9),
    "clusters": pyirs.Clusters([(30, 10, 1.5), (50, 20, 1.5), (40, 25, 2)], spread=2),
}
LOSSES = {
    "free space": pyirs.FreeSpace(),
    "shadowing": LogDistance(3, reference_db=35) + pyirs.Shadowing(8),
    "two shadowings": pyirs.Shadowing(3) + LogDistance(2) + pyirs.Shadowing(0) + pyirs.PenetrationLoss(7),
    "random blockage": LogDistance(3) + pyirs.Blocked(probability=0.3) + pyirs.Shadowing(2),
    "wall": LogDistance(3) + WALL,
    "urban micro": pyirs.UrbanMicro(extrapolate=True),
    "urban micro in sight": pyirs.UrbanMicro(line_of_sight=True, extrapolate=True),
    "urban micro unshadowed": pyirs.UrbanMicro(shadowing=False, extrapolate=True),
    "urban micro out of sight": pyirs.UrbanMicro(line_of_sight=False, shadowing=False, extrapolate=True),
}
FADINGS = {
    "Rayleigh": Rayleigh(),
    "correlated Rayleigh": Rayleigh(correlated=True),
    "Rician": Rician(2),
    "Rician 0": Rician(0),
    "Rician inf": Rician(math.inf),
    "correlated spherical Rician": Rician(3, correlated=True, wavefront="spherical"),
    "line of sight": pyirs.LineOfSight(),
    "spherical line of sight": pyirs.LineOfSight(wavefront="spherical"),
}


def scene(*, station=None, surfaces=None, region=AREA, everywhere=None, **options):
    if everywhere:
        options |= dict.fromkeys(("direct", "incident", "reflected"), everywhere)
    return Network(
        station or BaseStation((0, 0, 10), array=ULA(3, 0.4)),
        surfaces=surfaces or [IRS((35, 35, 10), array=URA(2, 3, 0.3))],
        users=[User(region), User((45, 12, 1.5)), User(region)],
        **options,
    )


def mixed_links():
    """Neighbouring links of unlike kinds, which a draw cannot take in one batch."""
    network = scene(surfaces=[IRS((35, 35, 10), array=URA(2, 2)), IRS((40, 0, 8), array=ULA(3), bits=2)])
    station, (first, second), users = network.base_station, network.surfaces, network.users
    network.links = {
        (station, users[1]): Link(pyirs.Blocked()),
        (station, users[2]): Link(LOSSES["shadowing"], Rician(1)),
        (station, second): Link(pyirs.FreeSpace(), pyirs.LineOfSight()),
        (first, users[0]): Link(LOSSES["urban micro"], Rayleigh(correlated=True)),
        (second, users[1]): Link(LOSSES["random blockage"], pyirs.LineOfSight()),
    }
    return network


def moving_parts():
    station = BaseStation(pyirs.Disc((0, 0, 10), 3), array=URA(2, 2, normal=(1, 1, 0)), power_dbm=23)
    surfaces = [IRS(pyirs.Ring((35, 35, 10), 1, 2), array=URA(1, 3)), IRS(pyirs.Disc((40, 0, 8), 2), array=URA(2, 1))]
    return scene(station=station, surfaces=surfaces, frequency_hz=28e9, noise_dbm=-90, sic_residual=0.1)


def turned_patterns():
    panel = ULA(2, axis=(1, 2, 3), normal=(1, 0.2, 0), element_pattern=pyirs.CosinePattern(2, peak_dbi=8))
    tilted = URA(2, 3, normal=(0.1, -1, -0.3), up=(1, 0, 1), element_pattern=pyirs.CosinePattern())
    facing_away = URA(2, 1, normal=(0, -1, 0), element_pattern=lambda angle: max(math.cos(angle), 0))
    surfaces = [IRS((35, 35, 10), array=tilted), IRS((40, 18, 8), array=facing_away)]
    return scene(station=BaseStation((0, 0, 10), array=panel), surfaces=surfaces)


NETWORKS = {
    "paper": paper,
    "paper, N = 4": partial(paper, 0, antennas=4),
    "paper, K = 1": partial(paper, users=1),
    "paper, K = 9": partial(paper, users=9, antennas=2, elements=14),
    "paper, no surface": partial(paper, users=3, elements=0),
    "paper, 1 bit": partial(paper, elements=(3, 5), bits=1, sic_residual=0.01),
    "paper, large": partial(paper, antennas=16, elements=1024),
    **{name: partial(scene, region=region) for name, region in REGIONS.items()},
    **{name: partial(scene, everywhere=Link(loss, Rician(1))) for name, loss in LOSSES.items()},
    **{name: partial(scene, everywhere=Link(LogDistance(2.5), fading)) for name, fading in FADINGS.items()},
    "mixed links": mixed_links,
    "moving parts": moving_parts,
    "turned patterns": turned_patterns,
}


def from_seeds(build):
    """A seed, then two draws from one generator: the second shows how many numbers the first took."""
    network, generator = build(), np.random.default_rng(2**40 + 1)
    return [network.draw(0), network.draw(generator), network.draw(rng=generator)]


def from_other_generators():
    network, seeds = mixed_links(), np.random.SeedSequence(5)
    return [network.draw(rng) for rng in (seeds, np.random.Generator(np.random.Philox(3)), np.random.MT19937(4))]


def in_a_campaign(build, seed):
    scenario = pyirs.Scenario(network=build(), optimizers={"NOMA": pyirs.JointOptimizer()}, seed=seed)
    return [scenario.draw(trial) for trial in (0, 1, 12345)]


def given_to_an_optimizer(wrap):
    """What a wrapper's own random numbers make of the channels, under a seed and in a campaign."""
    given = []

    class Spy(pyirs.Optimizer):
        def solve(self, realization, rng=None):
            given.append(realization)
            silence = np.zeros((realization.num_antennas, realization.num_users))
            return pyirs.SDMASolution(realization, phases=np.zeros(realization.num_elements), beamformers=silence)

    wrap(Spy()).solve(mixed_links().draw(0), 1)
    pyirs.Scenario(network=mixed_links(), optimizers={"Spy": wrap(Spy())}, seed=3).solve("Spy", 2)
    return given


DRAWS = {
    **{name: partial(from_seeds, build) for name, build in NETWORKS.items()},
    "other generators": from_other_generators,
    **{
        f"campaign on {name}": partial(in_a_campaign, NETWORKS[name], seed)
        for name, seed in [("paper", 0), ("paper, K = 9", 1), ("mixed links", 2**70), ("moving parts", 7)]
    },
    "random phases": partial(given_to_an_optimizer, pyirs.RandomPhases),
    "estimates": partial(given_to_an_optimizer, partial(pyirs.ImperfectCSI, nmse_db=-5)),
}


def fingerprint(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyirs.BehindSurfaceWarning)
        return [summary(realization) for realization in DRAWS[name]()]


def summary(realization):
    """The sizes and settings, then a weighted sum for each link, so that a weak link counts like a strong one."""
    links = list(realization.direct)
    for part in realization.slices:
        if realization.incident is None:
            links += list(realization.cascade[:, part])
        else:
            links += [realization.incident[part], *realization.reflected[:, part]]
    sums = np.array([link.ravel() @ np.exp(1j * np.arange(link.size) ** 2) for link in links])
    numbers = [realization.num_users, realization.num_antennas, realization.num_elements]
    numbers += [realization.power_w, realization.noise_w, realization.sic_residual]
    numbers += [surface.bits or 0 for surface in realization.surfaces]
    return [float(f"{number:.9g}") for number in (*numbers, *sums.view(float))]
