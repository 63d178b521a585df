"""A share of the trials is solved again with more effort."""

import numpy as np
import pytest

import pyirs


class Lazy(pyirs.Optimizer):
    """It overspends by 1 / effort, and misses a demand of 1 W below an effort of ``least``."""

    def __init__(self, effort=1, least=0):
        self.effort, self.least = effort, least

    def solve(self, realization, rng=None):
        beams = np.full((1, 2), np.sqrt(0.1 * (1 + 1 / self.effort)))
        status = "converged" if self.effort >= self.least else "infeasible"
        return pyirs.NOMASolution(
            realization, phases=[], beamformers=beams, objective=pyirs.MinPower(1e-9), status=status
        )


def test_the_shortfall_stands_beside_unchanged_means(toys, run, path):
    optimizers = {"lazy": pyirs.WithoutIRS(Lazy(2)), "stuck": Lazy(least=3), "even": toys.Even()}
    before = run(optimizers=optimizers)
    with pytest.raises(ValueError, match="check_share"):
        before["lazy"].shortfall()
    run(optimizers=optimizers, check_share=0.25, check_effort=4)
    toys.assert_same(results := pyirs.load(path), before)
    shortfall = results["lazy"].shortfall()
    np.testing.assert_allclose([shortfall.value, shortfall.count], [[1.5 / 1.125 - 1] * 2, [3, 3]])
    table = results.table("power_w")
    assert table.count("(33.33% short)") == table.count("3 feasible with more effort") == 2
    assert "4 times the effort" in table
    assert "no effort to raise: 'even'" in table
    stored = path.read_bytes()
    run(optimizers=optimizers, check_share=0.25, check_effort=4)
    assert path.read_bytes() == stored
    assert optimizers["lazy"].optimizer.effort == 2


class BestOf(pyirs.Optimizer):
    def __init__(self, effort):
        self.effort = effort

    def solve(self, realization, rng=None):
        phases, beams = rng.uniform(0, 6, (self.effort, realization.num_elements)), np.ones((1, 2))
        designs = [pyirs.NOMASolution(realization, phases=each, beamformers=beams / 2) for each in phases]
        return max(designs, key=lambda design: design.value)


def test_it_is_the_gap_to_a_campaign_at_that_effort(fresh):
    results = fresh(optimizers={"2": BestOf(2), "6": BestOf(6)}, check_share=1, check_effort=3)
    gain, shortfall = results.gain("2", "6", "value"), results["2"].shortfall()
    assert (shortfall.value > 0).all()
    np.testing.assert_allclose([shortfall.value, shortfall.high], [-gain.value, -gain.low], atol=1e-12)
