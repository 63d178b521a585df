import warnings

import numpy as np
import pytest

import pyirs

GAINS = {"direct": np.full((2, 1), 1e-5), "incident": np.full((3, 1), 1e-3), "reflected": np.full((2, 3), 1e-3)}


@pytest.mark.parametrize("decibels", [-80, 80])
@pytest.mark.parametrize("name", GAINS)
def test_channels_in_decibels_are_warned_of(name, decibels):
    with pytest.warns(pyirs.LikelyMistakeWarning, match=f"{name} .* seems to be in dB") as caught:
        pyirs.Realization(**GAINS | {name: np.full_like(GAINS[name], decibels)}, power_w=0.01, noise_w=1e-12)
    assert [each.filename for each in caught] == [__file__]


def test_an_offset_in_degrees_is_warned_of():
    with pytest.warns(pyirs.LikelyMistakeWarning, match="offset=77 .* degrees"):
        assert pyirs.PracticalAmplitude(offset=77).offset == 77


def test_plausible_numbers_stay_quiet():
    with warnings.catch_warnings(action="error"):
        pyirs.Realization(**GAINS, power_w=0.01, noise_w=1e-12)
        pyirs.Realization(**GAINS | {"direct": np.full((2, 1), 80)}, power_w=1, noise_w=1)  # in units of the noise
        pyirs.PracticalAmplitude(offset=6.2832)
