import numpy as np
import pytest

import pyirs


@pytest.fixture
def paper():
    return pyirs.presets.paper()


@pytest.fixture(scope="session")
def draws():
    """Stacks (direct, incident, reflected) over seeded draws of a network."""

    def stack(network, count=1000, seed=0):
        rng = np.random.default_rng(seed)
        drawn = [network.draw(rng) for _ in range(count)]
        return [np.array([getattr(one, name) for one in drawn]) for name in ("direct", "incident", "reflected")]

    return stack


@pytest.fixture(scope="session")
def same():
    """Whether two realizations have the very same channels."""
    return lambda a, b: all(
        np.array_equal(getattr(a, name), getattr(b, name)) for name in ("direct", "incident", "reflected")
    )
