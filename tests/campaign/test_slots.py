"""Drops of many slots as trials."""

import weakref

import numpy as np
import pytest

import pyirs
from pyirs.campaign import progress
from pyirs.campaign.trials import worker
from pyirs.campaign.trials.generators import channel_rng


def network(power_dbm=10, speed=None):
    scene = pyirs.presets.paper(power_dbm, users=3, elements=4)
    scene.user_speed_mps = speed
    return scene


@pytest.fixture
def study(toys):
    turns = pyirs.Scheduled(pyirs.SDMAOptimizer(), users=1, policy="round_robin")
    return {"network": network, "optimizers": {"all": toys.Even(), "turns": turns}, "slots": 6, "trials": 3}


@pytest.mark.parametrize("speed", [None, 3])
def test_throughput_is_the_mean_over_the_same_slots_for_all(toys, run, study, speed):
    study |= {"network": network(speed=speed), "sweep": {}}
    study["optimizers"]["all"] = pyirs.JointOptimizer()
    results, rng = run(**study), channel_rng(7, 2)
    drop = network(speed=speed).drop(rng)
    slots = [drop.draw(rng) for _ in range(6)]
    solutions = [pyirs.JointOptimizer().solve(slot) for slot in slots]
    np.testing.assert_allclose(results["all"].rates[2], np.mean([each.rates for each in solutions], 0))
    assert results["all"].value[2] == pytest.approx(np.mean([each.value for each in solutions]))
    np.testing.assert_allclose(results["turns"].rates[2], study["optimizers"]["turns"].run(slots).rates)
    scenario = toys.scenario(**study)
    np.testing.assert_array_equal([each.direct for each in scenario.draw_slots(2)], [each.direct for each in slots])
    np.testing.assert_array_equal(scenario.solve("turns", 2).rates, results["turns"].rates[2])
    assert "User throughput" in results.plot_cdf("user_rates").get_xlabel()
    assert "over 3 drops of 6 slots" in results.table("edge_rate")


def test_drops_resume_and_grow_but_keep_their_slots_and_speed(toys, run, fresh, path, study):
    run(**study | {"trials": 2, "sweep": {"power_dbm": [30]}})
    run(**study)
    toys.assert_same(pyirs.load(path), fresh(**study))
    assert pyirs.load(path).slots == 6
    for change, message in [
        ({"slots": 7}, "slots was 6 and is now 7"),
        ({"network": lambda power_dbm: network(power_dbm, speed=1)}, "direct channels differ"),
        ({"optimizers": {"turns": pyirs.Scheduled(pyirs.SDMAOptimizer(), users=2)}}, "users was 1 and is now 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            run(**study | change)


def test_slots_are_not_kept(toys, run, study):
    alive, most = weakref.WeakSet(), []

    class Watching(toys.Even):
        def solve(self, realization, rng=None):
            alive.add(realization)
            most.append(len(alive))
            return super().solve(realization, rng)

    run(**study | {"optimizers": {"a": Watching()}, "slots": 50, "trials": 1})
    assert len(most) == 100
    assert max(most) <= 2


@pytest.mark.parametrize("workers", [1, 2])
def test_the_bar_moves_within_a_drop(toys, run, study, tmp_path, monkeypatch, workers):
    counts, add = [], progress.Bar.add_slots
    monkeypatch.setattr(progress.Bar, "add_slots", lambda bar, count: add(bar, count) or counts.append(count))
    slow = toys.Logged(tmp_path / "log", pause=worker._REPORT_SECONDS / 2)
    run(workers, **study | {"optimizers": {"a": slow}, "slots": 7, "trials": 1, "sweep": {}})
    assert 0 < max(counts) < 7


def test_what_cannot_go_with_slots_is_refused_by_name(toys, run, study):
    for change, message in [
        ({"slots": None}, r"is a Scheduled, which works on many slots: give Scenario\(slots="),
        ({"slots": 0}, "slots=0"),
        ({"store": "designs"}, "cannot be kept for every slot"),
        ({"network": toys.Fading}, "a Fading has no drop"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            run(**study | change)
