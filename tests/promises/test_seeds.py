"""A seed draws the channels that it drew in each release. Otherwise no campaign could resume."""

import numpy as np
import pytest

from .record import RELEASES

SCENES = {name: release.program("scenes") for name, release in RELEASES.items()}


@pytest.mark.parametrize(("release", "name"), [(release, name) for release in SCENES for name in SCENES[release].DRAWS])
def test_a_seed_draws_the_same_channels(recorded, release, name):
    for now, then in zip(SCENES[release].fingerprint(name), recorded("channels", release)[name], strict=True):
        np.testing.assert_allclose(now, then, rtol=1e-6)
