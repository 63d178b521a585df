import numpy as np
import pytest

from pyirs import MaxMinRate, MinPower, SumRate


def test_demands_are_spread_over_the_users():
    objectives = [MaxMinRate(), SumRate(), SumRate(min_rate=2), MinPower([1, 3])]
    assert [objective._demands(2).tolist() for objective in objectives] == [[0, 0], [0, 0], [2, 2], [1, 3]]
    with pytest.raises(ValueError, match="one for each of the 3 users"):
        MinPower([1, 3])._demands(3)


def test_objectives_are_values():
    assert len({SumRate(weights=np.array([1, 2])), SumRate(weights=[1.0, 2.0]), SumRate()}) == 2


@pytest.mark.parametrize("value", [-1, np.nan, np.inf, [[1, 2], [3, 4]], "1", None, 1j])
def test_a_bad_rate_is_named(value):
    with pytest.raises((TypeError, ValueError), match=r"^rate"):
        MinPower(value)
    with pytest.raises((TypeError, ValueError), match=r"^min_rate"):
        SumRate(min_rate=value)


@pytest.mark.parametrize("weights", [1, [0, 0], [], [1, -1]])
def test_bad_weights_are_named(weights):
    with pytest.raises(ValueError, match="weights="):
        SumRate(weights=weights)
