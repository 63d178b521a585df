"""A seed draws the channels that it drew in the first release. Otherwise no campaign could resume."""

import numpy as np
import pytest

from .released import scenes


@pytest.mark.parametrize("name", scenes.DRAWS)
def test_a_seed_draws_the_same_channels(recorded, name):
    for now, then in zip(scenes.fingerprint(name), recorded("channels")[name], strict=True):
        np.testing.assert_allclose(now, then, rtol=1e-6)
