import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyirs import PracticalAmplitude, Realization, SurfaceModel

SIZES = {"users": st.integers(1, 4), "antennas": st.integers(1, 4), "elements": st.integers(0, 9)}


def build(**changes):
    links = {"direct": np.ones((2, 3)), "incident": np.ones((4, 3)), "reflected": np.ones((2, 4))}
    return Realization(**{**links, "power_w": 1, "noise_w": 1, **changes})


@given(seed=st.integers(0, 2**32), **SIZES)
def test_combined_is_the_documented_formula_in_both_forms(rayleigh, seed, users, antennas, elements):
    r = rayleigh(seed, users=users, antennas=antennas, elements=elements)
    phases = np.random.default_rng(seed).uniform(-10, 10, elements)
    expected = r.direct + r.reflected @ np.diag(np.exp(1j * phases)) @ r.incident
    cascade = np.einsum("km,mn->kmn", r.reflected, r.incident)
    from_cascade = Realization.from_cascade(r.direct, cascade, power_w=1, noise_w=1)
    assert from_cascade.incident is from_cascade.reflected is None
    np.testing.assert_allclose(r.cascade, cascade)
    for channels in (r.combined(phases), from_cascade.combined(phases), r.with_phases(phases).direct):
        np.testing.assert_allclose(channels, expected)


def test_each_surface_keeps_its_own_model():
    surfaces = [SurfaceModel(1), SurfaceModel(2, bits=1, amplitude=lambda p: p / 10), SurfaceModel(1, bits=2)]
    realization = build(surfaces=surfaces)
    assert realization.slices == (slice(0, 1), slice(1, 3), slice(3, 4))
    assert realization.bits is None
    assert realization.quantize([-1, 2, 6, 2]) == pytest.approx([2 * np.pi - 1, np.pi, 0, np.pi / 2])
    assert abs(realization.coefficients([1, -np.pi, 2, 1])) == pytest.approx([1, np.pi / 10, 0.2, 1])
    assert [(s.bits, s.amplitude) for s in realization.replace(bits=3).surfaces] == [(3, s.amplitude) for s in surfaces]


def test_without_irs_keeps_all_but_the_surface(rayleigh):
    realization = rayleigh(antennas=3, bits=2, sic_residual=0.1)
    bare = realization.without_irs()
    assert (bare.cascade.shape, bare.surfaces) == ((2, 0, 3), ())
    assert (bare.power_w, bare.noise_w, bare.sic_residual) == (100, 1, 0.1)
    assert np.array_equal(bare.combined([]), realization.direct)
    assert np.array_equal(realization.combined([]), realization.direct)


def test_replace_takes_links_of_another_size():
    assert build().replace(incident=np.ones((7, 3)), reflected=np.ones((2, 7))).surfaces == (SurfaceModel(7),)


def test_replace_does_not_keep_a_stale_cascade():
    realization = build(bits=2)
    assert realization.cascade.max() == 1
    changed = realization.replace(reflected=np.full((2, 4), 5))
    assert (changed.cascade.min(), changed.bits, realization.cascade.max()) == (5, 2, 1)


def test_it_does_not_share_the_callers_arrays():
    direct = np.ones((2, 3), complex)
    realization = build(direct=direct)
    direct[:] = 7
    assert (realization.direct == 1).all()


