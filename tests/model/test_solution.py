import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyirs import NOMASolution, OMASolution, Realization, RSMASolution, SDMASolution
from pyirs.testing._design import check_solution

SCHEMES = [NOMASolution, SDMASolution, RSMASolution, OMASolution]
SEEDS = st.integers(0, 2**32)


def two_users(**options):
    """SNRs of 1 and 10."""
    return Realization.from_cascade([[1], [10**0.5]], np.empty((2, 0, 1)), power_w=1, noise_w=1, **options)


def random_design(scheme, realization, seed=0, **changes):
    rng = np.random.default_rng(seed)
    users, elements = realization.num_users, realization.num_elements
    beams = rng.standard_normal((realization.num_antennas, users + 1, 2)) @ [1, 1j]
    beams *= np.sqrt(realization.power_w) / np.linalg.norm(beams)
    slots = [realization.quantize(row) for row in rng.uniform(-9, 9, (users, elements))]
    design = {"phases": slots[0], "beamformers": beams[:, 1:], "order": rng.permutation(users)}
    if scheme is RSMASolution:
        design.update(common_beamformer=beams[:, 0], common_shares=rng.dirichlet(np.ones(users)))
    if scheme is OMASolution:
        design.update(time_shares=rng.dirichlet(np.ones(users)), slot_phases=slots if seed % 2 else None)
    return scheme(realization, **{**design, **changes})


def test_two_user_noma_with_snrs_of_1_and_10():
    solution = NOMASolution(two_users(), phases=[], beamformers=np.sqrt([[1 - 0.0844, 0.0844]]))
    assert solution.rates == pytest.approx([0.8831, 0.8831], abs=3e-4)


def test_a_stream_is_held_back_by_its_worst_decoder():
    solution = NOMASolution(two_users(), phases=[], beamformers=np.sqrt([[0.2, 0.8]]), order=[1, 0])
    assert 2**solution.rates - 1 == pytest.approx([0.2, 0.8 / 1.2])


def test_the_residual_of_a_cancelled_stream_interferes():
    solution = NOMASolution(two_users(sic_residual=0.25), phases=[], beamformers=np.sqrt([[0.8, 0.2]]))
    assert 2**solution.rates - 1 == pytest.approx([0.8 / 1.2, 2 / (0.25 * 8 + 1)])


def test_sdma_and_oma_by_hand():
    design = {"phases": [], "beamformers": np.sqrt([[0.8, 0.2]])}
    assert 2 ** SDMASolution(two_users(), **design).rates - 1 == pytest.approx([0.8 / 1.2, 2 / 9])
    assert OMASolution(two_users(), time_shares=[0.8, 0.2], **design).rates == pytest.approx([0.8, 0.2 * np.log2(11)])
    assert OMASolution(two_users(), time_shares=[1, 0], **design).rates == pytest.approx([np.log2(1.8), 0])


@pytest.mark.parametrize("scheme", SCHEMES)
@given(
    seed=SEEDS,
    sizes=st.tuples(st.integers(1, 5), st.integers(1, 3), st.integers(0, 6)),
    bits=st.sampled_from([None, 1, 4]),
    residual=st.sampled_from([0, 0.1, 1]),
)
def test_rates_match_plain_numpy(rayleigh, scheme, seed, sizes, bits, residual):
    users, antennas, elements = sizes
    realization = rayleigh(seed, users=users, antennas=antennas, elements=elements, bits=bits, sic_residual=residual)
    check_solution(realization, random_design(scheme, realization, seed))


@given(seed=SEEDS, residual=st.floats(0, 1))
def test_rate_splitting_contains_sdma_and_two_user_noma(rayleigh, seed, residual):
    realization = rayleigh(seed, antennas=2, sic_residual=residual)
    noma = random_design(NOMASolution, realization, seed, order=[0, 1])
    phases, beams = noma.phases, noma.beamformers
    split = RSMASolution(
        realization, phases=phases, beamformers=beams * [0, 1], common_beamformer=beams[:, 0], common_shares=[1, 0]
    )
    assert split.rates == pytest.approx(noma.rates)
    private = split.evaluate(realization, beamformers=beams, common_beamformer=[0, 0])
    assert private.rates == pytest.approx(SDMASolution(realization, phases=phases, beamformers=beams).rates)


