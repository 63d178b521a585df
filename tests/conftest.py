import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MPLBACKEND="Agg")

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import pyirs

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def rayleigh():
    """Makes realizations with unit noise, where the aligned surface is about as strong as the direct link."""

    def draw(seed=0, *, users=2, antennas=1, elements=8, snr_db=20, **options):
        rng = np.random.default_rng(seed)

        def gaussian(*shape):
            return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)

        links = (
            gaussian(users, antennas),
            gaussian(elements, antennas),
            gaussian(users, elements) * 2 / max(elements, 1),
        )
        return pyirs.Realization(*links, power_w=10 ** (snr_db / 10), noise_w=1.0, **options)

    return draw
