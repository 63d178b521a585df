from itertools import product

import numpy as np
import pytest

import pyirs
from pyirs import PerCell, Scheduled, SDMAOptimizer, SlowSurface, StationModel, SurfaceModel
from pyirs.model.layout import Layout
from pyirs.optimizers.wrappers.fixed_surfaces import solve_beamformers
from pyirs.system import realization_buffer
from pyirs.testing._design import check_solution

SDMA = SDMAOptimizer()
ACTIVE = pyirs.ActiveModel(4, power_w=100, noise_w=0.1)
KINDS = {
    "passive": SurfaceModel(4, bits=2),
    "star": pyirs.StarModel(4, behind=[False, True, True, False], protocol="coupled"),
    "active": ACTIVE,
    "connected": pyirs.ConnectedModel(4),
    "element": pyirs.ElementModel(4, response=lambda x: 0.9 * np.exp(1j * x), bounds=(0, 5)),
}
CELLS = {"stations": [StationModel(2, power_w=10)] * 2, "serving": [0, 1, 0, 1], "antennas": 4}


def same(first, second):
    return all(np.array_equal(*pair) for pair in zip(first.configuration, second.configuration, strict=True))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("optimizer", "network"),
    [
        (pyirs.JointOptimizer(), {}),
        (Scheduled(pyirs.OMAOptimizer(), users=2, policy="round_robin"), {}),
        (Scheduled(SDMA, users=1), CELLS),
        (PerCell(pyirs.RSMAOptimizer()), CELLS),
    ],
    ids=["NOMA", "scheduled OMA", "scheduled cells", "RSMA per cell"],
)
def test_one_feasible_setting_serves_every_slot(fading, optimizer, network, kind):
    slots = list(fading(6, surfaces=[KINDS[kind], SurfaceModel(4)], **network))
    schedule = SlowSurface(optimizer, training=3).run(slots)
    assert schedule.slots == 6
    for slot, users, solution in zip(slots, schedule.served, schedule.solutions, strict=True):
        check_solution(Layout(slot).select(users=users), solution)
        assert same(solution, schedule.solutions[0])
    assert schedule.min_rate > 0


@pytest.mark.parametrize(("bits", "power_w", "noise_w"), [(1, 10, 1), (2, 3e-4, 7e-2), (1, 43, 6e-5)])
def test_the_setting_is_the_best_of_all_over_the_training_slots(fading, bits, power_w, noise_w):
    slots = list(fading(8, users=1, elements=4, bits=bits, scatter=1.5, power_w=power_w, noise_w=noise_w))
    settings = np.exp(2j * np.pi * np.array(list(product(range(2**bits), repeat=4))) / 2**bits)
    gains = [np.linalg.norm(slot.direct + (slot.reflected * settings) @ slot.incident, axis=1) ** 2 for slot in slots]
    means = np.log2(1 + np.array(gains) * power_w / noise_w).mean(0)
    assert SlowSurface(SDMA, training=8).run(slots).value == pytest.approx(max(means), rel=1e-3)


def test_it_learns_what_the_mean_channel_does_not_show(fading):
    """Each slot turns the reflected link by its own phase, so the mean is 0, but the best beam stays the same."""
    turns = np.exp(2j * np.pi * np.arange(24) / 8)
    slots = fading(24, users=1, elements=32, direct=0, antennas=1, scatter=0.7)
    slots = [slot.replace(reflected=slot.reflected * turn) for slot, turn in zip(slots, turns, strict=True)]
    slow = np.mean([each.value for each in SlowSurface(SDMA, training=16).run(slots).solutions[16:]])
    from_one_slot = np.mean([SDMA.solve(slot.with_phases(SDMA.solve(slots[15]).phases)).value for slot in slots[16:]])
    assert from_one_slot + 0.5 < slow < np.mean([SDMA.solve(slot).value for slot in slots[16:]])


def test_later_slots_do_not_shape_the_setting_but_beams_follow_them(fading):
    early, slow = list(fading(3, users=2)), SlowSurface(SDMA, training=3)
    (later,), (other,) = fading(1, users=2, seed=1), fading(1, users=2, seed=2)
    first, second = slow.run([*early, later]).solutions[3], slow.run([*early, other]).solutions[3]
    assert same(first, second)
    assert first.rates == pytest.approx(SDMA.solve(later.with_phases(first.phases)).rates)


