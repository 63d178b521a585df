"""What holds for the certificates of all schemes."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyirs
from pyirs.optimizers.certificate import relaxation, upper_bound
from pyirs.testing._networks import NETWORKS

from .tools import blind_bound

SEARCHES = {
    "noma": pyirs.JointOptimizer(certify=True),
    "sdma": pyirs.SDMAOptimizer(certify=True),
    "oma": pyirs.OMAOptimizer(certify=True),
    "dynamic_oma": pyirs.OMAOptimizer(dynamic=True, certify=True),
}
every_scheme = pytest.mark.parametrize("scheme", SEARCHES)


@every_scheme
@given(
    seed=st.integers(0, 1000),
    users=st.integers(1, 4),
    antennas=st.integers(1, 3),
    elements=st.sampled_from([0, 1, 3, 12]),
    snr_db=st.integers(-40, 70),
)
def test_no_search_passes_a_bound(rayleigh, scheme, seed, users, antennas, elements, snr_db):
    realization = rayleigh(seed, users=users, antennas=antennas, elements=elements, snr_db=snr_db)
    solution = SEARCHES[scheme].solve(realization)
    assert solution.min_rate <= solution.upper_bound < 40


@every_scheme
@pytest.mark.parametrize("network", ["STAR, energy splitting", "element with states", "noise by user", "cell-free"])
def test_no_search_passes_a_bound_on_other_networks(rayleigh, scheme, network):
    for antennas, snr_db in (1, 30), (2, -10), (3, 20):
        if realization := NETWORKS[network](rayleigh(antennas, antennas=antennas, elements=5, snr_db=snr_db)):
            solution = SEARCHES[scheme].solve(realization)
            assert solution.min_rate <= solution.upper_bound


def test_a_search_over_clusters_gets_no_bound(rayleigh):
    assert pyirs.JointOptimizer(cluster_size=2, certify=True).solve(rayleigh()).upper_bound is None


@every_scheme
def test_noise_by_user_is_a_scaling_of_the_channels(rayleigh, scheme):
    base, noise = rayleigh(users=3, antennas=2), np.array([0.01, 1, 30])
    scaled = base.replace(
        direct=base.direct / noise[:, None] ** 0.5, cascade=base.cascade / noise[:, None, None] ** 0.5
    )
    assert blind_bound(scheme, base.replace(noise_w=noise)) == pytest.approx(blind_bound(scheme, scaled), rel=1e-4)


@every_scheme
def test_eavesdroppers_are_left_out(rayleigh, scheme):
    realization = rayleigh(users=3).replace(direct=[[1], [0], [2j]], reflected=np.outer([1, 0, 1], np.ones(8)))
    silence = pyirs.NOMASolution(realization, phases=[], beamformers=[[0, 0, 0]], objective=pyirs.SecrecyRate([1]))
    served = realization.replace(direct=realization.direct[::2], reflected=realization.reflected[::2])
    assert upper_bound(scheme, realization, silence) == blind_bound(scheme, served) > 0


@every_scheme
def test_a_star_element_shares_its_energy_between_the_sides(rayleigh, scheme):
    """With no direct link and like users, each side gets half of each element's energy, or all of it in its slot."""
    one = rayleigh(users=1)
    twins = one.replace(direct=np.zeros((2, 1)), reflected=one.reflected[[0, 0]])
    star = twins.replace(surfaces=[pyirs.StarModel(8, behind=[False, True])])
    halved = blind_bound(scheme, twins.replace(power_w=twins.power_w / (1 if scheme == "dynamic_oma" else 2)))
    if scheme == "noma":  # whose users want unlike shares
        assert halved < blind_bound(scheme, star) < blind_bound(scheme, twins)
    else:
        assert blind_bound(scheme, star) == pytest.approx(halved, rel=1e-5)


@every_scheme
def test_what_is_not_covered_gets_none(rayleigh, scheme):
    realization = rayleigh(antennas=2)
    for surface in pyirs.ConnectedModel(8, group=2), pyirs.ActiveModel(8, power_w=1, noise_w=1):
        assert blind_bound(scheme, realization.replace(surfaces=[surface])) is None
    stations = [pyirs.StationModel(1, power_w=50)] * 2
    assert blind_bound(scheme, realization.replace(stations=stations)) == blind_bound(scheme, realization)
    assert (blind_bound(scheme, realization.replace(stations=stations, serving=[0, 1])) is None) == (scheme != "sdma")


