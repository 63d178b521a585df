import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from pyirs import link
from pyirs.link.block_errors import waterfalls
from pyirs.link.information import information_curve

# The SINR of 10% block errors of Sionna's 5G LDPC code, from benchmarks/ldpc.py: table, MCS, bits, dB.
LDPC = [
    (1, 3, 1000, -2.73),
    (1, 9, 1000, 3.33),
    (1, 17, 1000, 9.44),
    (1, 25, 1000, 16.68),
    (2, 20, 1000, 18.76),
    (2, 27, 1000, 25.29),
    (1, 6, 200, 0.86),
    (1, 24, 200, 16.05),
    (1, 14, 4000, 6.96),
]


def gray_qam(bits):
    levels = np.arange(2 ** (bits // 2))
    axis, gray = 2.0 * levels - levels[-1], levels ^ (levels >> 1)
    points = (axis[:, None] + 1j * axis).ravel()
    return points / np.sqrt(np.mean(abs(points) ** 2)), (gray[:, None] * len(levels) + gray).ravel()


def test_the_tables_have_the_standards_efficiencies():
    one, two = link.mcs_table(1), link.mcs_table(2)
    assert (len(one.efficiency), len(two.efficiency)) == (29, 28)
    assert one.efficiency[[0, 9, 10, 16, 17, 28]] == pytest.approx(
        [0.2344, 1.3262, 1.3281, 2.5703, 2.5664, 5.5547], abs=1e-4
    )
    assert two.efficiency[[4, 5, 11, 20, 26, 27]] == pytest.approx(
        [1.1758, 1.4766, 2.7305, 5.332, 7.1602, 7.4063], abs=1e-4
    )


@pytest.mark.parametrize(("table", "mcs", "bits", "sinr_db"), LDPC)
def test_blocks_fail_where_a_real_code_does(table, mcs, bits, sinr_db):
    below, above = link.block_error_rate([sinr_db - 0.3, sinr_db + 0.3], mcs=mcs, bits=bits, table=table)
    assert below > 0.1 > above


@pytest.mark.parametrize("table", [1, 2])
@pytest.mark.parametrize("bits", [100, 1000, 30000])
def test_no_mcs_beats_shannon_and_thresholds_meet_their_target(table, bits):
    efficiency = link.mcs_table(table).efficiency
    every, sinr_db = np.arange(len(efficiency)), np.r_[-np.inf, -30:40:0.1, np.inf][:, None]
    errors = link.block_error_rate(sinr_db, mcs=every, bits=bits, table=table)
    assert (np.diff(errors, axis=0) <= 0).all()
    assert (errors[0] == 1).all()
    assert (errors[-1] == 0).all()
    assert (efficiency * (1 - errors) <= np.log2(1 + 10 ** (sinr_db / 10))).all()
    thresholds_db = waterfalls(table, bits).thresholds_db(0.03)
    assert link.block_error_rate(thresholds_db, mcs=every, bits=bits, table=table) == pytest.approx(0.03)


def test_a_long_block_needs_all_its_code_blocks():
    one, three = (link.block_error_rate(8.5, mcs=16, bits=bits) for bits in (8000, 24000))
    assert 0.01 < one < 0.9
    assert three == pytest.approx(1 - (1 - one) ** 3)


@pytest.mark.parametrize(("bits", "sinr_db"), [(2, -3), (4, 7), (6, 11), (8, 21)])
def test_information_and_bit_errors_match_a_count(bits, sinr_db):
    rng, (points, labels), noise_w = np.random.default_rng(bits), gray_qam(bits), 10 ** (-sinr_db / 10)
    sent = rng.integers(len(points), size=8000)
    heard = points[sent] + rng.normal(0, (noise_w / 2) ** 0.5, (len(sent), 2)) @ [1, 1j]
    logs, differing = -(abs(heard[:, None] - points) ** 2) / noise_w, labels[sent, None] ^ labels
    weights = np.exp(logs - logsumexp(logs, 1, keepdims=True))
    carried = sum(np.log2(2 * (weights * (1 - (differing >> bit & 1))).sum(1)) for bit in range(bits))
    curve = information_curve(bits)
    assert np.interp(sinr_db, curve.sinr_db, curve.mean) == pytest.approx(carried.mean(), abs=0.05)
    assert np.interp(sinr_db, curve.sinr_db, curve.variance) == pytest.approx(carried.var(), rel=0.1)
    counted = np.bitwise_count(labels[sent] ^ labels[logs.argmax(1)]).mean() / bits
    assert link.bit_error_rate(sinr_db, order=2**bits) == pytest.approx(counted, rel=0.05)


def test_bit_errors_match_the_closed_forms():
    sinr_db = np.array([[-20.0, 0], [9, 25]])
    sinr = 10 ** (sinr_db / 10)
    tails = [norm.sf(n * np.sqrt(sinr / 5)) for n in (1, 3, 5)]
    for order, right in (
        (2, norm.sf(np.sqrt(2 * sinr))),
        (4, norm.sf(np.sqrt(sinr))),
        (16, np.tensordot([3, 2, -1], tails, 1) / 4),
    ):
        np.testing.assert_allclose(link.bit_error_rate(sinr_db, order=order), right, rtol=1e-9)
    assert link.bit_error_rate([-np.inf, np.inf], order=4096) == pytest.approx([0.5, 0])


def test_the_effective_sinr_averages_information():
    flat = np.array([-70.0, 3.3, 55])
    assert link.effective_sinr_db(np.tile(flat, (5, 1)), mcs=12) == pytest.approx(flat)
    # A perfect subcarrier and a dead one carry half of QPSK's bits, for which a flat channel needs 0.187 dB.
    assert link.effective_sinr_db([[-np.inf, np.inf]], mcs=2, axis=1) == pytest.approx([0.187], abs=0.005)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: link.block_error_rate(0, mcs=28, bits=1000, table=2), "mcs=28 is not in table 2"),
        (lambda: link.block_error_rate(0, mcs=[1, -1], bits=1000), "mcs=-1"),
        (lambda: link.block_error_rate(0, mcs=1.5, bits=1000), "mcs=1.5"),
        (lambda: link.block_error_rate(0, mcs=1, bits=1000, table=3), "table=3"),
        (lambda: link.block_error_rate(0, mcs=1, bits=8), "bits=8"),
        (lambda: link.block_error_rate(np.nan, mcs=1, bits=1000), "sinr_db holds NaN"),
        (lambda: link.bit_error_rate(0, order=8), "order=8"),
        (lambda: link.effective_sinr_db([], mcs=1), "no entries"),
        (lambda: link.effective_sinr_db([1], mcs=29), "mcs=29"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
