import pickle
import weakref
from itertools import combinations

import numpy as np
import pytest
from scipy.integrate import quad

import pyirs
from pyirs import JointOptimizer, PerCell, RandomPhases, Scheduled, SDMAOptimizer, SlowSurface, StationModel, WithoutIRS
from pyirs.model.layout import Layout
from pyirs.system import base

POLICIES = ["proportional_fair", "round_robin", "max_rate"]
SUM = SDMAOptimizer(objective=pyirs.SumRate())


def gaussian(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def listed(schedule):
    return [users.tolist() for users in schedule.served]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("antennas", "power_w", "noise_w", "window"), [(1, 1, 1, 20), (3, 37, [2e3, 9e1, 4e2, 7e3], 7), (2, 4e-5, 3e-8, 55)]
)
def test_one_user_a_slot_follows_the_textbook_rule(direct_only, policy, antennas, power_w, noise_w, window):
    channels = gaussian(0, 120, 4, antennas) * [[1], [2], [4], [8]]
    offers, means, expected = np.log2(1 + (abs(channels) ** 2).sum(2) * power_w / np.array(noise_w)), np.zeros(4), []
    for slot, offer in enumerate(offers):
        choices = {"proportional_fair": np.argmax(offer / (means + 1e-99)), "max_rate": offer.argmax()}
        expected.append(offer * (np.arange(4) == choices.get(policy, slot % 4)))
        means += (expected[-1] - means) / window
    slots = (direct_only(each, power_w=power_w, noise_w=noise_w) for each in channels)
    schedule = Scheduled(SDMAOptimizer(), users=1, policy=policy, window=window).run(slots)
    assert listed(schedule) == [np.flatnonzero(rates).tolist() for rates in expected]
    assert schedule.rates == pytest.approx(np.mean(expected, 0))
    assert (schedule.min_rate, schedule.sum_rate) == pytest.approx((schedule.rates.min(), schedule.rates.sum()))
    assert (schedule.slots, schedule.status) == (120, "converged")
    assert (schedule.power_w, schedule.value) == pytest.approx((power_w, schedule.sum_rate))


@pytest.mark.parametrize(("users", "snr_db"), [(3, -7), (6, 13)])
def test_the_max_rate_policy_has_the_multiuser_diversity_of_rayleigh_fading(direct_only, users, snr_db):
    """The best of K exponential gains has the distribution function (1 - exp(-x))^K."""
    snr, slots = 10 ** (snr_db / 10), 600
    exact = quad(lambda x: (1 - (1 - np.exp(-x)) ** users) * snr / (1 + snr * x), 0, 60)[0] / np.log(2)
    channels = gaussian(3, slots, users, 1) * np.sqrt(3e-11 / 2)
    draws = (direct_only(each, power_w=0.7, noise_w=0.7 * 3e-11 / snr) for each in channels)
    schedule = Scheduled(SDMAOptimizer(), users=1, policy="max_rate").run(draws, progress=False)
    error = np.std([solution.sum_rate for solution in schedule.solutions]) / np.sqrt(slots)
    assert schedule.sum_rate == pytest.approx(exact, abs=3 * error)


@pytest.mark.parametrize("optimizer", [SDMAOptimizer(), SUM], ids=["max-min", "sum"])
@pytest.mark.parametrize("policy", POLICIES)
def test_users_in_one_direction_are_not_put_together(direct_only, policy, optimizer):
    twins = np.array([[30, 0], [30, 1], [0, 20], [1, 20]])
    slots = [direct_only(twins + 0.1 * gaussian(seed, 4, 2)) for seed in range(8)]
    for first, second in listed(Scheduled(optimizer, users=2, policy=policy).run(slots)):
        assert first < 2 <= second


@pytest.mark.parametrize("elements", [0, 8])
@pytest.mark.parametrize("optimizer", [SDMAOptimizer(), SUM, pyirs.RSMAOptimizer()], ids=["max-min", "sum", "rsma"])
def test_the_group_is_nearly_the_best_of_all_groups(fading, optimizer, elements):
    slots = list(fading(4, users=5, elements=elements, scatter=3, direct=0.5))
    groups = [*combinations(range(5), 1), *combinations(range(5), 2)]
    best = [max(optimizer.solve(Layout(slot).select(users=group)).sum_rate for group in groups) for slot in slots]
    assert Scheduled(optimizer, users=2, policy="max_rate").run(slots).sum_rate > 0.95 * np.mean(best)


