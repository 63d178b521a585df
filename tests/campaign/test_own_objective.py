"""A CustomObjective with idle users and probes, through a campaign."""

import csv

import numpy as np
import pytest

import pyirs


def harvested_w(design):
    return design.received_w[2].sum()


def study(toys, function=harvested_w, most_w=8.0, **changes):
    constraints = [lambda design: most_w - design.power_w]
    objective = pyirs.CustomObjective(function, constraints, min_rate=0.2, idle=[2], probes=1)
    optimizers = {"a": pyirs.SDMAOptimizer(objective=objective)}
    network = toys.Fading(users=3, antennas=2, elements=2)
    arguments = {"network": network, "sweep": {}, "optimizers": optimizers, "trials": 2}
    return arguments | {"store": ["designs", "channels"]} | changes


def test_it_is_stored_whole_and_idle_users_do_not_count(toys, run, path, tmp_path):
    run(**study(toys))
    run(**study(toys, metrics={"again": lambda solution: solution.value}))
    results = pyirs.load(path)
    trials, design = results["a"], results.design("a", 1)
    assert design["streams"][-1] == -1
    solution = pyirs.SDMASolution(results.realization(1), **design)
    np.testing.assert_allclose(solution.rates, trials.rates[1])
    heard = results.realization(1).combined(design["phases"])[2] @ design["beamformers"]
    assert (abs(heard) ** 2).sum() == pytest.approx(trials.value[1]) == trials.metrics["again"][1]
    served = trials.rates[:, :2]
    assert served.min() > 0.199
    np.testing.assert_allclose(trials.min_rate, served.min(1))
    np.testing.assert_allclose([trials.mean_rate().value, trials.worst_rate().value], [served.mean(), served.min()])
    np.testing.assert_allclose(trials.fairness, served.sum(1) ** 2 / 2 / (served**2).sum(1))
    assert results.table("value").startswith("Harvested (W)")
    results.export(tmp_path / "a.csv")
    assert next(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))["idle"] == "2"

    with pytest.raises(ValueError, match=r"constraints\[0\].*most_w.* was 8.0 and is now 5.0"):
        run(**study(toys, most_w=5.0))
    with pytest.raises(ValueError, match=r"objective\.function"):
        run(**study(toys, function=lambda design: design.received_w[1].sum()))
