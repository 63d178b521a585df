import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyirs._ext.candidates import score_candidates


def numpy_twin(paths, reflections, beamformers):
    channels = np.einsum("dm,kmn->dkn", np.exp(1j * np.angle(reflections)), paths)
    received = np.abs(channels @ beamformers) ** 2
    users = len(paths)
    sinrs = received / (received @ np.tri(users, k=-1) + 1)
    least = sinrs[:, *np.tril_indices(users)].min(1, initial=np.inf)
    return least, (np.abs(channels) ** 2).sum(2)


def arguments(seed=0, designs=37, users=3, length=7, antennas=2):
    rng = np.random.default_rng(seed)
    shapes = (users, length, antennas), (designs, length), (designs, antennas, users)
    return [rng.standard_normal(shape) + 1j * rng.standard_normal(shape) for shape in shapes]


def assert_matches_twin(*arrays):
    for actual, expected in zip(score_candidates(*arrays), numpy_twin(*arrays), strict=True):
        np.testing.assert_allclose(actual, expected, rtol=1e-9, strict=True)


@given(st.integers(0, 1000), st.integers(1, 100), st.integers(1, 5), st.integers(1, 19), st.integers(1, 5))
def test_matches_its_twin(seed, designs, users, length, antennas):
    assert_matches_twin(*arguments(seed, designs, users, length, antennas))


@pytest.mark.parametrize("axis", ["designs", "users", "length", "antennas"])
def test_empty_axes(axis):
    assert_matches_twin(*arguments(**{axis: 0}))


@pytest.mark.parametrize(
    "layout",
    [
        np.asfortranarray,
        lambda array: array.repeat(2, axis=-1)[::-1, ..., ::2],
        lambda array: np.broadcast_to(array, array.shape),
        lambda array: np.broadcast_to(array[0], array.shape),
    ],
    ids=["fortran", "strided", "read-only", "broadcast"],
)
def test_layouts(layout):
    assert_matches_twin(*map(layout, arguments()))


def test_a_zero_reflection_has_phase_zero():
    paths, reflections, beamformers = arguments()
    reflections[:, 2] = 0
    assert_matches_twin(paths, reflections, beamformers)


def test_only_the_phase_counts_at_any_size():
    paths, reflections, beamformers = arguments(designs=400)
    sizes = 10 ** np.linspace(-100, 100, reflections.size).reshape(reflections.shape)
    strengths = score_candidates(paths, reflections * sizes, beamformers)[1]
    np.testing.assert_allclose(strengths, numpy_twin(paths, reflections, beamformers)[1], rtol=1e-12)


def test_nan_is_not_hidden_by_the_minimum():
    paths, reflections, beamformers = arguments()
    paths[1, 0, 0] = np.nan
    assert np.isnan(score_candidates(paths, reflections, beamformers)[0]).all()


@pytest.mark.parametrize(("which", "axis"), [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)])
def test_shapes_that_disagree_are_refused(which, axis):
    arrays = arguments()
    arrays[which] = np.delete(arrays[which], 0, axis)
    with pytest.raises(ValueError, match="shapes disagree"):
        score_candidates(*arrays)


@pytest.mark.parametrize("which", range(3))
@pytest.mark.parametrize("spoil", [lambda array: None, np.real, np.ravel])
def test_other_types_are_refused(which, spoil):
    arrays = arguments()
    arrays[which] = spoil(arrays[which])
    with pytest.raises((TypeError, ValueError), match=r"None|Buffer"):
        score_candidates(*arrays)