def test_one_antenna_is_shared_under_noma_but_not_under_sdma(direct_only):
    slots = [direct_only([[30], [3], [20], [5]])] * 4
    sizes = {
        type(optimizer): {len(users) for users in Scheduled(optimizer, users=2, policy="round_robin").run(slots).served}
        for optimizer in (JointOptimizer(), SDMAOptimizer(), pyirs.OMAOptimizer())
    }
    assert sizes == {JointOptimizer: {2}, SDMAOptimizer: {1}, pyirs.OMAOptimizer: {2}}


def test_round_robin_keeps_turns_even_and_saves_none_up(direct_only):
    channels = 10 * gaussian(1, 40, 5, 4)
    channels[:20, 4] = 0
    served = Scheduled(SDMAOptimizer(), users=2, policy="round_robin").run(map(direct_only, channels)).served
    assert np.bincount(np.concatenate(served[:20]), minlength=5).tolist() == [10, 10, 10, 10, 0]
    assert np.abs(np.bincount(np.concatenate(served[20:])) - 8).max() <= 1


@pytest.mark.parametrize("policy", POLICIES)
def test_hard_channels(direct_only, policy):
    scheduled = Scheduled(SDMAOptimizer(), users=3, policy=policy)
    channels = np.array([[1e4, 1e4], [1e4, 1e4], [0, 0], [1e-4, -1e-4]])
    schedule = scheduled.run([direct_only(channels)] * 6)
    assert all(2 not in users and users[:2] != [0, 1] for users in listed(schedule))
    assert (schedule.rates[3] > 0) == (policy != "max_rate")
    assert scheduled.run([direct_only(channels * 1e-6, noise_w=1e-12)] * 6).sum_rate == pytest.approx(schedule.sum_rate)
    assert scheduled.run([direct_only(channels * 0)] * 2).sum_rate == 0


def test_the_choice_counts_on_the_surface_only_if_the_optimizer_does():
    reflected = [np.zeros(16), np.exp(1j * np.arange(16) ** 2)]
    slot = pyirs.Realization([[10], [1]], np.ones((16, 1)), reflected, power_w=1, noise_w=1)
    for each in slot, slot.replace(cascade=slot.cascade):
        assert listed(Scheduled(SUM, users=1, policy="max_rate").run([each])) == [[1]]
        assert listed(Scheduled(WithoutIRS(SUM), users=1, policy="max_rate").run([each])) == [[0]]


def test_the_choice_sees_the_random_phases(fading):
    slots = list(fading(10, direct=0))
    for each in slots, [slot.replace(cascade=slot.cascade) for slot in slots]:
        schedule = Scheduled(RandomPhases(SUM), users=1, policy="max_rate").run(each, rng=0)
        for slot, users, solution in zip(slots, schedule.served, schedule.solutions, strict=True):
            assert users == np.linalg.norm(slot.combined(solution.phases), axis=1).argmax()


def test_weights_and_demands_follow_the_chosen_users(fading):
    demands = np.array([0.5, 1, 1.5, 2])
    schedule = Scheduled(WithoutIRS(SDMAOptimizer(objective=pyirs.MinPower(demands))), users=2).run(fading(8))
    for users, solution in zip(schedule.served, schedule.solutions, strict=True):
        assert solution.rates == pytest.approx(demands[users], rel=1e-3)
    assert schedule.min_rate > 0

    weights = np.array([1, 0, 3, 2])
    schedule = Scheduled(SDMAOptimizer(objective=pyirs.SumRate(weights=weights)), users=2).run(fading(8))
    for users, solution in zip(schedule.served, schedule.solutions, strict=True):
        assert solution.value == pytest.approx(solution.rates @ weights[users])
        assert 1 not in users
    with pytest.raises(ValueError, match="each of the 5 users"):
        Scheduled(SDMAOptimizer(objective=pyirs.SumRate(weights=weights)), users=2).run(fading(1, users=5))