def test_clusters_can_beat_the_bound_of_one_chain_and_get_none(rayleigh):
    realization = rayleigh(antennas=2, elements=0).replace(direct=np.eye(2))
    apart = pyirs.NOMASolution(realization, phases=[], beamformers=7 * np.eye(2), clusters=[[0], [1]])
    assert apart.min_rate > blind_bound("noma", realization)
    assert upper_bound("noma", realization, apart) is None


def test_noma_beats_oma_by_proof():
    realization = pyirs.presets.paper(users=4).draw(0)
    assert SEARCHES["noma"].solve(realization).min_rate > SEARCHES["oma"].solve(realization).upper_bound


@pytest.mark.parametrize(("scheme", "antennas"), [("sdma", 1), ("sdma", 3), ("oma", 2)])
def test_nonsense_proposals_cannot_make_a_bound_wrong(rayleigh, monkeypatch, scheme, antennas):
    realization = rayleigh(users=3, antennas=antennas, elements=3)
    honest, generator = blind_bound(scheme, realization), np.random.default_rng(0)
    assess = relaxation._Relaxation._assess

    def nonsense(self, factor):
        value, mixing, pull = assess(self, factor)
        return value, mixing * generator.uniform(0.7, 1.3, mixing.shape), pull * generator.random(pull.shape) / 100

    monkeypatch.setattr(relaxation._Relaxation, "_assess", nonsense)
    monkeypatch.setattr(relaxation, "relax", lambda links, *_: [generator.random(len(links)) / 100])
    assert all(blind_bound(scheme, realization) > honest for _ in range(5))


@every_scheme
@given(
    seed=st.integers(0, 1000),
    exponents=st.lists(st.integers(-170, 12), min_size=1, max_size=5),
    antennas=st.integers(1, 2),
    residual=st.sampled_from([0, 1e-20, 1e-6, 0.5, 1]),
)
def test_extreme_gains_give_a_finite_bound_above_a_simple_design(rayleigh, scheme, seed, exponents, antennas, residual):
    users, scales = len(exponents), 10.0 ** np.array(exponents)[:, None]
    base = rayleigh(seed, users=users, antennas=antennas, elements=3, snr_db=0, sic_residual=residual)
    realization = base.replace(direct=base.direct * scales, reflected=base.reflected * scales)
    design = {"phases": np.zeros(3), "beamformers": np.ones((antennas, users)) / np.sqrt(antennas * users)}
    if scheme in ("oma", "dynamic_oma"):
        simple = pyirs.OMASolution(realization, time_shares=np.ones(users) / users, **design)
    else:
        kind = pyirs.NOMASolution if scheme == "noma" else pyirs.SDMASolution
        simple = kind(realization, order=np.argsort(exponents), **design)
    assert simple.min_rate <= upper_bound(scheme, realization, simple) < 100


@every_scheme
def test_a_bound_depends_on_neither_units_nor_form(rayleigh, scheme):
    realization = rayleigh(users=3)
    rescaled = realization.replace(direct=realization.direct * 1e-6, cascade=realization.cascade * 1e-6, noise_w=1e-12)
    assert blind_bound(scheme, rescaled) == pytest.approx(blind_bound(scheme, realization), rel=1e-5)


@pytest.mark.parametrize(("users", "antennas", "elements"), [(2, 1, 20_000), (2, 4, 20_000), (300, 1, 4)])
@pytest.mark.parametrize(("scheme", "most_bytes"), [("noma", 20e6), ("sdma", 100e6)])
def test_large_problems_need_little_memory(rayleigh, monkeypatch, scheme, most_bytes, users, antennas, elements):
    monkeypatch.setattr(relaxation, "MAX_STEPS", 2)
    realization = rayleigh(users=users, antennas=antennas, elements=elements)
    blind_bound(scheme, rayleigh())  # loads what it imports
    tracemalloc.start()
    try:
        assert 0 < blind_bound(scheme, realization) < 20
        assert tracemalloc.get_traced_memory()[1] < most_bytes  # one matrix of M² entries would take 6.4 GB
    finally:
        tracemalloc.stop()
