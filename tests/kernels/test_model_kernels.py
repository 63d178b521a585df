"""The model's kernels and the certificate's, each against a NumPy twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyirs._ext.combine import combine, combine_cascade
from pyirs._ext.phasors import wrapped_phasors
from pyirs._ext.quantize import quantize
from pyirs._ext.relax import FACTOR_RANK, relax
from pyirs._ext.sic import sic_rates


def sic_twin(channels, beamformers, order, noise, residual):
    heard = np.abs(channels[order] @ beamformers[:, order]) ** 2  # [decoder's place, stream's place]
    earlier = np.tri(len(order), k=-1)
    sinr = heard / (heard @ earlier + residual * heard @ earlier.T + noise)
    worst = np.where(np.tri(len(order), dtype=bool), sinr, np.inf).min(axis=0, initial=np.inf)
    return np.log2(1 + worst)[np.argsort(order)]


def relax_twin(links, heard, prices, costs, iterations):
    for _ in range(iterations):
        pull = links.conj() @ (prices[:, None] * heard)
        multipliers = np.linalg.norm(pull, axis=1)
        heard = links.T @ (pull / (multipliers[:, None] + 1e-100))
        if costs is not None:
            prices = np.sqrt(prices * costs) / (np.linalg.norm(heard, axis=1) ** 2 + 1e-100)
            prices = prices / prices.max(initial=1e-100)
    return multipliers, heard, prices


def quantize_twin(phases, bits):
    levels = 2 * np.pi * np.arange(2**bits) / 2**bits
    return levels[np.cos(phases[:, None] - levels).argmax(axis=1)]


def calls(seed, users, antennas, elements):
    """Each kernel's name, with the kernel, its twin and valid arguments."""
    rng = np.random.default_rng(seed)

    def gaussian(*shape):
        return rng.standard_normal((*shape, 2)) @ [1, 1j]

    direct, coefficients, phases = gaussian(users, antennas), gaussian(elements), rng.uniform(-20, 20, elements)
    climb = [gaussian(elements, users), gaussian(users, FACTOR_RANK), rng.uniform(0.1, 1, users)]
    return {
        "combine": (
            combine,
            lambda d, f, g, v: d + (g * v) @ f,
            [direct, gaussian(elements, antennas), gaussian(users, elements), coefficients],
        ),
        "cascade": (
            combine_cascade,
            lambda d, c, v: d + v @ c,
            [direct, gaussian(users, elements, antennas), coefficients],
        ),
        "phasors": (wrapped_phasors, lambda p: (p % (2 * np.pi), np.exp(1j * p)), [phases]),
        "quantize": (quantize, quantize_twin, [phases, 1 + seed % 6]),
        "sic": (sic_rates, sic_twin, [direct, gaussian(antennas, users), rng.permutation(users), 0.3, seed % 3 / 2]),
        "relax": (relax, relax_twin, [*climb, rng.uniform(0.1, 1, users), 3]),
        "relax at fixed prices": (relax, relax_twin, [*climb, None, 3]),
    }


def read_only(array):
    array.setflags(write=False)
    return array


LAYOUTS = {
    "contiguous": np.copy,
    "Fortran": np.asfortranarray,
    "strided": lambda array: array.repeat(2, axis=-1)[..., ::2],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "read-only": read_only,
}
KERNELS = list(calls(0, 1, 1, 1))


def assert_matches_twin(name, layout, *sizes):
    kernel, twin, arguments = calls(*sizes)[name]
    laid_out = [LAYOUTS[layout](a.copy()) if isinstance(a, np.ndarray) else a for a in arguments]
    results, expected = kernel(*laid_out), twin(*arguments)
    for result, value in zip(*(r if isinstance(r, tuple) else [r] for r in (results, expected)), strict=True):
        np.testing.assert_allclose(result, value, rtol=1e-9, atol=1e-12, strict=True)
    for after, before in zip(laid_out, arguments, strict=True):
        assert np.array_equal(after, before)


@pytest.mark.parametrize("name", KERNELS)
@given(seed=st.integers(0, 2**32), users=st.integers(1, 5), antennas=st.integers(1, 5), elements=st.integers(1, 20))
def test_matches_its_twin(name, seed, users, antennas, elements):
    assert_matches_twin(name, "contiguous", seed, users, antennas, elements)


@pytest.mark.parametrize("name", KERNELS)
def test_every_layout_also_when_empty(name):
    for layout in LAYOUTS:
        for sizes in [(3, 2, 5), (0, 2, 5), (3, 0, 5), (3, 2, 0), (0, 0, 0)]:
            assert_matches_twin(name, layout, 4, *sizes)


@pytest.mark.parametrize("name", ["combine", "cascade", "sic", "relax"])
def test_any_axis_of_the_wrong_length_is_refused(name):
    kernel, _, arguments = calls(0, 3, 2, 5)[name]
    for index, array in enumerate(arguments):
        for axis in range(np.ndim(array)):
            if (name, index, axis) != ("relax", 0, 0):  # any number of rows will do
                with pytest.raises(ValueError, match="shapes disagree"):
                    kernel(*arguments[:index], np.delete(array, 0, axis), *arguments[index + 1 :])


@pytest.mark.parametrize("name", KERNELS)
def test_none_and_wrong_types_are_refused(name):
    kernel, _, (first, *rest) = calls(0, 3, 2, 5)[name]
    for wrong in (None, first[None], first.real.astype(np.float32), first.tolist()):
        with pytest.raises((TypeError, ValueError)):
            kernel(wrong, *rest)


@pytest.mark.parametrize("user", [-1, 2, 2**40])
def test_sic_refuses_an_unknown_user(user):
    with pytest.raises(ValueError, match="not one of the 2 users"):
        sic_rates(np.ones((2, 1), complex), np.ones((1, 2), complex), np.array([0, user]), 1, 0)


def test_sic_does_not_hide_nan():
    assert np.isnan(sic_rates(np.array([[1], [np.nan]], complex), np.ones((1, 2), complex), np.arange(2), 1, 0)).all()


@pytest.mark.parametrize("bits", [-1, 0, 17, 64])
def test_quantize_refuses_bits_out_of_range(bits):
    with pytest.raises(ValueError, match=f"bits={bits}"):
        quantize(np.zeros(1), bits)


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(1, 16))
def test_any_finite_phase_lands_in_range(phase, bits):
    edges = np.array([phase, -1e-300, -0.0, 2 * np.pi, np.nextafter(2 * np.pi, 0), -2 * np.pi])
    wrapped, _ = wrapped_phasors(edges)
    rounded = quantize(wrapped, bits)
    assert all(0 <= angle < 2 * np.pi for angle in [*wrapped, *rounded])
    assert np.array_equal(quantize(rounded, bits), rounded)


@pytest.mark.parametrize("phase", [np.nan, np.inf])
def test_phases_that_are_not_finite(phase):
    assert np.isnan(quantize(np.array([phase]), 2)).all()
    with pytest.raises(ValueError, match=r"phases\[1\]"):
        wrapped_phasors(np.array([0, phase]))
