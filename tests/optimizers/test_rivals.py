"""OMA, SDMA and RSMA at the max-min rate."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyirs
from pyirs import JointOptimizer, OMAOptimizer, RSMAOptimizer, SDMAOptimizer


def sinr_by_duality(channels, power):
    """The max-min SINR of the dual uplink, which is also the downlink's (Schubert and Boche, 2004)."""
    users, antennas = channels.shape
    powers = np.full(users, power / users)
    for _ in range(3000):
        covariance = np.eye(antennas) + channels.conj().T @ (powers[:, None] * channels)
        ratios = powers * np.einsum("kn,nk->k", channels, np.linalg.solve(covariance, channels.conj().T)).real
        sinrs = ratios / (1 - ratios)
        if np.ptp(sinrs) < 1e-9 * sinrs.min():
            return sinrs.min()
        powers /= np.sqrt(sinrs)
        powers *= power / powers.sum()
    raise AssertionError("the uplink did not balance")


@given(st.integers(0, 999), st.integers(1, 5), st.integers(1, 5), st.sampled_from([-10, 10, 30]))
def test_sdma_at_fixed_phases_meets_uplink_downlink_duality(rayleigh, seed, users, antennas, snr_db):
    draw = rayleigh(seed, users=users, antennas=antennas, elements=0, snr_db=snr_db)
    expected = np.log2(1 + sinr_by_duality(draw.direct, draw.power_w))
    assert SDMAOptimizer().solve(draw).min_rate == pytest.approx(expected, rel=2e-4)


def test_sdma_at_very_high_snr_is_zero_forcing(rayleigh):
    draw = rayleigh(users=4, antennas=4, elements=0, snr_db=90)
    sinr = draw.power_w / np.linalg.norm(np.linalg.inv(draw.direct)) ** 2
    assert SDMAOptimizer().solve(draw).min_rate == pytest.approx(np.log2(1 + sinr), rel=2e-5)


@pytest.mark.parametrize(("scheme", "kind"), [("OMA", OMAOptimizer), ("SDMA", SDMAOptimizer), ("RSMA", RSMAOptimizer)])
@pytest.mark.parametrize("antennas", [2, 4])
def test_at_least_as_good_as_scipy(scipy_search, scheme, kind, antennas):
    draw = pyirs.presets.paper(0, antennas=antennas, users=3, elements=30).draw(1)
    assert kind().solve(draw).min_rate >= 0.9995 * scipy_search(draw, scheme).best()


def test_oma_splits_evenly_between_equal_users():
    draw = pyirs.Realization([[3, 0], [0, 3j], [3, 0]], np.empty((0, 2)), np.empty((3, 0)), power_w=2, noise_w=1)
    solution = OMAOptimizer().solve(draw)
    assert solution.rates == pytest.approx([np.log2(19) / 3] * 3)
    assert solution.time_shares == pytest.approx([1 / 3] * 3)


def test_dynamic_oma_aligns_the_surface_in_each_slot(rayleigh):
    draw = rayleigh(users=3)
    aligned = np.abs(draw.direct) + np.abs(draw.cascade).sum(1)
    expected = OMAOptimizer().solve(draw.without_irs().replace(direct=aligned))
    solution = OMAOptimizer(dynamic=True).solve(draw)
    assert solution.rates == pytest.approx(expected.rates, rel=1e-8)
    assert solution.slot_phases.shape == (3, 8)


@given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 3), st.sampled_from([-10, 10, 40]))
def test_the_schemes_rank_as_theory_says(rayleigh, seed, users, antennas, snr_db):
    draw = rayleigh(seed, users=users, antennas=antennas, snr_db=snr_db)
    optimizers = JointOptimizer(), OMAOptimizer(), OMAOptimizer(dynamic=True), SDMAOptimizer(), RSMAOptimizer()
    noma, oma, dynamic, sdma, rsma = (optimizer.solve(draw).min_rate for optimizer in optimizers)
    assert dynamic >= oma * (1 - 1e-6)
    assert rsma >= sdma * (1 - 1e-12)
    if users == 2:
        assert rsma >= noma * (1 - 1e-12)
    if antennas == 1:  # where NOMA reaches capacity
        assert noma >= max(oma, rsma) * 0.998


def test_rsma_escapes_the_interference_that_caps_sdma(rayleigh):
    draw = rayleigh(users=3, antennas=2, snr_db=40)
    assert SDMAOptimizer().solve(draw).min_rate < np.log2(3)  # the SINR cannot pass N / (K - N)
    assert RSMAOptimizer().solve(draw).min_rate > 4