@pytest.mark.parametrize("travel", [lambda r: r, copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))])
def test_it_stays_immutable(rayleigh, travel):
    original = rayleigh(bits=2, sic_residual=0.1)
    assert original.cascade.any()
    realization = travel(original)
    assert repr(realization) == repr(original)
    for name in ("direct", "incident", "reflected", "cascade"):
        assert np.array_equal(getattr(realization, name), getattr(original, name))
        with pytest.raises(ValueError, match="read-only"):
            getattr(realization, name)[0, 0] = 0
        with pytest.raises(AttributeError, match="immutable"):
            setattr(realization, name, None)
        with pytest.raises(AttributeError, match="immutable"):
            delattr(realization, name)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"direct": [[1, 1, 1], [1, 1, np.nan]]}, r"direct\[1, 2\] is \(nan"),
        ({"incident": np.full((4, 3), np.inf)}, r"incident\[0, 0\] is \(inf"),
        ({"reflected": np.full((2, 4), 1e200)}, "reflected is too large"),
        ({"direct": np.ones(3)}, r"direct has shape \(3,\)"),
        ({"incident": np.ones((3, 4))}, r"incident has shape \(3, 4\)"),
        ({"reflected": np.ones((4, 2))}, r"reflected has shape \(4, 2\)"),
        ({"direct": np.ones((0, 3))}, "no users"),
        ({"direct": np.ones((2, 0))}, "no antennas"),
        ({"direct": [[1, 2, 3], [1]]}, "direct has rows of different lengths"),
        ({"direct": [["a"] * 3] * 2}, "direct holds"),
        ({"incident": None}, "incident holds None"),
        ({"power_w": 0}, "power_w=0 is not positive"),
        ({"noise_w": -114}, "noise_w=-114 is not positive"),
        ({"noise_w": np.nan}, "noise_w=nan"),
        ({"power_w": "1"}, "power_w='1'"),
        ({"noise_w": 1e-40}, "past the limit of 300 dB"),
        ({"sic_residual": 1.5}, "sic_residual=1.5"),
        ({"bits": 0}, "bits=0"),
        ({"bits": 2.5}, "bits=2.5"),
        ({"bits": 1, "surfaces": [SurfaceModel(4)]}, "bits=1 is given beside surfaces"),
        ({"surfaces": [SurfaceModel(3)]}, "surfaces hold 3 elements"),
        ({"surfaces": [4]}, r"surfaces=\[4\]"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build(**changes)


@pytest.mark.parametrize("cascade", [np.ones((2, 4)), np.ones((2, 3, 4)), np.full((2, 4, 3), np.nan)])
def test_a_bad_cascade_is_named(cascade):
    with pytest.raises(ValueError, match="cascade"):
        Realization.from_cascade(np.ones((2, 3)), cascade, power_w=1, noise_w=1)


@pytest.mark.parametrize("phases", [np.zeros(3), np.zeros((2, 2)), np.full(4, 1j), np.full(4, np.nan)])
def test_bad_phases_are_named(phases):
    with pytest.raises((TypeError, ValueError), match="phases"):
        build().combined(phases)


@pytest.mark.parametrize("shape", [(4, 1), (1, 4)])
def test_phases_may_be_a_row_or_a_column_as_loadmat_gives_them(shape):
    np.testing.assert_array_equal(build().combined(np.arange(4.0).reshape(shape)), build().combined(np.arange(4.0)))


@pytest.mark.parametrize("result", [1.1, -0.1, np.nan, 1j, [1, 1], None])
def test_an_amplitude_that_breaks_its_contract_is_named(result):
    def my_element(phases):
        return result

    with pytest.raises((TypeError, ValueError), match="my_element"):
        build(surfaces=[SurfaceModel(4, amplitude=my_element)]).combined(np.zeros(4))


def test_an_amplitude_for_one_phase_at_a_time_is_named_and_the_remedy_works():
    def stepped(phase):
        return 1 if phase < 1 else 0.5

    with pytest.raises(ValueError, match=r"stepped failed on an array.*vectorize\(function, otypes=\[float\]\)"):
        SurfaceModel(2, amplitude=stepped).amplitudes([0, 2])
    assert SurfaceModel(2, amplitude=np.vectorize(stepped, otypes=[float])).amplitudes([0, 2]).tolist() == [1, 0.5]


def test_an_amplitude_class_is_refused_at_once():
    with pytest.raises(TypeError, match="amplitude is the class PracticalAmplitude: give an instance"):
        SurfaceModel(2, amplitude=PracticalAmplitude)


@pytest.mark.parametrize(("given", "missing"), [("incident", "reflected"), ("reflected", "incident")])
def test_a_cascade_is_replaced_by_both_factors_or_none(given, missing):
    factored = build()
    with pytest.raises(TypeError, match=f"{missing} holds None"):
        factored.replace(cascade=factored.cascade).replace(**{given: getattr(factored, given)})
