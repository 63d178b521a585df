"""Scheduling with several antennas, the uplink, subcarriers and old channels."""

import numpy as np
import pytest

import pyirs
from pyirs import JointOptimizer, OMAOptimizer, PerCell, Scheduled, SDMAOptimizer, SlowSurface, StationModel
from pyirs.system.rate_forecast import RateForecast
from pyirs.system.scheduler_channels import SchedulerChannels

SUM = SDMAOptimizer(objective=pyirs.SumRate())
FAIR = SDMAOptimizer(objective=pyirs.ProportionalFair())


def gaussian(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def band(direct, **options):
    options = {"noise_w": 1, **({} if "stations" in options else {"power_w": 10}), **options}
    return pyirs.Wideband(direct, direct[:, :0], direct[..., :0], **options)


def sent(schedule, slot, users):
    """(F, K) who has power on each subcarrier."""
    solution = schedule.solutions[slot]
    return solution.beamformers.any(1) @ (schedule.served[slot][solution.streams][:, None] == np.arange(users))


def test_a_user_with_two_antennas_is_valued_at_its_capacity(direct_only):
    slot = direct_only([[9, 0], [0, 9], [20, 0]], user_antennas=[2, 1])
    for each in slot, slot.uplink(power_w=1):
        schedule = Scheduled(SUM, users=1, policy="max_rate").run([each])
        assert schedule.rates == pytest.approx([2 * np.log2(1 + 81 / 2), 0], rel=1e-4)


def test_in_the_uplink_a_users_own_budget_counts(direct_only):
    slot = direct_only([[2.0], [1.0]])
    policy = Scheduled(SUM, users=1, policy="max_rate")
    assert policy.run([slot]).served[0].tolist() == [0]
    assert policy.run([slot.uplink(power_w=[1, 7])]).rates == pytest.approx([0, 3], rel=1e-6)


def test_the_uplink_forecast_is_that_of_mmse_with_and_without_cancellation():
    rows = gaussian(0, 3, 4) * 3
    modes = SchedulerChannels(rows[:, None], 0 * rows[:, None]).modes(1)[None]

    def log_det(users):
        return np.linalg.slogdet(np.eye(4) + rows[users].conj().T @ rows[users])[1] / np.log(2)

    linear = RateForecast(split="even", uplink=True).rates(modes, np.ones((1, 3)))[0]
    assert linear == pytest.approx([log_det([0, 1, 2]) - log_det(rest) for rest in ([1, 2], [0, 2], [0, 1])])
    cancelling = RateForecast(False, np.inf, "even", True).rates(modes, np.ones((1, 3)))[0]
    weakest = np.linalg.norm(rows, axis=1).argmin()
    assert (cancelling.sum(), cancelling[weakest]) == pytest.approx((log_det([0, 1, 2]), log_det([weakest])))


@pytest.mark.parametrize("subband", [1, 2, 4])
def test_each_group_of_subcarriers_goes_to_its_best_user(subband):
    direct = 30 * gaussian(1, 6, 5, 1)
    schedule = Scheduled(SUM, users=1, policy="max_rate", subband=subband).run([band(direct, bandwidth_hz=2e6)])
    rates = np.log2(1 + 10 * abs(direct[..., 0]) ** 2)
    best = np.add.reduceat(rates, range(0, 6, subband)).argmax(1).repeat(subband)[:6]
    assert np.array_equal(sent(schedule, 0, 5), best[:, None] == np.arange(5))
    assert schedule.rates_mbps == pytest.approx(2 * schedule.rates)


@pytest.mark.parametrize("policy", ["proportional_fair", "round_robin"])
def test_a_fair_policy_shares_the_band_within_one_slot_and_heeds_an_assignment(policy):
    flat = band(np.ones((6, 1, 1)) * [[3], [2], [1]])
    assert sent(Scheduled(FAIR, users=1, policy=policy).run([flat]), 0, 3).sum(0).tolist() == [2, 2, 2]
    allowed = np.arange(6)[:, None] >= [0, 5, 6]
    used = sent(Scheduled(FAIR, users=1, policy=policy).run([flat.assigned(allowed)]), 0, 3)
    assert used.sum(0).tolist() == [5, 1, 0]


def test_with_a_delay_the_old_design_meets_the_present_channels(fading):
    slots = list(fading(5))
    fresh, late = (Scheduled(SUM, users=2, policy="max_rate", delay=delay).run(slots) for delay in (0, 2))
    for slot, old in enumerate([0, 0, 0, 1, 2]):
        users, design = fresh.served[old], fresh.solutions[old]
        heard = abs(slots[slot].combined(design.phases)[users] @ design.beamformers) ** 2
        own = heard.diagonal()
        assert late.served[slot].tolist() == users.tolist()
        assert late.solutions[slot].rates == pytest.approx(np.log2(1 + own / (1 + heard.sum(1) - own)))


def test_the_training_slots_can_be_left_out(fading):
    slots = list(fading(5, users=2))
    counted, apart = (SlowSurface(SUM, training=3, count_training=flag).run(slots, 0) for flag in (True, False))
    assert apart.slots == 2
    assert apart.rates == pytest.approx(np.mean([each.rates for each in counted.solutions[3:]], 0))
    with pytest.raises(ValueError, match="leaves no slot"):
        SlowSurface(SUM, training=5, count_training=False).run(slots)


def test_slots_must_keep_their_direction(direct_only):
    slot = direct_only([[1.0]])
    with pytest.raises(ValueError, match="slot 1 has direction uplink"):
        Scheduled(SUM, users=1).run([slot, slot.uplink(power_w=1)])


@pytest.mark.parametrize("uplink", [False, True])
@pytest.mark.parametrize("optimizer", [JointOptimizer(), OMAOptimizer(), SDMAOptimizer()], ids=repr)
def test_cells_that_do_not_hear_each_other_get_their_own_rates(optimizer, uplink):
    serving, counts, budgets_w = np.array([1, 0, 1]), np.array([2, 1, 1]), np.array([1, 2, 3])
    rows, antennas = serving.repeat(counts), np.array([0, 0, 1, 1])
    direct = gaussian(2, 2, 4, 4) * (rows[:, None] == antennas)
    whole = band(direct, stations=[StationModel(2, power_w=10)] * 2, serving=serving, user_antennas=counts)
    joined = PerCell(optimizer).solve(whole.uplink(power_w=budgets_w) if uplink else whole)
    for cell in 0, 1:
        own = band(direct[:, rows == cell][..., antennas == cell], user_antennas=counts[serving == cell])
        alone = optimizer.solve(own.uplink(power_w=budgets_w[serving == cell]) if uplink else own)
        assert joined.rates[serving == cell] == pytest.approx(alone.rates)


@pytest.mark.parametrize("uplink", [False, True])
def test_a_slow_surface_learns_what_stays_across_a_band(uplink):
    steady = gaussian(3, 16, 2), gaussian(4, 4, 16)

    def slot(seed):
        hops = (each + 0.3 * gaussian([seed, index], 2, *each.shape) for index, each in enumerate(steady))
        downlink = pyirs.Wideband(np.zeros((2, 4, 2)), *hops, power_w=1e-3, noise_w=1, user_antennas=[2, 2])
        return downlink.uplink(power_w=1e-3) if uplink else downlink

    def throughput(optimizer):
        policy = SlowSurface(Scheduled(optimizer, users=1, policy="max_rate"), training=3, count_training=False)
        return policy.run(map(slot, range(6)), 0).sum_rate

    assert throughput(SUM) > 1.5 * throughput(pyirs.RandomPhases(SUM))


def test_fairness_follows_the_bits_that_arrive_and_nobody_out_of_reach_takes_the_cell(direct_only):
    def turns(snrs_db, optimizer):
        slot = direct_only(10 ** (np.array(snrs_db)[:, None] / 20))
        return np.bincount(np.concatenate(Scheduled(optimizer, users=1).run([slot] * 60).served)) / 60

    coded = pyirs.LinkAdaptation(SUM)
    assert turns([30, 60], SUM) == pytest.approx([0.5, 0.5], abs=0.02)
    assert turns([30, 60], coded) == pytest.approx([1 / 3, 2 / 3], abs=0.02)  # both are held to the highest MCS
    assert turns([-40, 10], coded)[0] < 0.5


def test_a_schedule_counts_the_blocks_that_are_lost(fading):
    slots, coded = list(fading(6)), pyirs.LinkAdaptation(SUM)
    fresh, late = (Scheduled(coded, users=2, delay=delay).run(slots) for delay in (0, 1))
    rates, blocks = np.array([(each.block_error_rate, each.blocks) for each in late.solutions]).T
    assert late.block_error_rate == pytest.approx(np.average(rates, weights=blocks))
    assert late.block_error_rate > 2 * fresh.block_error_rate
    assert Scheduled(SUM, users=2).run(slots).block_error_rate is None


def test_a_slow_surface_is_trained_on_what_each_cells_pilots_show(fading):
    cells = {"stations": [StationModel(1, power_w=10)] * 2, "serving": [0, 1]}
    slots = list(
        fading(
            3, users=2, direct=0.1, scatter=0.1, surfaces=[pyirs.SurfaceModel(4, station=b) for b in (0, 1)], **cells
        )
    )
    apart = np.eye(2).repeat(4, 0)  # or the other surface, which follows the same patterns, would be heard too
    slots = [slot.replace(incident=slot.incident * apart) for slot in slots]

    def phases(optimizer):
        return np.exp(1j * SlowSurface(optimizer, training=2).run(slots, 0).solutions[-1].phases)

    loud, faint = (pyirs.Pilots(PerCell(SUM), power_dbm=dbm, coherence=1e6, reuse=2) for dbm in (120, -20))
    known = phases(PerCell(SUM))
    assert abs(phases(loud) - known).max() < 0.05
    assert abs(phases(faint) - known).max() > 0.5
