"""Scenes with several stations, every kind of surface, drops and slots, and a few numbers that identify their draws."""

import warnings
from functools import partial
from itertools import islice

import numpy as np

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, Link, Network, User
from pyirs.presets import paper, tr38901

from ..scenes import FADINGS, LOSSES, mixed_links

AREA = pyirs.Rectangle(x=(20, 180), y=(10, 60), z=1.5)
REPORT = {
    "urban macro": pyirs.UrbanMacro(extrapolate=True),
    "rural": pyirs.RuralMacro(extrapolate=True, building_height=8),
    "office": pyirs.IndoorOffice(extrapolate=True),
}


def two_cells(*, surfaces=None, users=None, everywhere=None, **options):
    if everywhere:
        options |= dict.fromkeys(("direct", "incident", "reflected"), everywhere)
    return Network(
        [BaseStation((0, 0, 12), array=ULA(2), power_dbm=17), BaseStation((200, 0, 15), array=ULA(1), power_dbm=23)],
        surfaces=surfaces or [IRS((60, 70, 8), array=URA(1, 2)), IRS((150, 70, 8), array=URA(2, 1), bits=2)],
        users=users or [User(AREA), User((30, 20, 1.5)), User((170, 25, 1.5))],
        **options,
    )


def every_surface(**options):
    surfaces = [
        pyirs.StarIRS((100, 35, 6), array=URA(1, 2, normal=(1, 0, 0))),
        pyirs.ActiveIRS((60, 70, 8), array=URA(1, 2), power_dbm=5, noise_dbm=-95, station=0),
        pyirs.ConnectedIRS((150, 70, 8), array=URA(1, 2), group=2),
        pyirs.ElementIRS((10, 70, 8), array=URA(1, 2), states=[0.8, -0.7, 0.9j]),
    ]
    return two_cells(surfaces=surfaces, **options)


def indoors():
    users = [pyirs.IndoorUser(AREA, probability=0.6, high_loss=0.5, floors=(2, 5)) for _ in range(3)]
    link = Link(REPORT["urban macro"], pyirs.RicianIfLineOfSight(4, correlated=True))
    return two_cells(users=users, everywhere=link, frequency_hz=3.7e9, user_gain_dbi=2)


def random_sites():
    sites = pyirs.poisson_sites(pyirs.Disc((100, 30, 20), 300), per_km2=12, rng=3)
    stations = [BaseStation(site) for site in sites]
    surface = IRS(pyirs.Disc((30, 0, 5), 10), array=URA(1, 2))
    return Network(stations, users=[User(AREA), User(AREA)], surfaces=pyirs.in_each_cell(stations, surface))


NETWORKS = {
    "two cells": two_cells,
    "joint": partial(two_cells, association="joint", noise_dbm=-97),
    "every surface": every_surface,
    "indoors": indoors,
    "random sites": random_sites,
    **{name: partial(two_cells, everywhere=Link(loss, pyirs.Rician(1))) for name, loss in (LOSSES | REPORT).items()},
    **{name: partial(two_cells, everywhere=Link(pyirs.LogDistance(2.5), each)) for name, each in FADINGS.items()},
    "one station": partial(paper, users=3, antennas=2, elements=4),
    "one station, mixed links": mixed_links,
    "UMa": partial(tr38901, "UMa", rings=1, users=3, fading=True),
    "UMi": partial(tr38901, "UMi", rings=0, users=3, antennas=2, elements=2, placement="random", frequency_hz=28e9),
    "InH": partial(tr38901, "InH", users=2, fading=True),
    "walking": partial(two_cells, user_speed_mps=1.2),
    "driving": partial(every_surface, user_speed_mps=25, slot_s=5e-4, frequency_hz=3.5e9),
    "walking, UMa": partial(tr38901, rings=0, users=3, elements=2, fading=True, user_speed_mps=0.8),
}


def from_seeds(build):
    """A draw, a drop's slots from seeds, and a drop and its slots from one generator."""
    network, generator = build(), np.random.default_rng(2**40 + 1)
    seeded, shared = network.drop(3), network.drop(generator)
    return [network.draw(0), seeded.draw(4), seeded.draw(5), shared.draw(generator), shared.draw(generator)]


def in_a_campaign(build, slots):
    scenario = pyirs.Scenario(network=build(), optimizers={"SDMA": pyirs.SDMAOptimizer()}, seed=7, slots=slots)
    return [slot for trial in (0, 12345) for slot in islice(scenario.draw_slots(trial), 0, None, 9)]


DRAWS = {
    **{name: partial(from_seeds, build) for name, build in NETWORKS.items()},
    **{
        f"campaign on {name}, slots={slots}": partial(in_a_campaign, NETWORKS[name], slots)
        for name in ("two cells", "one station", "driving", "walking, UMa")
        for slots in (None, 20)
    },
}


def fingerprint(name):
    with warnings.catch_warnings(action="ignore"):
        return [summary(realization) for realization in DRAWS[name]()]


def summary(realization):
    """The sizes and settings, then a sum for each kind of link, in which a weak entry counts like a strong one."""
    numbers = [realization.num_users, realization.num_elements, *np.ravel(realization.noise_w)]
    numbers += [number for station in realization.stations for number in (station.antennas, station.power_w)]
    numbers += [] if realization.serving is None else realization.serving.tolist()
    numbers += [side for surface in realization.surfaces for side in getattr(surface, "behind", ())]
    for link in realization.direct, realization.incident, realization.reflected:
        entries = link[link != 0]
        total = (entries / abs(entries) * np.log(abs(entries))) @ np.exp(1j * np.arange(entries.size) ** 2)
        numbers += [entries.size, total.real, total.imag]
    return [float(f"{number:.9g}") for number in numbers]
