"""The bounds for OMA against closed forms and brute force."""

import numpy as np
import pytest

from .tools import blind_bound, channels_on_a_grid


def best_rates(gains):
    """For (settings, 2) gains: every slot length on a grid, with bisection on the split of the power."""
    slot, low, high = np.linspace(0, 1, 102)[1:-1], np.zeros((len(gains), 100)), 1
    for _ in range(40):
        power = (low + high) / 2
        first = slot * np.log2(1 + power * gains[:, :1] / slot)
        second = (1 - slot) * np.log2(1 + (1 - power) * gains[:, 1:] / (1 - slot))
        low, high = np.where(first < second, power, low), np.where(first < second, high, power)
    return np.minimum(first, second).max(1)


@pytest.mark.parametrize("scheme", ["oma", "dynamic_oma"])
@pytest.mark.parametrize("users", [1, 2, 7])
def test_users_with_one_channel_share_its_capacity(rayleigh, scheme, users):
    one = rayleigh(users=1)
    realization = one.replace(direct=one.direct[[0] * users], reflected=one.reflected[[0] * users])
    aligned = abs(one.direct).sum() + abs(one.cascade).sum()
    assert 0 < blind_bound(scheme, realization) - np.log2(1 + 100 * aligned**2) / users < 1e-6


@pytest.mark.parametrize(("antennas", "snr_db"), [(1, -20), (1, 30), (3, 5)])
def test_brute_force_comes_close_but_never_passes(rayleigh, antennas, snr_db):
    static, dynamic = [], []
    for seed in range(5):
        realization = rayleigh(seed, antennas=antennas, elements=2, snr_db=snr_db)
        gains = (np.abs(channels_on_a_grid(realization, 20)) ** 2).sum(2)
        static.append(best_rates(gains).max() / blind_bound("oma", realization))
        dynamic.append(best_rates(gains.max(0)[None])[0] / blind_bound("dynamic_oma", realization))
    assert max(static + dynamic) <= 1
    assert min(np.median(static), np.median(dynamic)) > 0.985
