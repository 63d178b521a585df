"""Mean max-min rates at 10 dBm with N = 1 and M = 60, against an independent implementation's over 1000 draws."""

import numpy as np
import pytest

import pyirs


@pytest.mark.parametrize(
    ("optimizer", "draws", "expected"),
    [
        pytest.param(pyirs.AlternatingOptimizer(), 30, 6.30, id="IRS-NOMA by Algorithm 1"),
        pytest.param(pyirs.JointOptimizer(), 1000, 6.30, id="IRS-NOMA"),
        pytest.param(pyirs.OMAOptimizer(), 1000, 5.67, id="IRS-OMA"),
        pytest.param(pyirs.WithoutIRS(pyirs.JointOptimizer()), 1000, 4.46, id="NOMA"),
        pytest.param(pyirs.WithoutIRS(pyirs.OMAOptimizer()), 1000, 3.98, id="OMA"),
    ],
)
def test_mean_rate_is_within_3_percent(optimizer, draws, expected):
    network = pyirs.presets.paper(power_dbm=10)
    rates = [optimizer.solve(network.draw(seed), seed).min_rate for seed in range(draws)]
    assert np.mean(rates) == pytest.approx(expected, rel=0.03)


def test_the_gains_are_those_that_the_docs_state():
    """Within the 95% intervals of docs/paper.md, on 1000 draws other than the ones that gave them."""
    network, noma, oma = pyirs.presets.paper(power_dbm=10), pyirs.JointOptimizer(), pyirs.OMAOptimizer()
    draws = [network.draw(seed) for seed in range(5000, 6000)]
    optimizers = noma, pyirs.WithoutIRS(oma), pyirs.WithoutIRS(noma), oma
    ours, *rivals = (np.mean([each.solve(draw).min_rate for draw in draws]) for each in optimizers)
    for rival, (gain, margin) in zip(rivals, [(58, 3.9), (41, 3.1), (11, 0.3)], strict=True):
        assert 100 * (ours / rival - 1) == pytest.approx(gain, abs=margin)
