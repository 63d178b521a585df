import numpy as np
import pytest

import pyirs


@pytest.fixture(scope="session")
def direct_only():
    """Makes a realization with no surface from (K, N) channels. Power and noise are 1 unless given."""

    def make(direct, **options):
        users, antennas = np.shape(direct)
        options = {"noise_w": 1, **({} if "stations" in options else {"power_w": 1}), **options}
        return pyirs.Realization(direct, np.empty((0, antennas)), np.empty((users, 0)), **options)

    return make


@pytest.fixture(scope="session")
def fading():
    """Makes slots whose three links are each a fixed part plus fresh Gaussians, with unit noise."""

    def make(slots, *, users=4, antennas=2, elements=8, direct=1.0, scatter=0.5, seed=0, **options):
        rng = np.random.default_rng(seed)
        shapes = (users, antennas), (elements, antennas), (users, elements)
        scales = direct, 1, 2 / max(elements, 1)
        means = [rng.standard_normal((*shape, 2)) @ [1, 1j] for shape in shapes]
        options = {"noise_w": 1, **({} if "stations" in options else {"power_w": 10}), **options}
        for _ in range(slots):
            links = [mean + scatter * rng.standard_normal((*mean.shape, 2)) @ [1, 1j] for mean in means]
            yield pyirs.Realization(*(link * scale for link, scale in zip(links, scales, strict=True)), **options)

    return make
