import pickle

import numpy as np
import pytest

import pyirs
from pyirs import LinkAdaptation, PerCell, Realization, SDMAOptimizer, Wideband, link
from pyirs.optimizers.wrappers.delivery import carried_over

EFFICIENCY = link.mcs_table().efficiency


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / 2**0.5


def direct(gains, **options):
    gains = np.asarray(gains, complex)
    *band, rows, antennas = gains.shape
    options = {"noise_w": 1} | ({} if "stations" in options else {"power_w": 1e4}) | options
    return (Wideband if band else Realization)(
        gains, np.zeros((*band, 0, antennas)), np.zeros((*band, rows, 0)), **options
    )


class Fixed(pyirs.Optimizer):
    supported_features = ("user_antennas", "uplink", "subcarriers")

    def __init__(self, scheme, **design):
        self.scheme, self.design = scheme, design

    def solve(self, realization, rng=None):
        return self.scheme(realization, phases=[], **self.design)


def adapted(optimizer, believed, truth):
    """Coded for some channels and sent over others."""
    design = LinkAdaptation(optimizer).solve(believed)
    return carried_over(design, design.evaluate(truth))


def arrives(sinr, mcs):
    return 1 - link.block_error_rate(10 * np.log10(sinr), mcs=mcs, bits=1000)


def best_mcs(sinr):
    every = np.arange(len(EFFICIENCY))
    return max(every[arrives(sinr, every) >= 0.9], key=EFFICIENCY.__getitem__, default=-1)


@pytest.mark.parametrize("sinr_db", [-9, -6, 0.3, 9.3, 14, 50])
def test_one_link_gets_the_best_mcs_that_meets_the_target(sinr_db):
    sinr = 10 ** (sinr_db / 10)
    solution = LinkAdaptation(Fixed(pyirs.SDMASolution, beamformers=[[1]])).solve(direct([[sinr**0.5]]))
    mcs = best_mcs(sinr)
    assert solution.mcs.tolist() == [mcs]
    assert solution.blocks == (mcs >= 0)
    assert solution.value == pytest.approx(0 if mcs < 0 else EFFICIENCY[mcs] * arrives(sinr, mcs))
    assert pickle.loads(pickle.dumps(solution)).block_error_rate <= 0.1


def test_the_table_and_the_target_matter():
    link_at = Fixed(pyirs.SDMASolution, beamformers=[[1]])
    assert LinkAdaptation(link_at, table=2).solve(direct([[99]])).value == pytest.approx(7.4063, abs=1e-4)
    assert LinkAdaptation(link_at, bler=1e-4, bits=100).solve(direct([[3]])).mcs < best_mcs(9) - 2


def test_a_noma_stream_is_coded_for_its_worst_decoder_and_takes_later_ones_along():
    noma = Fixed(pyirs.NOMASolution, beamformers=[[3, 1]])
    solution = LinkAdaptation(noma).solve(direct([[9], [1.225]]))
    first, second = 9 * 1.225**2 / (1 + 1.225**2), 1.225**2
    assert solution.mcs.tolist() == [best_mcs(first), best_mcs(second)]
    cancelled = arrives(first, solution.mcs[0])
    assert cancelled < 0.99
    assert solution.rates[1] == pytest.approx(
        EFFICIENCY[solution.mcs[1]] * arrives(second, solution.mcs[1]) * cancelled
    )
    assert solution.rates[0] == pytest.approx(EFFICIENCY[solution.mcs[0]])


def test_a_user_who_cannot_cancel_loses_its_own_strong_stream():
    believed, faded = direct([[3, 0], [3, 3]]), direct([[3, 0], [0.1, 3]])
    noma = adapted(Fixed(pyirs.NOMASolution, beamformers=[[5, 0], [0, 1]]), believed, faded)
    assert noma.sinr[1] == pytest.approx(9)
    assert noma.rates[1] < 1e-9
    assert noma.block_error_rate == pytest.approx(0.5)


def test_in_the_uplink_a_lost_stream_takes_the_later_users_along():
    believed, faded = (direct([[gain], [3]]).uplink(power_w=1) for gain in (30, 5))
    solution = adapted(Fixed(pyirs.NOMASolution, beamformers=np.eye(2)), believed, faded)
    assert solution.sinr[1] == pytest.approx(9)
    assert solution.rates.max() < 1e-9
    assert solution.block_error_rate == pytest.approx(1)


def test_a_users_later_streams_need_its_earlier_ones():
    believed, first, second = (direct(np.diag(gains), user_antennas=[2]) for gains in ([30, 30], [1, 30], [30, 1]))
    optimizer = Fixed(pyirs.SDMASolution, beamformers=np.eye(2))
    assert adapted(optimizer, believed, first).value < 1e-9
    assert adapted(optimizer, believed, second).value == pytest.approx(EFFICIENCY[-1])


def test_a_common_stream_is_dealt_out():
    design = {"beamformers": [[1, 0], [0, 2]], "common_beamformer": [6, 6], "common_shares": [0.25, 0.75]}
    solution = LinkAdaptation(Fixed(pyirs.RSMASolution, **design)).solve(direct(np.eye(2)))
    common, private = best_mcs(36 / 5), np.array([best_mcs(1), best_mcs(4)])
    own = EFFICIENCY[private] * arrives([1, 4], private)
    assert solution.rates == pytest.approx(
        arrives([18, 36 / 5], common) * (own + EFFICIENCY[common] * np.array([0.25, 0.75]))
    )


