import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pyirs
from pyirs.results import statistics


@pytest.fixture
def mixed(toys, fresh):
    return fresh(optimizers={"flaky": toys.Flaky(), "slots": toys.Slots(demand=0.8)}, trials=60)


def test_means_leave_out_infeasible_and_failed_trials(mixed):
    for name, left_out in [("flaky", "failed"), ("slots", "infeasible")]:
        trials = mixed[name]
        counted = trials.min_rate[1][trials.status[1] == "converged"]
        mean = trials.mean()
        assert mean.count[1] == len(counted) == 60 - trials.count(left_out)[1] < 60
        interval = stats.t.interval(0.95, len(counted) - 1, counted.mean(), stats.sem(counted))
        np.testing.assert_allclose([mean.value[1], mean.low[1], mean.high[1]], [counted.mean(), *interval])
        assert f"{counted.mean():.3f} ± {interval[1] - counted.mean():.3f} ({60 - len(counted)} {left_out})" in (
            mixed.table()
        )
        assert trials.percentile(10).value[1] == pytest.approx(np.percentile(counted, 10))


def test_shares_and_outage_count_infeasible_trials(mixed):
    slots = mixed["slots"]
    feasible = (slots.min_rate >= 0.8).mean(-1)
    np.testing.assert_allclose(slots.feasible_share().value, feasible)
    np.testing.assert_allclose(slots.outage(0.1).value, 1 - feasible)
    np.testing.assert_array_equal(mixed["flaky"].outage(0.1).count, mixed["flaky"].count("converged"))
    assert f"{feasible[1]:.3f} [" in mixed.table("feasible")


def test_a_design_that_just_meets_a_rate_is_not_in_outage(fresh):
    exact = pyirs.Realization([[1]], np.empty((0, 1)), np.empty((1, 0)), power_w=3 - 1e-10, noise_w=1)
    trials = fresh(network=[exact], sweep={}, trials=1)["even"]
    assert (trials.outage(2).value, trials.outage(2.001).value) == (0, 1)


def test_one_rayleigh_users_outage_matches_its_closed_form(toys, fresh):
    trials = fresh(network=lambda power_dbm: toys.Fading(power_dbm, users=1, elements=0), trials=3000)["even"]
    snr = np.array([1, 10])
    for estimate, truth in [
        (trials.outage(1.5), 1 - np.exp(-(2**1.5 - 1) / snr)),
        (trials.outage_rate(0.1), np.log2(1 - snr * np.log(0.9))),
        (trials.percentile(50), np.log2(1 + snr * np.log(2))),
    ]:
        assert (np.abs(estimate.value - truth) < estimate.high - estimate.low).all()
        assert (estimate.high - estimate.low < 0.3 * truth).all()
    rate = trials.outage_rate(0.1).value[0]
    assert trials.outage(rate).value[0] <= 0.1 < trials.outage(rate * 1.00001).value[0]


@given(st.integers(1, 500), st.floats(0, 1))
def test_binomial_intervals_match_scipy(count, share):
    hits = round(count * share)
    estimate = statistics.share(hits, count)
    np.testing.assert_allclose([estimate.low, estimate.high], stats.binomtest(hits, count).proportion_ci(), atol=1e-9)


def test_intervals_cover_the_truth_19_times_in_20():
    rng = np.random.default_rng(0)
    shared = rng.normal(4, 1, (2000, 150))
    better = 1.5 * shared + rng.normal(0, 0.3, shared.shape)
    for estimate, truth, most in [
        (statistics.paired_gain(better, shared, relative=True), 0.5, 0.965),
        (statistics.paired_gain(better, shared, relative=False), 2, 0.965),
        (statistics.quantile(shared, 0.2, interpolate=True), stats.norm.ppf(0.2, 4), 0.98),
    ]:
        assert 0.935 < ((estimate.low <= truth) & (truth <= estimate.high)).mean() < most


def test_too_few_trials_give_nan_without_a_warning():
    values = np.array([[np.nan, np.nan], [1, np.nan]])
    for estimate in [statistics.mean(values), statistics.quantile(values, 0.5, interpolate=True)]:
        np.testing.assert_array_equal([estimate.value, estimate.high], [[np.nan, 1], [np.nan, np.nan]])
    assert np.isnan(statistics.share(np.int64(0), np.int64(0)).high)


