"""Outage from a whole campaign, against the closed form for Rayleigh fading."""

import numpy as np
import pytest
from scipy.stats import gamma

import pyirs

RATE, TRIALS, POWERS_DBM = 2, 1500, np.array([-10, 0, 10])


@pytest.mark.parametrize(
    ("antennas", "distance", "exponent", "reference_db", "noise_dbm"), [(1, 100, 3, 30, -100), (3, 37, 3.7, 43, -103)]
)
def test_one_rayleigh_user(tmp_path, antennas, distance, exponent, reference_db, noise_dbm):
    """With matched beamforming, the gain of N antennas has a gamma distribution of shape N."""

    def network(power_dbm):
        station = pyirs.BaseStation((0, 0, 0), array=pyirs.ULA(antennas), power_dbm=power_dbm)
        link = pyirs.Link(pyirs.LogDistance(exponent, reference_db=reference_db), pyirs.Rayleigh())
        return pyirs.Network(station, users=[pyirs.User((distance, 0, 0))], direct=link, noise_dbm=noise_dbm)

    optimizers = {"fastest": pyirs.JointOptimizer(), "thrifty": pyirs.JointOptimizer(objective=pyirs.MinPower(RATE))}
    scenario = pyirs.Scenario(
        network=network, sweep={"power_dbm": POWERS_DBM.tolist()}, optimizers=optimizers, trials=TRIALS, seed=1
    )
    results = pyirs.Campaign(scenario, tmp_path / "outage.h5").run(workers=1)

    snr = gamma(antennas, scale=10 ** ((POWERS_DBM - reference_db - noise_dbm) / 10) / distance**exponent)
    exact = snr.cdf(2**RATE - 1)
    outage = results["fastest"].outage(RATE)
    assert (abs(outage.value - exact) < 3.5 * np.sqrt(exact * (1 - exact) / TRIALS)).all()
    assert results["thrifty"].outage(RATE).value == pytest.approx(outage.value)
    assert results["thrifty"].feasible_share().value == pytest.approx(1 - outage.value)

    tenth = np.log2(1 + snr.ppf(0.1))
    assert results["fastest"].outage_rate(0.1).value == pytest.approx(tenth, rel=0.2)
