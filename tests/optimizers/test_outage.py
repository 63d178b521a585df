"""Outage from a whole campaign, against the closed form for Rayleigh fading."""

import numpy as np
import pytest

import pyirs

RATE, TRIALS, POWERS_DBM = 2, 1500, np.array([-10, 0, 10])


def test_one_rayleigh_user(tmp_path):
    def network(power_dbm):
        station = pyirs.BaseStation((0, 0, 0), power_dbm=power_dbm)
        link = pyirs.Link(pyirs.LogDistance(3, reference_db=30), pyirs.Rayleigh())
        return pyirs.Network(station, users=[pyirs.User((100, 0, 0))], direct=link, noise_dbm=-100)

    optimizers = {"fastest": pyirs.JointOptimizer(), "thrifty": pyirs.JointOptimizer(objective=pyirs.MinPower(RATE))}
    scenario = pyirs.Scenario(
        network=network, sweep={"power_dbm": POWERS_DBM.tolist()}, optimizers=optimizers, trials=TRIALS, seed=1
    )
    results = pyirs.Campaign(scenario, tmp_path / "outage.h5").run(workers=1)

    mean_snr = 10 ** ((POWERS_DBM - 90 + 100) / 10)
    exact = 1 - np.exp(-(2**RATE - 1) / mean_snr)
    outage = results["fastest"].outage(RATE)
    assert (abs(outage.value - exact) < 3.5 * np.sqrt(exact * (1 - exact) / TRIALS)).all()
    assert results["thrifty"].outage(RATE).value == pytest.approx(outage.value)
    assert results["thrifty"].feasible_share().value == pytest.approx(1 - outage.value)

    tenth = np.log2(1 - mean_snr * np.log(0.9))
    assert results["fastest"].outage_rate(0.1).value == pytest.approx(tenth, rel=0.2)
