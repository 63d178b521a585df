"""Functions that edit and return a shared object must give what functions that build anew give."""

import functools
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import pyirs
from pyirs.campaign import batch_plan

POWERS = {"sweep": {"power_dbm": [20, 30, 40]}, "trials": 40}


@pytest.mark.parametrize("pool", ["here", "processes", "threads"])
def test_a_shared_network_and_a_shared_optimizer(toys, run, fresh, pool, monkeypatch):
    monkeypatch.setattr(batch_plan, "BATCH_SECONDS", 0.002)
    network, even, levels = toys.Fading(), toys.Even(), {}

    class Reading(toys.Even):
        def solve(self, realization, rng=None):
            time.sleep(1e-4)  # lets another thread in
            return toys.Even(levels["share"]).solve(realization, rng)

    def edited(power_dbm):
        network.options["power_w"], levels["share"] = 10 ** (power_dbm / 10 - 3), power_dbm / 50
        return network

    def shared(scale, power_dbm):
        even.share = power_dbm / scale
        return even

    def anew(scale, power_dbm):
        return toys.Even(power_dbm / scale)

    def optimizers(make):
        return {"a": functools.partial(make, 40), "b": functools.partial(make, 80)}

    expected = fresh(optimizers=optimizers(anew) | {"fixed": toys.Even(), "c": functools.partial(anew, 50)}, **POWERS)
    with ThreadPoolExecutor(3) as threads:
        how = {"here": {}, "processes": {"workers": 2}, "threads": {"workers": None, "executor": threads}}[pool]
        results = run(network=edited, optimizers=optimizers(shared) | {"fixed": even, "c": Reading()}, **POWERS, **how)
    toys.assert_same(results, expected)


def test_a_shared_surface_in_a_new_network(fresh):
    panel = pyirs.IRS((35, 35, 10), array=pyirs.URA(2, 4))

    def around(surface, x):
        surface.position = (x, 35, 10)
        return pyirs.Network(pyirs.BaseStation((0, 0, 10)), surfaces=[surface], users=[pyirs.User((33, 24, 1.5))])

    study = {"sweep": {"x": [0, 35, 100]}, "trials": 40}
    shared = fresh(network=lambda x: around(panel, x), **study)
    anew = fresh(network=lambda x: around(pyirs.IRS((1, 1, 1), array=pyirs.URA(2, 4)), x), **study)
    assert shared["even"].min_rate.tolist() == anew["even"].min_rate.tolist()


def test_a_fixed_optimizer_keeps_its_cache_unless_the_networks_function_edits_it(toys, run):
    class Caching(toys.Even):
        def solve(self, realization, rng=None):
            self.cache = getattr(self, "cache", None) or fills.append(1) or "full"
            return super().solve(realization, rng)

    def network(power_dbm):
        edited.share = power_dbm / 40
        return toys.Fading(30)

    fills, edited = [], toys.Even()
    results = run(network=network, optimizers={"caching": Caching(), "edited": edited}, **POWERS)
    assert len(fills) == 1
    assert results["edited"].mean("power_w").value == pytest.approx([0.5, 0.75, 1])


def test_a_point_that_is_slow_to_build_is_not_built_for_every_batch(toys, run, monkeypatch):
    monkeypatch.setattr(batch_plan, "BATCH_SECONDS", 0)  # a batch for each trial
    calls = []

    def slow(power_dbm):
        calls.append(time.sleep(0.005))
        return toys.Fading(power_dbm)

    run(network=slow, **POWERS)
    assert len(calls) == 3 + 1 + 3  # looked at, the first once more, and run


def test_a_function_whose_edits_add_up_is_a_warning(toys, run):
    network = toys.Fading()

    def louder(power_dbm):
        network.options["power_w"] *= 2
        return network

    with pytest.warns(pyirs.LikelyMistakeWarning, match="another scene at power_dbm=30 when it was called again"):
        run(network=louder)
