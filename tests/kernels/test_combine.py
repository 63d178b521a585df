"""The combined channel at sizes that reach each tile, each remainder and the hand-over to BLAS."""

import itertools

import numpy as np
import pytest

from pyirs._ext.combine import combine, combine_cascade


def links(users, antennas, elements):
    rng = np.random.default_rng(0)
    shapes = (users, antennas), (elements, antennas), (users, elements), (elements,)
    return [rng.standard_normal((*shape, 2)) @ [1, 1j] for shape in shapes]


@pytest.mark.parametrize("elements", [1, 13, 2100])
def test_both_forms_match_the_sum_over_elements(elements):
    for users, antennas in itertools.product([1, 3, 4, 9], [1, 2, 4, 7, 12]):
        direct, incident, reflected, coefficients = links(users, antennas, elements)
        cascade = reflected[:, :, None] * incident
        expected = direct + (cascade * coefficients[:, None]).sum(1)
        np.testing.assert_allclose(combine(direct, incident, reflected, coefficients), expected, atol=1e-11)
        np.testing.assert_allclose(combine_cascade(direct, cascade, coefficients), expected, atol=1e-11)


def test_the_other_byte_order_is_converted():
    arrays = links(2, 4, 5)
    swapped = [array.astype(array.dtype.newbyteorder()) for array in arrays]
    assert np.array_equal(combine(*swapped), combine(*arrays))
