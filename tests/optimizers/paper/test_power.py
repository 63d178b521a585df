import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyirs.optimizers.paper.power import balanced_powers


def rising_gains(low_db, high_db, most):
    decibels = st.lists(st.floats(low_db, high_db), min_size=1, max_size=most)
    return decibels.map(lambda values: 10 ** (np.sort(values) / 10))


def own_sinrs(gains, shares):
    later = np.array([shares[place + 1 :].sum() for place in range(len(shares))])
    return shares * gains / (later * gains + 1)


@given(rising_gains(-10, 30, 8))
def test_equals_the_eigenvalue_form_of_theorem_1(gains):
    d = np.diag(1 / gains)
    psi = np.triu(np.ones((len(gains),) * 2), 1) * gains[:, None]
    upper = np.column_stack([d @ psi, d.sum(1)])
    values, vectors = np.linalg.eig(np.vstack([upper, upper.sum(0)]))
    dominant = vectors[:, values.real.argmax()].real

    shares, sinr = balanced_powers(gains)
    assert sinr == pytest.approx(1 / values.real.max(), rel=1e-8)
    np.testing.assert_allclose(shares, dominant[:-1] / dominant[-1], rtol=1e-6)


@given(rising_gains(-300, 300, 32))
def test_lemma_1_holds_for_gains_far_apart(gains):
    shares, sinr = balanced_powers(gains)
    assert shares.sum() == pytest.approx(1, rel=1e-12)
    np.testing.assert_allclose(own_sinrs(gains, shares), sinr, rtol=1e-9)


def test_two_users_with_snrs_1_and_10():
    shares, sinr = balanced_powers(np.array([1.0, 10.0]))
    assert np.log2(1 + sinr) == pytest.approx(0.8831, abs=5e-5)
    assert shares[1] == pytest.approx(0.0844, abs=5e-5)


def test_gains_that_fall_are_served_as_well_as_that_order_allows():
    first = np.linspace(0, 1, 100_001)
    searched = np.minimum.reduce([*(first * g / ((1 - first) * g + 1) for g in (10, 2)), (1 - first) * 2])
    shares, sinr = balanced_powers(np.array([10.0, 2.0]))
    assert sinr == pytest.approx(searched.max(), rel=1e-4)
    assert shares[0] == pytest.approx(first[searched.argmax()], abs=1e-4)


def test_users_who_hear_nothing_get_no_power():
    shares, sinr = balanced_powers(np.array([0.0, 5.0]))
    assert shares.tolist() == [0, 1]
    assert sinr == pytest.approx(5)
    assert balanced_powers(np.zeros(2))[0].tolist() == [0, 0]
