"""What holds for the certificates of all schemes."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyirs
from pyirs.optimizers.certificate import relaxation, upper_bound

from .tools import blind_bound

SEARCHES = {
    "noma": pyirs.JointOptimizer(),
    "sdma": pyirs.SDMAOptimizer(),
    "oma": pyirs.OMAOptimizer(),
    "dynamic_oma": pyirs.OMAOptimizer(dynamic=True),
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
    assert solution.min_rate <= upper_bound(scheme, realization, solution) < 40


def test_noma_beats_oma_by_proof():
    realization = pyirs.presets.paper(users=4).draw(0)
    assert SEARCHES["noma"].solve(realization).min_rate > blind_bound("oma", realization)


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
