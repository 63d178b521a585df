import numpy as np
from scipy import stats

import pyirs
from pyirs.campaign import batch_plan


def half_width(values):
    return stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


def test_a_point_ends_at_the_first_check_where_all_are_sure(toys, run, fresh):
    changes = {"sweep": {"power_dbm": [10, 30, 50]}, "optimizers": {"a": toys.Even(), "b": toys.Slots()}, "trials": 400}
    stopped, whole = run(stop_within=0.06, **changes), fresh(**changes)
    checks = [32, 40, 50, 62, 77, 96, 120, 150, 187, 233, 291, 363]
    ends = []
    for point in range(3):
        sure = [n for n in checks if all(half_width(whole[name].min_rate[point, :n]) <= 0.06 for name in whole)]
        ends.append(min(sure, default=400))
        for name in whole:
            expected = np.where(np.arange(400) < ends[-1], whole[name].min_rate[point], np.nan)
            np.testing.assert_array_equal(stopped[name].min_rate[point], expected)
    assert 32 == ends[0] < ends[1] < ends[2] == 400
    assert stopped.finished


def test_batches_and_earlier_runs_do_not_move_the_end(toys, run, fresh, path, monkeypatch):
    changes = {"trials": 300, "stop_within": {"sum_rate": 0.25}}
    expected = fresh(**changes)
    monkeypatch.setattr(batch_plan, "BATCH_SECONDS", 0)
    run(trials=7)
    run(trials=300, stop_within={"sum_rate": 0.4})
    toys.assert_same(run(**changes), expected)
    before = path.read_bytes()
    run(**changes)
    assert path.read_bytes() == before
    assert 0 < pyirs.load(path)["even"].count("pending").min() < 268


def test_a_few_feasible_trials_are_not_sure(toys, run):
    results = run(optimizers={"a": toys.Slots(demand=1)}, sweep={"power_dbm": [33]}, trials=60, stop_within=10)
    assert 2 <= results["a"].count("converged") < 32
    assert results["a"].count("pending") == 0
