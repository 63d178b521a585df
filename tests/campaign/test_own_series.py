"""Slots from the user's own channels."""

import numpy as np
import pytest

import pyirs


@pytest.fixture
def channels(toys):
    return [toys.Fading(bandwidth_hz=5e6).draw(np.random.default_rng(seed)) for seed in range(7)]


@pytest.mark.parametrize("nested", [False, True])
def test_each_trial_is_one_series(fresh, channels, nested):
    network, optimizer = [channels[:3], channels[3:]] if nested else channels, pyirs.SDMAOptimizer()
    metrics = {"length": lambda schedule: schedule.slots}
    results = fresh(network=network, sweep={}, optimizers={"a": optimizer}, slots=3, trials=2, metrics=metrics)
    rates = np.reshape([optimizer.solve(each).rates for each in channels[:6]], (2, 3, 2)).mean(1)
    np.testing.assert_allclose(results["a"].rates_mbps, 5 * rates)
    assert results["a"].metrics["length"].tolist() == [3, 3]
    assert results.table("mean_rate_mbps").startswith("Mean user throughput (Mbit/s)")


def test_too_few_channels_are_refused(toys, channels):
    with pytest.raises(ValueError, match="trials=3 is more than the 2 series of slots=3"):
        toys.scenario(network=channels, sweep={}, slots=3, trials=3)
    with pytest.raises(ValueError, match=r"network\[1\] holds 2 realizations"):
        toys.scenario(network=[channels, channels[:2]], sweep={}, slots=3, trials=2).solve("even", 1)


def test_another_series_does_not_resume(run, channels):
    run(network=channels, sweep={}, slots=3, trials=1)
    with pytest.raises(ValueError, match="scene has changed"):
        run(network=channels[::-1], sweep={}, slots=3, trials=2)
