"""The searches on each kind of surface, against closed forms and against the narrower kinds inside it."""

from itertools import pairwise

import numpy as np
import pytest

import pyirs
from pyirs import ActiveModel, ConnectedModel, ElementModel, StarModel, SurfaceModel

SCHEMES = [pyirs.JointOptimizer, pyirs.OMAOptimizer, pyirs.SDMAOptimizer, pyirs.RSMAOptimizer]
pytestmark = pytest.mark.parametrize("scheme", SCHEMES)


def snr(scheme, realization):
    return 2 ** scheme().solve(realization).min_rate - 1


def links(realization):
    """The moduli of the one user's direct, incident and reflected links, from the one antenna."""
    return abs(realization.direct[0, 0]), abs(realization.incident[:, 0]), abs(realization.reflected[0])


@pytest.mark.parametrize("group", [1, 2, 4, 16])
@pytest.mark.parametrize("snr_db", [-20, 30])
def test_a_connected_surface_adds_the_products_of_its_groups_norms(rayleigh, scheme, group, snr_db):
    """Nerini, Shen and Clerckx."""
    realization = rayleigh(group, users=1, elements=16, snr_db=snr_db, surfaces=[ConnectedModel(16, group=group)])
    direct, *hops = links(realization)
    incident, reflected = (np.linalg.norm(hop.reshape(-1, group), axis=1) for hop in hops)
    assert snr(scheme, realization) == pytest.approx(
        realization.power_w * (direct + incident @ reflected) ** 2, rel=1e-5
    )


@pytest.mark.parametrize(("budget_w", "input_noise_w"), [(1, 1), (1e4, 0.1), (1e7, 30), (1e-2, 1e-4)])
def test_an_active_surface_adds_its_elements_snrs(rayleigh, scheme, budget_w, input_noise_w):
    surface = ActiveModel(12, power_w=budget_w, noise_w=input_noise_w)
    realization = rayleigh(users=1, elements=12, surfaces=[surface]).replace(direct=[[0]])
    _, incident, reflected = links(realization)
    lit_w = realization.power_w * incident**2
    best = (lit_w * reflected**2 / (input_noise_w * reflected**2 + (lit_w + input_noise_w) / budget_w)).sum()
    assert snr(scheme, realization) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(
    ("surface", "modulus"),
    [
        (StarModel(8, behind=[True]), 1),
        (StarModel(8, behind=[False], protocol="coupled"), 1),
        (StarModel(8, behind=[True], protocol="mode"), 1),
        (ActiveModel(8, power_w=1e9, noise_w=1e-12, max_gain_db=20), 10),
        (ElementModel(8, response=lambda phases: 0.7 * np.exp(1j * phases), bounds=(-np.pi, np.pi)), 0.7),
    ],
    ids=["energy", "coupled", "mode", "capped", "response"],
)
def test_a_lone_user_gets_every_element_aligned_at_its_largest_modulus(rayleigh, scheme, surface, modulus):
    realization = rayleigh(3, users=1, surfaces=[surface])
    direct, incident, reflected = links(realization)
    assert snr(scheme, realization) == pytest.approx(100 * (direct + modulus * incident @ reflected) ** 2, rel=1e-5)


NESTED = {  # from the widest class to the narrowest
    "STAR": [StarModel(8, behind=[False, True, True], protocol=name) for name in ("energy", "coupled", "mode")],
    "connected": [ConnectedModel(8), ConnectedModel(8, group=4), ConnectedModel(8, group=2), SurfaceModel(8)],
}


@pytest.mark.parametrize("objective", [pyirs.MaxMinRate(), pyirs.SumRate()], ids=["max-min", "sum"])
@pytest.mark.parametrize("kinds", NESTED)
def test_a_wider_class_never_loses_to_one_inside_it(rayleigh, scheme, kinds, objective):
    for seed, (antennas, snr_db) in enumerate([(1, 10), (2, 0), (4, 20)]):
        realization = rayleigh(seed, users=3, antennas=antennas, snr_db=snr_db)
        values = [
            scheme(objective=objective).solve(realization.replace(surfaces=[each])).value for each in NESTED[kinds]
        ]
        assert all(wider >= narrower * (1 - 1e-6) for wider, narrower in pairwise(values)), values