def test_one_block_spans_a_streams_subcarriers_and_time_shares():
    gains, shares = np.sqrt([[[4], [1]], [[40], [1]], [[9], [9]]]), [[0.5, 0], [0.5, 0], [0, 1]]
    oma = Fixed(pyirs.OMASolution, beamformers=np.sqrt(shares)[:, None], time_shares=shares)
    solution = LinkAdaptation(oma).solve(direct(gains, noise_w=3))
    effective = [10 ** (link.effective_sinr_db(10 * np.log10([4, 40]), mcs=mcs) / 10) for mcs in range(29)]
    mcs = best_mcs(effective)
    assert solution.mcs.tolist() == [[mcs, -1], [mcs, -1], [-1, best_mcs(9)]]
    assert solution.rates[0] == pytest.approx(EFFICIENCY[mcs] * arrives(effective[mcs], mcs) / 3)


def test_noma_codes_each_order_of_subcarriers_apart():
    gains, beams, orders = [[[1], [9]], [[7], [2]]], [[[3, 1]], [[1, 2]]], [[0, 1], [1, 0]]
    whole = LinkAdaptation(Fixed(pyirs.NOMASolution, beamformers=beams, order=orders)).solve(direct(gains, noise_w=2))
    parts = [
        LinkAdaptation(Fixed(pyirs.NOMASolution, beamformers=beam, order=order)).solve(direct(gain)).rates
        for gain, beam, order in zip(gains, beams, orders, strict=True)
    ]
    assert whole.rates == pytest.approx(np.mean(parts, 0))


@pytest.mark.parametrize("uplink", [False, True])
def test_a_cell_believes_in_its_own_channels_under_mean_interference(uplink):
    stations = [pyirs.StationModel(1, power_w=4)] * 2
    truth = direct([[5, 1], [0.5, 3]], stations=stations, serving=[0, 1])
    truth = truth.uplink(power_w=4) if uplink else truth
    solution = LinkAdaptation(PerCell(Fixed(pyirs.SDMASolution, beamformers=[[1]]))).solve(truth)
    believed = [25 / 2, 9 / 5] if uplink else [25 / 5, 9 / 2]  # as if the others spent their whole budgets
    assert solution.mcs.tolist() == [best_mcs(each) for each in believed]


def test_the_mcs_follows_the_estimate_and_not_the_truth():
    inner, truth = pyirs.Pilots(SDMAOptimizer(), power_dbm=30, coherence=20), direct([[3]], power_w=1)
    solutions = [LinkAdaptation(inner).solve(truth, seed) for seed in range(20)]
    assert len({int(each.mcs[0]) for each in solutions}) > 4
    for seed, each in enumerate(solutions):
        assert each.value == pytest.approx(EFFICIENCY[each.mcs[0]] * arrives(9, each.mcs[0]) * 0.95, abs=1e-12)
        other_way = pyirs.Pilots(LinkAdaptation(SDMAOptimizer()), power_dbm=30, coherence=20)
        assert other_way.solve(truth, seed).value == pytest.approx(each.value)


@pytest.mark.parametrize("inner", [pyirs.JointOptimizer, SDMAOptimizer, pyirs.OMAOptimizer, pyirs.RSMAOptimizer])
@pytest.mark.parametrize("objective", [pyirs.MaxMinRate(), pyirs.SumRate(), pyirs.SecrecyRate([2])], ids=repr)
def test_delivered_rates_never_pass_shannons(inner, objective):
    rng = np.random.default_rng(3)
    for noise_w in 1e4, 10, 0.1, 1e-4:
        truth = Realization(gaussian(rng, 3, 2), gaussian(rng, 4, 2), gaussian(rng, 3, 4), power_w=1, noise_w=noise_w)
        designer = inner(objective=objective)
        for each in designer, pyirs.ImperfectCSI(designer, nmse_db=-15):
            solution = LinkAdaptation(each, bits=100).solve(truth, 0)
            assert (solution.rates >= 0).all()
            assert (solution.rates <= solution.evaluate(truth).rates).all()


def lost_share(schedule):
    return np.average(
        [each.block_error_rate for each in schedule.solutions], weights=[each.blocks for each in schedule.solutions]
    )


@pytest.mark.parametrize(
    ("inner", "delay", "bler"),
    [(SDMAOptimizer(), 0, 0.1), (pyirs.JointOptimizer(), 1, 0.1), (SDMAOptimizer(), 1, 0.3)],
)
def test_the_outer_loop_holds_the_target(inner, delay, bler):
    rng, gains = np.random.default_rng(0), np.repeat(np.repeat([[9, 2], [2, 9]], 2, 0), 2, 1)
    options, fading = {"stations": [pyirs.StationModel(2, power_w=1)] * 2, "serving": [0, 0, 1, 1]}, gaussian(rng, 4, 4)
    slots = [direct(gains * (fading := 0.95 * fading + 0.31 * gaussian(rng, 4, 4)), **options) for _ in range(300)]
    adaptive = LinkAdaptation(PerCell(inner), bler=bler)
    schedule = pyirs.Scheduled(adaptive, users=2, delay=delay).run(slots, 0, progress=False)
    assert lost_share(schedule) == pytest.approx(bler, abs=0.02)
    assert vars(adaptive) == vars(LinkAdaptation(PerCell(inner), bler=bler))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: LinkAdaptation(SDMAOptimizer(), table=3), "table=3"),
        (lambda: LinkAdaptation(SDMAOptimizer(), bler=10), "bler=10"),
        (lambda: LinkAdaptation(pyirs.WithoutIRS(LinkAdaptation(SDMAOptimizer()))), "twice"),
    ],
)
def test_refusals_name_their_cause(build, message):
    with pytest.raises((ValueError, pyirs.UnsupportedProblemError), match=message):
        build()
