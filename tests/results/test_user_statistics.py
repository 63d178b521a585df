import numpy as np
import pytest
from scipy import stats

import pyirs
from pyirs.results import statistics, user_statistics


def test_figures_over_all_users_match_plain_numpy(toys, fresh):
    class Crowds(toys.Fading):
        def draw(self, rng):
            return toys.Fading(users=rng.integers(1, 6)).draw(rng)

    results = fresh(network=Crowds(), sweep={}, optimizers={"a": toys.Flaky(1), "b": toys.Even(0.5)}, trials=80)
    trials = results["a"]
    rates = np.sort(trials.rates[~np.isnan(trials.rates)])
    whole, part = divmod(0.05 * len(rates), 1)
    worst = (rates[: int(whole)].sum() + part * rates[int(whole)]) / (whole + part)
    expected = {"mean_rate": rates.mean(), "edge_rate": np.percentile(rates, 5), "worst_rate": worst}
    for metric, figure in expected.items():
        estimate = getattr(trials, metric)()
        assert (estimate.value, estimate.count) == (pytest.approx(figure), trials.count("converged"))
        assert results.plot(metric=metric).lines[0].get_ydata() == pytest.approx([figure])
        assert f"{figure:.2e}" in results.table(metric) or f"{figure:.3f}" in results.table(metric)
    assert trials.worst_rate(100).value == pytest.approx(rates.mean())
    np.testing.assert_array_equal(results.plot_cdf("user_rates").lines[0].get_xdata()[1:], rates)
    both = results["b"].rates[trials.status == "converged"]
    gain = results.gain("a", "b", "edge_rate").value
    assert gain == pytest.approx(expected["edge_rate"] / np.nanpercentile(both, 5) - 1)
    with pytest.raises(ValueError, match="percent=0"):
        trials.edge_rate(0)


def test_one_worst_user_gives_no_interval(toys, fresh):
    results = fresh(optimizers={"a": toys.Even(), "b": toys.Even(0.5)}, trials=4)
    for estimate in results["a"].worst_rate(), results.gain("a", "b", "worst_rate"):
        assert np.isfinite(estimate.value).all()
        assert np.isnan([estimate.low, estimate.high]).all()


def test_intervals_over_drops_cover_the_truth_although_a_drops_users_are_alike():
    rng = np.random.default_rng(0)
    rates = 5 + 0.6 * rng.standard_normal((1000, 150, 1)) + 0.8 * rng.standard_normal((1000, 150, 6))
    edge = stats.norm.ppf(0.05)
    shares = {name: user_statistics.terms(name, rates, 0.05) for name in user_statistics.TERMS}
    for estimate, truth in [
        (statistics.mean(shares["mean_rate"]), 5),
        (statistics.mean(shares["worst_rate"]), 5 - stats.norm.pdf(edge) / 0.05),
        (statistics.mean(shares["edge_rate"]), 5 + edge),
        (user_statistics.quantile(rates, 0.05), 5 + edge),
    ]:
        assert 0.92 < ((estimate.low <= truth) & (truth <= estimate.high)).mean() < 0.98


def test_the_band_of_the_distribution_is_that_of_each_drops_share():
    rates = np.random.default_rng(1).random((9, 4))
    ranked, share = user_statistics.distribution(rates)
    below = (rates <= ranked[17]).mean(1)
    np.testing.assert_allclose([share.low[18], share.high[18]], stats.t.interval(0.95, 8, 0.5, stats.sem(below)))


class Spied(pyirs.Optimizer):
    def __init__(self, inner):
        self.inner = inner

    def solve(self, realization, rng=None):
        design = self.inner.solve(realization, rng)
        objective = pyirs.SecrecyRate(eavesdroppers=[1])
        return pyirs.SDMASolution(
            realization, phases=design.phases, beamformers=design.beamformers, objective=objective
        )


def test_the_value_is_kept_and_eavesdroppers_count_nowhere(toys, run, path):
    changes = {"sweep": {"users": [2, 3]}, "optimizers": {"spied": Spied(toys.Even()), "plain": toys.Even()}}
    run(trials=200, stop_within={"value": 0.25}, **changes)
    results = pyirs.load(path)
    trials, scenario = results.select(users=3)["spied"], toys.scenario(**changes)
    count = trials.count("converged")
    assert 32 <= count < 200
    np.testing.assert_array_equal(trials.value[:9], [scenario.solve("spied", t, users=3).value for t in range(9)])
    served = trials.rates[:count, [0, 2]]
    np.testing.assert_array_equal(trials.min_rate[:count], served.min(1))
    assert trials.mean_rate().value == pytest.approx(served.mean())
    assert trials.edge_rate().value == pytest.approx(np.percentile(served, 5))
    np.testing.assert_allclose(results["spied"].fairness[0, :9], 1)
    np.testing.assert_array_equal(results["plain"].value, results["plain"].min_rate)
    assert "Value of the objective" in results._repr_html_()
