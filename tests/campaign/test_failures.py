import sys

import numpy as np
import pytest

import pyirs


def test_a_failed_trial_is_stored_and_the_rest_go_on(toys, run, path):
    changes = {"optimizers": {"flaky": toys.Flaky(), "even": toys.Even()}, "trials": 30}
    run(**changes)
    results, scenario = pyirs.load(path), toys.scenario(**changes)
    bad = np.array([scenario.draw(trial, power_dbm=30).direct[0, 0].real > 0.5 for trial in range(30)])
    assert 0 < bad.sum() < 30
    assert (results["flaky"].status == np.where(bad, "failed", "converged")).all()
    np.testing.assert_array_equal(results["flaky"].rates, np.where(bad[:, None], np.nan, results["even"].rates))

    assert len(results.failures) == 2 * bad.sum()
    failure = results.failures[-1]
    assert 'raise ZeroDivisionError("a bad draw")' in failure.traceback
    with pytest.raises(ZeroDivisionError):
        scenario.solve(failure.optimizer, failure.trial, **failure.point)
    assert results.table().count(f"({bad.sum()} failed)") == 2


def test_failed_trials_are_retried_on_request(toys, run, fresh, tmp_path, path):
    optimizers = {"even": toys.Flaky(cure=tmp_path / "cure")}
    before = run(optimizers=optimizers)
    toys.assert_same(run(optimizers=optimizers, retry_failed=True), before)
    (tmp_path / "cure").touch()
    toys.assert_same(run(optimizers=optimizers), before)
    run(optimizers=optimizers, retry_failed=True)
    after, solved = pyirs.load(path), before["even"].status == "converged"
    toys.assert_same(after, fresh())
    np.testing.assert_array_equal(after["even"].seconds[solved], before["even"].seconds[solved])


def test_a_run_stops_if_its_first_trials_all_fail_and_can_be_put_right(toys, run, fresh, path):
    with pytest.raises(RuntimeError, match=r"(?s)first trials of 'even' all failed.*ZeroDivisionError: a bad draw"):
        run(optimizers={"even": toys.Flaky(limit=-99)}, trials=100_000, seed=1)
    assert 10 <= len(pyirs.load(path).failures) < 1000
    toys.assert_same(run(), fresh())


def test_a_broken_newcomer_stops_the_run_and_can_be_replaced(toys, run, fresh):
    run()
    with pytest.raises(RuntimeError, match="first trials of 'new' all failed"):
        run(optimizers={"even": toys.Even(), "new": toys.Flaky(limit=-99)})
    mended = {"even": toys.Even(), "new": toys.Slots()}
    toys.assert_same(run(optimizers=mended), fresh(optimizers=mended))


def test_a_broken_optimizer_beside_a_good_one_is_a_warning(toys, run):
    for _ in range(2):
        with pytest.warns(UserWarning, match="(?s)'broken' all failed.*a bad draw"):
            results = run(optimizers={"even": toys.Even(), "broken": toys.Flaky(limit=-99)})
        assert (results["even"].count("converged").sum(), results["broken"].count("failed").sum()) == (24, 24)


def test_a_point_that_cannot_be_built_fails_alone_and_can_be_put_right(toys, run, fresh):
    results = run(network=lambda power_dbm: toys.Fading(power_dbm) if power_dbm > 30 else 1 / 0)
    assert results["even"].count("failed").tolist() == [12, 0]
    toys.assert_same(run(), fresh())


def test_a_network_that_never_builds_raises_at_once(run, path):
    with pytest.raises(ZeroDivisionError):
        run(network=lambda power_dbm: 1 / 0)
    with pytest.raises(TypeError, match="network returned a NoneType"):
        run(network=lambda power_dbm: None)
    assert not path.exists()


def test_a_draw_that_raises_fails_for_every_optimizer(toys, run):
    class Moody(toys.Fading):
        def draw(self, rng):
            return super().draw(rng) if rng.random() < 0.7 else "nothing"

    results = run(network=Moody, optimizers={"a": toys.Even(), "b": toys.Slots()}, store="channels")
    np.testing.assert_array_equal(results["a"].status, results["b"].status)
    np.testing.assert_array_equal(results["a"].status == "failed", np.isnan(results.channels["power_w"]))
    assert "Moody.draw returned a str" in results.failures[0].traceback


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: None, "Odd.solve returned a NoneType"),
        (lambda: sys.exit(3), "SystemExit: 3"),
        (lambda: {}["x" * 10**6], r"\[\.\.\.\]"),
        (lambda: exec("raise ValueError('a\\0b\\udc80')"), r"a\\0b\\udc80"),
    ],
)
def test_odd_failures_are_stored_too(toys, run, path, action, message):
    class Odd(pyirs.Optimizer):
        def solve(self, realization, rng=None):
            return action()

    with pytest.raises(RuntimeError, match=message):
        run(optimizers={"odd": Odd()}, trials=2)
    assert len(pyirs.load(path).failures) == 4