def test_an_amplifier_keeps_its_budget_in_a_slot_that_lights_it_more(fading):
    slots = list(fading(4, users=2, elements=4, surfaces=[ACTIVE]))
    slots[3] = slots[3].replace(incident=slots[3].incident * 10)
    solutions = SlowSurface(pyirs.RSMAOptimizer(), training=3).run(slots).solutions
    gains, last = solutions[0].coefficients, solutions[3]
    streams = np.column_stack([last.beamformers, last.common_beamformer])
    spent_w = np.linalg.norm(gains[:, None] * slots[3].incident @ streams) ** 2 + 0.1 * np.linalg.norm(gains) ** 2
    assert same(last, solutions[0])
    assert spent_w == pytest.approx(100)
    assert last.power_w < 1


def test_only_the_station_that_overloads_an_amplifier_backs_off():
    stations, surface = [StationModel(1, power_w=1)] * 2, pyirs.ActiveModel(1, power_w=12, noise_w=1)
    slot = pyirs.Realization(
        np.eye(2), [[10, 1]], [[1], [0]], stations=stations, serving=[0, 1], surfaces=[surface], noise_w=1
    )
    solution = solve_beamformers(PerCell(SDMA), slot, (np.ones(1, complex),), 0)
    assert abs(solution.beamformers.diagonal()) ** 2 == pytest.approx([0.1, 1])


def test_each_station_trains_its_own_surface(fading):
    surfaces = [SurfaceModel(4, station=1), SurfaceModel(4, station=0)]
    slots = list(fading(4, surfaces=surfaces, **CELLS))
    phases = SlowSurface(PerCell(SDMA), training=4).run(slots).solutions[0].phases
    links = [(slot.direct[::2, :2], slot.incident[4:, :2], slot.reflected[::2, 4:]) for slot in slots]
    alone = SlowSurface(SDMA, training=4).run(pyirs.Realization(*each, power_w=10, noise_w=1) for each in links)
    assert phases[4:] == pytest.approx(alone.solutions[0].phases)


def test_they_nest_either_way(fading):
    outside = SlowSurface(Scheduled(PerCell(SDMA), users=1), training=3).run(fading(6, **CELLS), 0)
    inside = Scheduled(SlowSurface(PerCell(SDMA), training=3), users=1).run(fading(6, **CELLS), 0)
    assert np.array_equal(outside.rates, inside.rates)
    assert [len(users) for users in inside.served] == [2] * 6


def test_baselines_learn_nothing_and_an_estimate_hides_the_truth(fading):
    def run(optimizer, seed=0):
        return SlowSurface(optimizer, training=6).run(fading(6, users=2, elements=32, direct=0.1, seed=seed), 0)

    assert run(pyirs.WithoutIRS(SDMA)).solutions[-1].configuration == ()
    random = run(pyirs.RandomPhases(SDMA))
    assert same(random.solutions[0], run(pyirs.RandomPhases(SDMA), seed=1).solutions[-1])
    blind = run(pyirs.ImperfectCSI(SDMA, nmse_db=30)).solutions[0].phases
    slots = fading(6, users=2, elements=32, direct=0.1)
    assert np.mean([SDMA.solve(slot.with_phases(blind)).value for slot in slots]) < run(SDMA).value - 2


def test_any_optimizer_and_any_channels(fading):
    slots = [slot.replace(cascade=slot.cascade) for slot in fading(6, users=2, antennas=1, elements=32, direct=0.1)]
    closed = pyirs.ClosedFormOptimizer()
    random = SlowSurface(pyirs.RandomPhases(closed), training=1).run(slots, 0)
    assert SlowSurface(closed, training=4).run(slots).value > random.value
    bare = [slot.without_irs() for slot in slots]
    assert SlowSurface(SDMA, training=2).run(bare).rates == pytest.approx(
        np.mean([SDMA.solve(x).rates for x in bare], 0)
    )


def test_training_slots_come_back_whole_from_disk(fading, monkeypatch):
    slow = SlowSurface(SDMA, training=3)
    in_memory = slow.run(fading(4, users=2)).rates
    monkeypatch.setattr(realization_buffer, "IN_MEMORY_BYTES", 1)
    assert np.array_equal(slow.run(fading(4, users=2)).rates, in_memory)


def test_mistakes_are_named(fading):
    with pytest.raises(ValueError, match=r"training=5 .* there are 2"):
        SlowSurface(SDMA, training=5).run(fading(2))
    with pytest.raises(ValueError, match="training=0"):
        SlowSurface(SDMA, training=0)
    with pytest.raises(pyirs.UnsupportedProblemError, match="dynamic=False"):
        SlowSurface(Scheduled(pyirs.OMAOptimizer(dynamic=True), users=1), training=1)
