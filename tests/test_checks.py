import warnings

import numpy as np
import pytest

from pyirs import _checks
from pyirs._mistakes import KnownSettings, LikelyMistakeWarning, warn_once


@pytest.mark.parametrize(
    "value", [4, 4.0, np.float32(4), np.uint8(4), np.array(4.0), np.array([[4]], np.uint8), 64 ** (1 / 3)], ids=repr
)
def test_a_whole_number_in_any_form_is_a_count(value):
    assert (type(result := _checks.count("n", value)), result) == (int, 4)


@pytest.mark.parametrize(
    "value", [4.5, 4.000001, np.nan, np.inf, True, np.array([[True]]), "4", 4j, np.ones(2)], ids=repr
)
def test_nothing_else_is_a_count(value):
    with pytest.raises(TypeError, match=r"n=.* is not a whole number"):
        _checks.count("n", value)


def test_rows_and_columns_are_vectors():
    for value in [1, 2, 3], [[1, 2, 3]], [[1], [2], [3]]:
        assert _checks.vector("w", value).tolist() == [1, 2, 3]
        assert _checks.indices("w", value, 4).tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match=r"w has shape \(2, 2\)"):
        _checks.vector("w", np.eye(2))
    for bad in 4, -1, 0.5, np.nan:
        with pytest.raises(ValueError, match=f"w holds {bad}: give whole numbers from 0 to 3"):
            _checks.indices("w", [0, bad], 4)


def test_a_whole_float_is_the_same_seed():
    assert _checks.generator(7.0).random() == _checks.generator(np.array([[7.0]])).random()
    assert _checks.generator(7.0).random() == np.random.default_rng(7).random()


def test_a_warning_comes_once_for_each_owner_and_points_at_the_user():
    first, second = KnownSettings(), KnownSettings()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for owner in first, first, second:
            warn_once("odd", owner)
    assert [(each.category, each.filename) for each in caught] == [(LikelyMistakeWarning, __file__)] * 2
    assert vars(first) == {}
