"""The user's own metrics and reported rates."""

import csv

import numpy as np
import pytest
import xarray
from scipy.io import loadmat

import pyirs

ODD = "=gain / w$ (dB)"


def beam_w(solution):
    return abs(solution.beamformers[0, 0]) ** 2


def least_sinr(solution):
    return solution.sinr.min()


class Relay(pyirs.Optimizer):
    def solve(self, realization, rng=None):
        rates = np.log2(1 + realization.power_w * abs(realization.direct[:, 0]) ** 2) / 2
        return pyirs.ReportedRates(realization, rates=rates, power_w=2 * realization.power_w)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_metric_works_wherever_one_does(run, path, tmp_path, workers):
    run(workers, metrics={"beam_w": lambda s: abs(s.beamformers[0, 0]) ** 2, ODD: lambda s: 3 * s.sum_rate})
    results = pyirs.load(path)
    trials = results["even"]
    assert results.metrics == ("beam_w", ODD)
    np.testing.assert_allclose(trials.mean("beam_w").value, [0.5, 5])
    np.testing.assert_allclose(trials.percentile(30, ODD).value, 3 * trials.percentile(30, "sum_rate").value)
    assert results.gain("even", metric="beam_w", against={"power_dbm": 30}).value == pytest.approx([0, 9])
    assert results.table("beam_w").startswith("Beam (W)")
    assert "26.990 [" in results.table("beam_dbm")
    assert results.table(ODD).startswith(ODD)
    results.export(tmp_path / "a.csv"), results.export(tmp_path / "a.mat")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row[f"'{ODD}"]) for row in rows] == trials.metrics[ODD].ravel().tolist()
    matlab = loadmat(tmp_path / "a.mat", simplify_cells=True)
    np.testing.assert_equal(matlab["metrics"][matlab["metric_fields"][1]], trials.metrics[ODD])
    with xarray.open_datatree(path) as tree:
        assert tree["metrics/beam_w"].dims == ("optimizer", "power_dbm", "trial")


def test_an_added_or_edited_metric_comes_from_the_stored_designs(toys, run, fresh, path, tmp_path):
    log = tmp_path / "log"
    optimizers = {"logged": toys.Logged(log), "OMA": toys.Slots(), "relay": Relay()}
    optimizers["SDMA"] = pyirs.WithoutIRS(pyirs.SDMAOptimizer(objective=pyirs.SumRate(weights=[1, 2])))
    study = {"optimizers": optimizers, "trials": 3, "store": "designs"}
    run(**study)
    for metrics in {"own": least_sinr, "value2": lambda s: 2 * s.value}, {"own": beam_w}:
        solves = len(toys.lines(log))
        run(**study, metrics=metrics)
        assert len(toys.lines(log)) == solves
        expected, results = fresh(**study, metrics=metrics), pyirs.load(path)
        for name in optimizers:
            for metric in metrics:
                np.testing.assert_allclose(results[name].metrics[metric], expected[name].metrics[metric], rtol=1e-9)
    assert np.isnan(results["relay"].metrics["own"]).all()
    np.testing.assert_allclose(results["relay"].metrics["value2"], 2 * results["relay"].min_rate)
    before = path.read_bytes()
    run(**study, metrics=metrics)
    assert path.read_bytes() == before


def test_what_a_design_does_not_tell_is_solved_again(toys, run, fresh):
    study, metrics = {"optimizers": {"a": toys.Slots()}, "store": "designs"}, {"steps": lambda s: len(s.history)}
    run(**study)
    steps = run(**study, metrics=metrics)["a"].metrics["steps"]
    assert steps.min() > 1
    np.testing.assert_equal(steps, fresh(**study, metrics=metrics)["a"].metrics["steps"])


def test_without_designs_the_error_says_what_to_do(toys, run, path):
    run(metrics={"own": beam_w})
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"24 trials of 'even' without the metric 'new'.*store=\"designs\""):
        run(metrics={"new": beam_w})
    with pytest.raises(ValueError, match=r"metric 'own'.* has changed.*accept_changes"):
        run(metrics={"own": least_sinr})
    assert path.read_bytes() == before
    results = run(metrics={"new": beam_w, "own": lambda s: 7}, store="designs")
    np.testing.assert_allclose([results["even"].mean(name).value for name in ("new", "own")], [[0.5, 5], [7, 7]])


