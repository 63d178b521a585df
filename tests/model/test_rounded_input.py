"""Designs from PyTorch, or printed to four decimals, are moved onto the limits that they miss by rounding."""

import numpy as np
import pytest

import pyirs
from pyirs.testing._design import check_solution


def single(array):
    return np.asarray(array).astype(np.complex64 if np.iscomplexobj(array) else np.float32)


def printed(array):
    return np.round(array, 4)


each_rounding = pytest.mark.parametrize("rounded", [single, printed])
SURFACES = {
    "three bits": pyirs.SurfaceModel(8, bits=3),
    "energy": pyirs.StarModel(8, behind=[0, 1, 1]),
    "coupled": pyirs.StarModel(8, behind=[0, 1, 1], protocol="coupled"),
    "mode, two bits": pyirs.StarModel(8, behind=[0, 1, 1], protocol="mode", bits=2),
    "energy, three bits": pyirs.StarModel(8, behind=[0, 1, 1], bits=3),
    "connected": pyirs.ConnectedModel(8, group=4),
    "active": pyirs.ActiveModel(8, power_w=300, noise_w=0.1),
    "capped": pyirs.ActiveModel(8, power_w=1e5, noise_w=0.1, max_gain_db=7),
}


@each_rounding
@pytest.mark.parametrize("scheme", [pyirs.JointOptimizer, pyirs.OMAOptimizer, pyirs.RSMAOptimizer])
@pytest.mark.parametrize("stations", [1, 2])
def test_beams_and_shares_end_within_their_budgets(rayleigh, rounded, scheme, stations):
    for seed in range(8):
        realization = rayleigh(seed, users=3, antennas=2, snr_db=13)
        if stations == 2:
            realization = realization.replace(stations=[pyirs.StationModel(1, power_w=each) for each in (3, 7)])
        exact = scheme().solve(realization)
        names = {"beamformers", "time_shares", "common_beamformer", "common_shares"} & set(exact.design_fields)
        solution = exact.evaluate(realization, **{name: rounded(getattr(exact, name)) for name in names})
        sent_w = (abs(solution.beamformers) ** 2).sum(1) + abs(getattr(solution, "common_beamformer", 0)) ** 2
        budgets = [station.power_w for station in realization.stations]
        assert (sent_w.reshape(stations, -1).sum(1) <= np.multiply(budgets, 1 + 1e-9)).all()
        assert sum(getattr(solution, "time_shares", getattr(solution, "common_shares", [0]))) <= 1 + 1e-9
        assert solution.rates == pytest.approx(exact.rates, rel=5e-3)


@each_rounding
@pytest.mark.parametrize("name", SURFACES)
def test_a_setting_ends_as_one_that_the_hardware_can_take(rayleigh, rounded, name):
    for seed in range(3):
        realization = rayleigh(seed, users=3, antennas=3, snr_db=13, surfaces=[SURFACES[name]])
        exact = pyirs.SDMAOptimizer().solve(realization)
        solution = exact.evaluate(realization, configuration=[rounded(exact.configuration[0])])
        check_solution(realization, solution)
        assert solution.rates == pytest.approx(exact.rates, rel=2e-3)


@each_rounding
def test_phases_of_a_few_bits_end_on_their_levels(rayleigh, rounded):
    levels = np.arange(-4, 4) * np.pi / 4
    solution = pyirs.SDMASolution(rayleigh(bits=3), phases=rounded(levels), beamformers=[[1, 1]])
    assert solution.coefficients == pytest.approx(np.exp(1j * levels), abs=1e-14)


@each_rounding
def test_lossless_states_stay_passive(rounded):
    states = np.exp(2j * np.pi * np.arange(32) / 32 + 0.3j)
    kept = np.array(pyirs.ElementModel(4, states=rounded(states)).states)
    assert abs(kept).max() <= 1 + 1e-9
    assert kept == pytest.approx(states, abs=1e-4)


def test_more_than_rounding_is_refused(rayleigh):
    with pytest.raises(ValueError, match="power budget"):
        pyirs.SDMASolution(rayleigh(), phases=[], beamformers=np.full((1, 2), 50**0.5 * 1.00002))
    with pytest.raises(ValueError, match="power budget"):
        pyirs.SDMASolution(rayleigh().replace(power_w=1e-8), phases=[], beamformers=[[1e-4, 1e-4]])
    with pytest.raises(ValueError, match="passive element"):
        pyirs.ElementModel(4, states=[1.0003, -1])