def test_only_users_who_are_sent_something_must_decode_the_common_stream():
    design = {"phases": [], "common_beamformer": [0.5**0.5], "common_shares": [0, 1]}
    assert RSMASolution(two_users(), beamformers=[[0, 0]], **design).rates == pytest.approx([0, np.log2(6)])
    assert RSMASolution(two_users(), beamformers=[[1e-9, 0]], **design).rates == pytest.approx([0, np.log2(1.5)])


@given(seed=SEEDS)
def test_renaming_the_users_only_moves_their_rates(rayleigh, seed):
    realization = rayleigh(seed, users=4, antennas=2, sic_residual=0.05)
    solution, old = random_design(NOMASolution, realization, seed), np.array([2, 0, 3, 1])
    renamed = realization.replace(direct=realization.direct[old], reflected=realization.reflected[old])
    moved = solution.evaluate(renamed, beamformers=solution.beamformers[:, old], order=old.argsort()[solution.order])
    assert moved.rates == pytest.approx(solution.rates[old])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_evaluate_rescores_and_drops_the_bound(rayleigh, scheme):
    solution = random_design(scheme, rayleigh(0), 1, upper_bound=9, status="max_iterations", history=[1, 2])
    other = solution.evaluate(rayleigh(1))
    assert np.array_equal(other.rates, random_design(scheme, rayleigh(1), 1).rates)
    assert (other.upper_bound, other.status, other.history.tolist()) == (None, "max_iterations", [1, 2])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_it_stays_immutable_after_pickling(rayleigh, scheme):
    original = random_design(scheme, rayleigh(), 1)
    for solution in (original, pickle.loads(pickle.dumps(original))):
        for name in (*solution.design_fields, "rates", "coefficients", "history"):
            assert np.array_equal(getattr(solution, name), getattr(original, name))
            assert not getattr(solution, name).flags.writeable
        with pytest.raises(AttributeError, match="immutable"):
            solution.min_rate = 99


@pytest.mark.parametrize(
    ("scheme", "changes", "message"),
    [
        (NOMASolution, {"beamformers": [[10, 0.1]]}, "scale them to the power budget"),
        (NOMASolution, {"beamformers": [[1], [1]]}, r"beamformers has shape \(2, 1\)"),
        (NOMASolution, {"beamformers": [[1, np.nan]]}, r"beamformers\[0, 1\]"),
        (NOMASolution, {"phases": np.zeros(7)}, r"phases has shape \(7,\)"),
        (NOMASolution, {"phases": np.ones(8)}, "off the levels"),
        (NOMASolution, {"order": [1, 1]}, "not a permutation"),
        (NOMASolution, {"order": [1, 2]}, "not a permutation"),
        (NOMASolution, {"order": [None, 1]}, "not a permutation"),
        (NOMASolution, {"history": 3.0}, "history has shape"),
        (OMASolution, {"phases": [], "slot_phases": np.zeros((2, 8))}, "phases differ from slot_phases"),
        (NOMASolution, {"status": "optimal"}, "status='optimal'"),
        (NOMASolution, {"upper_bound": np.nan}, "upper_bound=nan"),
        (RSMASolution, {"common_beamformer": [10]}, "power budget"),
        (RSMASolution, {"common_shares": [1.5, -0.5]}, "common_shares"),
        (OMASolution, {"time_shares": [0.6, 0.6]}, "time_shares"),
        (OMASolution, {"time_shares": [np.nan, 0]}, "time_shares"),
        (OMASolution, {"phases": np.zeros(8), "slot_phases": np.outer([0, 1], np.ones(8))}, "off the levels"),
    ],
)
def test_an_infeasible_design_is_refused(rayleigh, scheme, changes, message):
    with pytest.raises(ValueError, match=message):
        random_design(scheme, rayleigh(bits=2), **changes)