def test_an_optimizer_that_needs_two_users_gets_two(fading):
    schedule = Scheduled(pyirs.ClosedFormOptimizer(), users=2, policy="max_rate").run(fading(3, antennas=1))
    assert [len(users) for users in schedule.served] == [2, 2, 2]


def test_each_cell_has_its_own_users_and_hears_the_others(direct_only):
    stations, serving = [StationModel(antennas, power_w=10) for antennas in (2, 1, 3)], np.array([0, 2, 0, 2, 2, 0])
    slots = [direct_only(gaussian(seed, 6, 6), stations=stations, serving=serving) for seed in range(12)]
    schedule = Scheduled(PerCell(SDMAOptimizer()), users=2).run(slots)
    for slot, users, solution in zip(slots, schedule.served, schedule.solutions, strict=True):
        assert set(np.bincount(serving[users])[[0, 2]]) <= {1, 2}
        received = abs(slot.direct[users] @ solution.beamformers) ** 2
        assert solution.rates == pytest.approx(-np.log2(1 - received.diagonal() / (1 + received.sum(1))))
    assert schedule.min_rate > 0


def test_a_user_whom_another_station_drowns_is_passed_over(direct_only):
    slot = direct_only([[10, 30], [5, 0], [0, 5]], stations=[StationModel(1, power_w=1)] * 2, serving=[0, 0, 1])
    assert listed(Scheduled(PerCell(SUM), users=1, policy="max_rate").run([slot])) == [[1, 2]]


@pytest.mark.parametrize("wrap", [lambda policy: policy, lambda policy: SlowSurface(policy, training=4)])
def test_slots_are_streamed_and_runs_repeat(fading, wrap):
    alive = weakref.WeakSet()

    def slots():
        for slot in fading(12):
            assert len(alive) <= 3
            alive.add(slot)
            yield slot

    policy = pickle.loads(pickle.dumps(wrap(Scheduled(RandomPhases(SDMAOptimizer()), users=2))))
    light, whole = policy.run(slots(), 0, keep=False), policy.run(slots(), 0)
    assert (light.served, light.solutions) == (None, None)
    assert np.array_equal(light.rates, whole.rates)
    assert not np.array_equal(light.rates, policy.run(slots(), 1).rates)
    assert np.array_equal(pickle.loads(pickle.dumps(whole)).rates, whole.rates)


def test_only_a_long_run_shows_progress(fading, capsys, monkeypatch):
    scheduled, slots = Scheduled(SDMAOptimizer(), users=1), list(fading(3))
    monkeypatch.setattr(base, "QUIET_SECONDS", 1000)
    scheduled.run(slots)
    monkeypatch.setattr(base, "QUIET_SECONDS", 0)
    scheduled.run(slots, progress=False)
    assert capsys.readouterr().err == ""
    scheduled.run(slots)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"users": 0}, "users=0"),
        ({"users": 1.5}, "users=1.5"),
        ({"users": 1, "policy": "fair"}, "policy='fair'"),
        ({"users": 1, "window": 0.5}, "window=0.5"),
        ({"users": 1, "optimizer": SDMAOptimizer}, "give an instance"),
        ({"users": 1, "optimizer": Scheduled(SUM, users=1)}, "twice"),
        ({"users": 1, "optimizer": SlowSurface(Scheduled(SUM, users=1), training=1)}, "twice"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Scheduled(**{"optimizer": SUM, **options})


def test_bad_slots_are_named(fading):
    scheduled, (slot,) = Scheduled(SUM, users=1), fading(1)
    for slots, message in [
        (slot, "one Realization per slot"),
        ([], "is empty"),
        ([slot, "draw"], "slot 1 is a str"),
        ([slot, *fading(1, users=3)], "slot 1 has users 3"),
        ([slot, *fading(1, elements=3)], "slot 1 has surfaces"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            scheduled.run(slots)
    with pytest.raises(TypeError, match="rng='x'"):
        scheduled.run([slot], "x")
    with pytest.raises(TypeError, match=r"Scheduled\(PerCell"):
        PerCell(scheduled)
