"""Networks that draw many trials in one call, as a ray tracer does, and draws made ahead."""

import numpy as np
import pytest

import pyirs
from pyirs.campaign import batch_plan
from pyirs.campaign.trials import draws


@pytest.fixture
def traced(toys):
    class Traced(toys.Fading):
        _batch_size, _tolerance, calls = 50, 1e-4, []

        def draw(self, rng):
            return self._draw_many([rng])[0]

        def _draw_many(self, rngs):
            self.calls.append(len(rngs))
            return [toys.Fading.draw(self, rng) for rng in rngs]

    return Traced


def test_whole_blocks_are_drawn_once_even_where_batches_are_short(toys, run, fresh, traced, monkeypatch):
    expected = fresh(sweep={}, trials=120)
    monkeypatch.setattr(batch_plan, "BATCH_SECONDS", 0)
    toys.assert_same(run(network=traced(), sweep={}, trials=120), expected)
    assert traced.calls == [3, 50, 50, 20]


def test_a_resume_allows_for_the_networks_rounding(run, traced):
    run(network=traced(), sweep={})
    run(network=traced(gain=1 + 2e-5), sweep={}, trials=13)
    with pytest.raises(ValueError, match="direct channels differ"):
        run(network=traced(gain=1.001), sweep={})


def test_one_bad_trial_does_not_fail_its_block(toys, run, traced):
    bad = toys.scenario().draw(5, power_dbm=30).direct

    class Fragile(traced):
        def _draw_many(self, rngs):
            drawn = super()._draw_many(rngs)
            return 1 / 0 if any((each.direct == bad).all() for each in drawn) else drawn

    assert [failure.trial for failure in run(network=Fragile(), sweep={}).failures] == [5]


def test_an_override_of_draw_is_not_passed_by(run, traced):
    class Weak(traced):
        def draw(self, rng):
            return super().draw(rng).replace(power_w=0.5)

    np.testing.assert_allclose(run(network=Weak(), sweep={})["even"].power_w, 0.5)


def test_draws_ahead_of_the_solves_change_nothing(toys, fresh, monkeypatch):
    monkeypatch.setattr(draws, "_QUICK_SECONDS", 1)
    study = {"network": pyirs.presets.paper(users=2), "sweep": {}, "trials": 90}
    scenario = toys.scenario(**study)
    assert fresh(**study)["even"].min_rate.tolist() == [scenario.solve("even", trial).min_rate for trial in range(90)]


def test_the_users_own_draw_comes_just_before_its_solve(toys, run, monkeypatch):
    monkeypatch.setattr(draws, "_QUICK_SECONDS", 1)
    latest = []

    class Noting(toys.Fading):
        def draw(self, rng):
            latest[:] = [super().draw(rng)]
            return latest[0]

    class Reading(toys.Even):
        def solve(self, realization, rng=None):
            return super().solve(realization if realization is latest[0] else None, rng)

    assert not run(network=Noting, optimizers={"a": Reading()}, trials=90).failures
