import numpy as np
import pytest
from scipy.optimize import minimize

import pyirs


def best_without_jamming(realization):
    """One antenna, one user and one eavesdropper: the best phases of many starts, at full power."""

    def loss(phases):
        channels = realization.direct[:, 0] + (realization.reflected * np.exp(1j * phases)) @ realization.incident[:, 0]
        rates = np.log2(1 + abs(channels) ** 2 * realization.power_w / realization.noise_w)
        return rates[1] - rates[0]

    starts = np.random.default_rng(0).uniform(0, 2 * np.pi, (4, realization.num_elements))
    return max(0, -min(minimize(loss, start).fun for start in starts))


@pytest.mark.parametrize("power_dbm", [33, 49])
def test_every_scheme_reaches_an_outside_search(power_dbm):
    network = pyirs.presets.paper(antennas=1, users=2, elements=8, power_dbm=power_dbm)
    realizations = [network.draw(seed) for seed in range(200, 212)]
    best = np.array([best_without_jamming(each) for each in realizations])
    assert (best > 1).sum() >= 4
    for scheme in pyirs.SDMAOptimizer, pyirs.JointOptimizer, pyirs.OMAOptimizer, pyirs.RSMAOptimizer:
        values = [scheme(objective=pyirs.SecrecyRate([1])).solve(each).value for each in realizations]
        assert (values >= 0.99 * best - 1e-3).all()


@pytest.mark.parametrize("scheme", [pyirs.SDMAOptimizer, pyirs.OMAOptimizer])
def test_a_design_for_less_power_does_not_win_beside_an_amplifier(scheme):
    network = pyirs.presets.paper(antennas=1, users=3, power_dbm=43)
    network.surfaces = [pyirs.ActiveIRS((35, 35, 10), array=pyirs.URA(3, 4), power_dbm=-17, noise_dbm=-100)]
    optimizer = scheme(objective=pyirs.SecrecyRate([0, 2]))
    for realization in map(network.draw, range(8)):
        weaker = optimizer.solve(realization.replace(power_w=realization.power_w / 30))
        assert optimizer.solve(realization).value >= 0.98 * weaker.value - 1e-3