def test_gains_pair_the_trials_that_both_have(toys, fresh):
    results = fresh(optimizers={"a": toys.Flaky(), "b": toys.Even(0.5)}, trials={"a": 20, "b": 40})
    both = results["a"].status[0] == "converged"
    a, b = results["a"].sum_rate[0, both], results["b"].sum_rate[0, :20][both]
    assert results.gain("a", "b", "sum_rate").value[0] == pytest.approx(a.mean() / b.mean() - 1)
    gain = results.select(power_dbm=30).gain("a", "b", "sum_rate", relative=False)
    np.testing.assert_allclose([gain.low, gain.high], stats.ttest_rel(a, b).confidence_interval())
    assert gain.count == both.sum()


def test_fairness_and_other_metrics(toys, fresh):
    trials = fresh(sweep={"users": [1, 3]})["even"]
    rates = trials.rates[1]
    np.testing.assert_allclose(trials.fairness, [np.ones(12), rates.sum(1) ** 2 / (3 * (rates**2).sum(1))])
    np.testing.assert_allclose(trials.mean("rates").value[1], rates.mean(0))
    np.testing.assert_allclose(trials.mean(lambda t: t.sum_rate / t.num_users).value[1], rates.mean())
    with pytest.raises(ValueError, match="one number per trial"):
        trials.mean(lambda t: 1.0)
    with pytest.raises(ValueError, match="metric='rate' is unknown"):
        trials.mean("rate")


def test_select(toys, fresh):
    sweep = {"users": [1, 3], "bits": [None, 2], "gain": np.arange(0.1, 0.35, 0.1)}
    results = fresh(sweep=sweep, optimizers={"a": toys.Flaky(0), "b": toys.Even()})
    part = results.select("a", gain=0.3, bits=[2, None], users=1)
    assert (part.optimizers, part.sweep) == (("a",), {"bits": (2, None)})
    np.testing.assert_array_equal(part["a"].rates, results["a"].rates[0, ::-1, 2, :, :1], strict=True)
    assert part.failures[0].point == {"users": 1, "bits": 2, "gain": sweep["gain"][2]}
    with pytest.raises(ValueError, match=r"users=2 was not swept: choose from \[1, 3\]"):
        results.select(users=2)
    with pytest.raises(KeyError, match="choose from"):
        results.select("c")
    with pytest.raises(ValueError, match="read-only"):
        results["a"].min_rate[0] = 0


def test_designs_channels_and_histories_on_request(toys, run, path):
    changes = {
        "sweep": {"users": [1, 3], "antennas": [2, 1], "elements": [0, 4], "bits": [None, 2]},
        "optimizers": {"slots": toys.Slots(), "plain": pyirs.WithoutIRS(toys.Even())},
        "store": ["designs", "channels", "histories"],
        "trials": 3,
    }
    run(**changes)
    results, scenario = pyirs.load(path), toys.scenario(**changes)
    assert set(results["slots"].designs) == {"phases", "beamformers", "order", "time_shares"}
    assert results["plain"].designs["phases"].shape == (2, 2, 2, 2, 3, 0)
    for point in scenario._grid:
        trials, solution = results.select(**point)["slots"], scenario.solve("slots", 2, **point)
        design = {name: array[2] for name, array in trials.designs.items()}
        rescored = pyirs.OMASolution(results.realization(2, **point), **design)
        np.testing.assert_array_equal(rescored.rates, solution.rates)
        np.testing.assert_array_equal(trials.history[2][~np.isnan(trials.history[2])], solution.history)
        assert results.realization(2, **point).surfaces == scenario.draw(2, **point).surfaces


def test_stored_cascades_and_lossy_surfaces(fresh, rayleigh):
    plain = rayleigh(sic_residual=0.1)
    lossy = plain.replace(surfaces=[pyirs.SurfaceModel(8, amplitude=lambda phases: 0.5)])
    channels = [rayleigh(elements=2), plain.replace(cascade=plain.cascade), lossy]
    results = fresh(network=channels, sweep={}, trials=3, store="channels")
    np.testing.assert_array_equal(results.realization(0).incident, channels[0].incident)
    np.testing.assert_array_equal(results.realization(1).cascade, plain.cascade)
    assert results.realization(1).sic_residual == 0.1
    with pytest.raises(ValueError, match=r"use scenario\.draw"):
        results.realization(2)


def test_what_was_not_stored_says_how_to_get_it(mixed):
    for kind, read in [("designs", lambda: mixed["slots"].designs), ("channels", lambda: mixed.channels)]:
        with pytest.raises(ValueError, match=f"store='{kind}'"):
            read()


def test_a_path_in_place_of_load_names_the_remedy(tmp_path):
    for path in ("rates.h5", tmp_path / "rates.h5"):
        with pytest.raises(TypeError, match=r"pyirs\.load\(path\)"):
            pyirs.Results(path)