def test_an_edit_shows_although_python_keeps_no_text(run):
    run(metrics={"own": eval("lambda s: s.sum_rate")})
    run(metrics={"own": eval("lambda s: s.sum_rate")}, trials=13)
    with pytest.raises(ValueError, match="has changed"):
        run(metrics={"own": eval("lambda s: 2 * s.sum_rate")}, trials=14)


def test_reported_rates_stay_marked_over_slots(toys, fresh):
    channels = [toys.Fading().draw(np.random.default_rng(seed)) for seed in range(2)]
    trials = fresh(network=channels, sweep={}, optimizers={"a": Relay()}, slots=2, trials=1)["a"]
    np.testing.assert_allclose(trials.rates[0], np.mean([Relay().solve(each).rates for each in channels], axis=0))
    assert trials.rate_source.tolist() == ["reported"]


@pytest.mark.parametrize(
    ("function", "words"),
    [(lambda s: np.nan, "returned NaN"), (lambda s: s.rates, "one real number"), (lambda s: 1 / 0, "1 / 0")],
)
def test_a_faulty_metric_stops_the_run_with_its_cause(run, function, words):
    with pytest.raises(RuntimeError, match=words):
        run(metrics={"own": function})


@pytest.mark.parametrize("metrics", [{"sum_rate": len}, {"power_dbm": len}, {"": len}, {"own": 3}, [len]])
def test_bad_metrics_are_refused(toys, metrics):
    with pytest.raises((TypeError, ValueError), match="metrics"):
        toys.scenario(metrics=metrics)


def test_a_metric_can_end_a_point(run):
    assert (run(metrics={"own": beam_w}, stop_within={"own": 0.1}, trials=99)["even"].mean().count == 32).all()


def test_reported_rates_are_marked(toys, run, path, tmp_path):
    run(optimizers={"relay": Relay(), "even": toys.Even()}, store=["designs", "channels", "histories"])
    results = pyirs.load(path)
    gains = abs(results.channels["direct"][1, :, :, 0]) ** 2
    np.testing.assert_allclose(results["relay"].rates[1], np.log2(1 + 10 * gains) / 2)
    np.testing.assert_allclose(results["relay"].power_w[1], 20)
    assert [set(results[name].rate_source.flat) for name in results] == [{"reported"}, {"scored"}]
    assert results.table().count("(reported)") == results.table().count("relay (reported)") == 1
    results.export(tmp_path / "a.csv")
    rows = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert {(row["optimizer"], row["rate_source"]) for row in rows} == {("relay", "reported"), ("even", "scored")}
    with pytest.raises(ValueError, match="its rates were reported"):
        results.design("relay", 0, power_dbm=30)


def test_reported_rates_are_checked_and_have_no_design(toys):
    realization = toys.Fading(bandwidth_hz=2e6).draw(np.random.default_rng(0))
    for rates in [1], [1, -1], [1, np.nan]:
        with pytest.raises(ValueError, match="rates"):
            pyirs.ReportedRates(realization, rates=rates)
    reported = pyirs.ReportedRates(realization, rates=[1, 3])
    assert (reported.power_w, reported.rates_mbps.tolist()) == (10, [2, 6])
    with pytest.raises(AttributeError, match="no design and so no phases"):
        reported.phases  # noqa: B018
    with pytest.raises(pyirs.UnsupportedProblemError, match="ReportedRates has no design"):
        pyirs.RandomPhases(Relay()).solve(realization, 0)


def test_rates_after_pilots_are_stored_as_they_are(toys, run):
    study = {"optimizers": {"a": pyirs.Pilots(pyirs.SDMAOptimizer(), power_dbm=60, coherence=16)}, "trials": 2}
    run(**study, store=["designs", "channels"])
    point = run(**study, store=["designs", "channels"], metrics={"own": lambda s: s.sum_rate}).select(power_dbm=40)
    with pytest.warns(pyirs.LikelyMistakeWarning, match="has Shannon's"):
        design = point.design("a", 1)
    np.testing.assert_allclose(point["a"].rates[1], pyirs.SDMASolution(point.realization(1), **design).rates / 2)
    np.testing.assert_allclose(point["a"].metrics["own"], point["a"].sum_rate)
    assert set(point["a"].rate_source) == {"adjusted"}
