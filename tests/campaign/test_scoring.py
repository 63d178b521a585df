"""A campaign stores the rates that a design has on the trial's channels."""

from dataclasses import dataclass

import numpy as np
import pytest

import pyirs

NETWORK = pyirs.presets.paper(27, antennas=2, users=2, elements=5)
PHASES = np.array([0.3, 1.1, 2.9, 4.0, 5.2])


@dataclass
class Careless(pyirs.Optimizer):
    """Solves another problem than it is given, and returns that solution as it is."""

    alter: object
    inner: object = None

    def solve(self, realization, rng=None):
        return (self.inner or pyirs.SDMAOptimizer()).solve(self.alter(realization))


def estimated(realization):
    return realization.replace(reflected=3 * realization.reflected[::-1])


def sdma_rates(realization, phases, beamformers):
    surface = (realization.reflected * np.exp(1j * phases)) @ realization.incident if len(phases) else 0
    received = abs((realization.direct + surface) @ beamformers) ** 2
    return np.log2(1 + received.diagonal() / (received.sum(1) - received.diagonal() + realization.noise_w))


def run(tmp_path, optimizer, **options):
    optimizers = {"Mine": optimizer, "Other": pyirs.OMAOptimizer()}
    scenario = pyirs.Scenario(**{"network": NETWORK, "optimizers": optimizers, "trials": 2} | options)
    return scenario, pyirs.Campaign(scenario, tmp_path / "a.h5").run(1, progress=False)


def assert_true_rates(scenario, results):
    design = results.design("Mine", 1)
    expected = sdma_rates(scenario.draw(1), design["phases"], design["beamformers"])
    np.testing.assert_allclose(results["Mine"].rates[1], expected, rtol=1e-7)
    np.testing.assert_allclose(scenario.solve("Mine", 1).rates, expected, rtol=1e-7)


@pytest.mark.parametrize(
    "alter",
    [
        estimated,
        lambda given: given.replace(noise_w=given.noise_w / 7),
        lambda given: NETWORK.draw(99),
        lambda given: estimated(given).with_phases(PHASES),
    ],
)
def test_a_design_for_other_channels_is_scored_on_the_trials(tmp_path, alter):
    with pytest.warns(pyirs.LikelyMistakeWarning, match=r"Careless.solve .* other channels .*\.evaluate"):
        assert_true_rates(*run(tmp_path, Careless(alter), store="designs"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("alter", "phases"),
    [
        (lambda given: given.without_irs(), []),
        (lambda given: given.with_phases(PHASES), PHASES),
        (lambda given: given.with_phases(PHASES).replace(power_w=given.power_w / 2), PHASES),
    ],
)
def test_a_design_for_fixed_or_absent_surfaces_stays_valid(tmp_path, alter, phases):
    scenario, results = run(tmp_path, Careless(alter), store="designs")
    assert_true_rates(scenario, results)
    np.testing.assert_allclose(results.design("Mine", 0)["phases"], phases)
    dynamic = Careless(alter, pyirs.OMAOptimizer(dynamic=True))
    stored = scenario.replace(optimizers={"Mine": dynamic}).solve("Mine", 0)
    np.testing.assert_allclose(stored.rates, dynamic.solve(scenario.draw(0)).rates, rtol=1e-9)


@pytest.mark.parametrize(
    ("alter", "cause"),
    [
        (lambda given: given.replace(bits=None), "does not fit"),
        (lambda given: given.with_phases(PHASES), "does not fit"),
        (lambda given: given.without_irs().replace(direct=2 * given.direct), "has no phases"),
    ],
)
def test_a_design_that_cannot_be_scored_fails_its_trial(tmp_path, alter, cause):
    with pytest.warns(UserWarning, match=cause):
        _, results = run(tmp_path, Careless(alter), network=pyirs.presets.paper(antennas=2, elements=5, bits=1))
    assert (results["Mine"].status == "failed").all()


def test_a_demand_that_only_the_estimate_met_is_infeasible(tmp_path):
    frugal = pyirs.SDMAOptimizer(objective=pyirs.MinPower(3))
    with pytest.warns(pyirs.LikelyMistakeWarning):
        _, results = run(tmp_path, Careless(lambda given: given.replace(noise_w=given.noise_w / 9), frugal))
    assert (results["Mine"].status == "infeasible").all()


@pytest.mark.parametrize("policy", [lambda inner: inner, lambda inner: pyirs.Scheduled(inner, users=2)])
def test_slots_are_scored_on_their_own_channels(tmp_path, policy):
    with pytest.warns(pyirs.LikelyMistakeWarning, match="other channels"):  # noqa: PT031
        scenario, results = run(tmp_path, policy(Careless(estimated)), slots=3)
        solutions = scenario.solve("Mine", 1).solutions
    slots = zip(scenario.draw_slots(1), solutions, strict=True)
    rates = [sdma_rates(slot, solution.phases, solution.beamformers) for slot, solution in slots]
    np.testing.assert_allclose(results["Mine"].rates[1], np.mean(rates, 0), rtol=1e-7)
