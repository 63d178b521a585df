import copy
import pickle

import numpy as np
import pytest
from scipy.stats import binom

import pyirs
from pyirs import ImperfectCSI

each_scheme = pytest.mark.parametrize(
    "scheme", [pyirs.JointOptimizer, pyirs.OMAOptimizer, pyirs.SDMAOptimizer, pyirs.RSMAOptimizer]
)


class Witness(pyirs.Optimizer):
    """Keeps the estimate that it is handed."""

    def solve(self, realization, rng=None):
        self.estimate = realization
        return pyirs.SDMASolution(realization, phases=[], beamformers=np.zeros_like(realization.direct.T))


def estimate_of(realization, nmse_db, seed):
    ImperfectCSI(witness := Witness(), nmse_db=nmse_db).solve(realization, seed)
    return witness.estimate


SEEDS = {"ints": int, "generators": np.random.default_rng, "sequences": np.random.SeedSequence}
ROUTES = {
    "draw": lambda network, rng: network.draw(rng),
    "drop": lambda network, rng: network.drop(0).draw(rng),
    "replace": lambda network, rng: network.draw(rng).replace(power_w=1.0),
    "without_irs": lambda network, rng: network.draw(rng).without_irs(),
    "pickle": lambda network, rng: pickle.loads(pickle.dumps(network.draw(rng))),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("seeding", SEEDS)
@pytest.mark.parametrize("users", [None, 4])
def test_errors_are_independent_of_channels_that_the_same_seed_drew(route, seeding, users):
    network, channels, errors = pyirs.presets.paper(antennas=4, elements=4, users=users), [], []
    for seed in range(100):
        truth = ROUTES[route](network, SEEDS[seeding](seed))
        error = estimate_of(truth, -10, SEEDS[seeding](seed)).direct - truth.direct
        for rows, link in (channels, truth.direct), (errors, error):
            rows.append((link / np.linalg.norm(link, axis=1, keepdims=True)).ravel().view(float))
    size = len(channels[0])
    assert np.abs(np.corrcoef(channels, errors, rowvar=False)[:size, size:]).max() < 0.45  # 4.5 standard deviations


def test_a_generator_that_goes_on_after_the_draw_gives_the_errors_itself():
    generator = np.random.default_rng(3)
    truth = pyirs.presets.paper().draw(generator)
    bare = pyirs.Realization(truth.direct, truth.incident, truth.reflected, power_w=1.0, noise_w=truth.noise_w)
    expected = estimate_of(bare, -10, copy.deepcopy(generator))
    assert np.array_equal(estimate_of(truth, -10, generator).direct, expected.direct)


def truth_behind(estimate, names, nmse_db, seed):
    """The channels whose estimate under ``seed`` is the given one. The errors scale with them, so this iterates."""
    truth = estimate
    for _ in range(30):
        seen = estimate_of(truth, nmse_db, seed)
        truth = truth.replace(**{n: getattr(truth, n) + getattr(estimate, n) - getattr(seen, n) for n in names})
    return truth


@each_scheme
@pytest.mark.parametrize("hops", [False, True], ids=["cascade", "hops"])
def test_two_truths_with_one_estimate_get_one_design(rayleigh, scheme, hops):
    first = rayleigh(antennas=2, elements=4, snr_db=10, surfaces=[pyirs.ConnectedModel(4, group=2)] if hops else None)
    names = ["direct", *(["incident", "reflected"] if hops else ["cascade"])]
    second = truth_behind(estimate_of(first, -15, seed=1), names, -15, seed=2)
    robust = ImperfectCSI(scheme(), nmse_db=-15, robust=True)
    one, other = robust.solve(first, 1), robust.solve(second, 2)
    assert one.rates != pytest.approx(other.rates, rel=5e-3)
    assert other.evaluate(first).rates == pytest.approx(one.rates, rel=1e-3)  # the estimates agree only to rounding


@each_scheme
def test_robust_meets_naive_as_the_error_vanishes(rayleigh, scheme):
    realization = rayleigh(antennas=2)
    robust, naive = (ImperfectCSI(scheme(), nmse_db=-100, robust=flag).solve(realization, 0) for flag in (True, False))
    assert robust.value == pytest.approx(naive.value, rel=2e-4)
    assert robust.value == pytest.approx(scheme().solve(realization).value, rel=2e-4)


def could_be_true(estimate, nmse_db, count):
    """Fresh channels from the Gaussian posterior, written apart from the optimizer's own."""
    rng, nmse = np.random.default_rng(7), 10 ** (nmse_db / 10)

    def behind(link):
        power = np.mean(np.abs(link) ** 2, axis=tuple(range(1, link.ndim)), keepdims=True)
        return (link + np.sqrt(nmse * power / 2) * (rng.standard_normal((*link.shape, 2)) @ [1, 1j])) / (1 + nmse)

    return [estimate.replace(direct=behind(estimate.direct), cascade=behind(estimate.cascade)) for _ in range(count)]


@pytest.mark.parametrize("scheme", [pyirs.SDMAOptimizer, pyirs.RSMAOptimizer])
def test_robust_has_the_better_mean_behind_the_estimate(rayleigh, scheme):
    realization = rayleigh(users=3, antennas=3, snr_db=30)
    designs = [ImperfectCSI(scheme(), nmse_db=-10, robust=flag).solve(realization, 0) for flag in (True, False)]
    truths = could_be_true(estimate_of(realization, -10, 0), -10, 200)
    robust, naive = (np.mean([design.evaluate(truth).value for truth in truths]) for design in designs)
    assert robust > 1.03 * naive


@each_scheme
@pytest.mark.parametrize("objective", [pyirs.MinPower([1, 2]), pyirs.SumRate(weights=[9, 1], min_rate=[1, 2])])
def test_the_outage_is_kept_on_fresh_errors(rayleigh, scheme, objective):
    realization, count = rayleigh(antennas=3), 400
    design = ImperfectCSI(scheme(objective=objective), nmse_db=-15, robust=True, outage=0.1).solve(realization, 0)
    assert (design.status, design.objective) == ("converged", objective)
    truths = could_be_true(estimate_of(realization, -15, 0), -15, count)
    misses = sum((design.evaluate(truth).rates < [1, 2]).any() for truth in truths)
    assert misses <= binom.ppf(0.999, count, 0.1)
    if isinstance(objective, pyirs.MinPower):
        assert misses >= binom.ppf(0.001, count, 0.04)  # no power is wasted on a far smaller outage


def test_an_outage_that_cannot_be_kept_is_infeasible(rayleigh):
    inner, realization = pyirs.SDMAOptimizer(objective=pyirs.MinPower(4)), rayleigh(antennas=2, snr_db=40)
    assert ImperfectCSI(inner, nmse_db=-5).solve(realization, 0).status == "converged"
    assert ImperfectCSI(inner, nmse_db=-5, robust=True, outage=0.01).solve(realization, 0).status == "infeasible"


def test_the_two_hops_errors_add_up_to_the_stated_one(rayleigh):
    realization = rayleigh(antennas=4, elements=4000, surfaces=[pyirs.ConnectedModel(4000, group=1)])
    estimate = estimate_of(realization, -3, 0)
    for name, nmse in ("cascade", 0.501), ("incident", 0.225), ("reflected", 0.225):
        truth = getattr(realization, name)
        error = np.sum(np.abs(getattr(estimate, name) - truth) ** 2) / np.sum(np.abs(truth) ** 2)
        assert error == pytest.approx(nmse, rel=0.04)


@pytest.mark.parametrize("robust", [False, True])
def test_an_amplifier_keeps_its_budget_on_the_true_channels(rayleigh, robust):
    realization = rayleigh(antennas=2, elements=4, surfaces=[pyirs.ActiveModel(4, power_w=50, noise_w=0.1)])
    for seed in range(3):
        design = ImperfectCSI(pyirs.SDMAOptimizer(), nmse_db=-3, robust=robust).solve(realization, seed)
        theta = design.scattering(0)
        spent_w = np.sum(np.abs(theta @ realization.incident @ design.beamformers) ** 2) + 0.1 * np.sum(abs(theta) ** 2)
        assert 0 < spent_w <= 50 * (1 + 1e-9)


@pytest.mark.parametrize(
    ("optimizer", "options", "message"),
    [
        (pyirs.AlternatingOptimizer(), {"robust": True}, "does not cover AlternatingOptimizer"),
        (pyirs.WithoutIRS(pyirs.SDMAOptimizer()), {"robust": True}, "around ImperfectCSI"),
        (pyirs.SDMAOptimizer(), {"robust": True, "outage": 0.1}, "an objective with demands"),
        (pyirs.SDMAOptimizer(objective=pyirs.SumRate()), {"robust": True, "outage": 0.1}, "an objective with demands"),
        (pyirs.SDMAOptimizer(objective=pyirs.MinPower(1)), {"outage": 0.1}, "needs robust=True"),
        (pyirs.SDMAOptimizer(objective=pyirs.MinPower(1)), {"robust": True, "outage": 5}, "outage=5"),
    ],
)
def test_what_is_not_covered_is_named(optimizer, options, message):
    with pytest.raises((pyirs.UnsupportedProblemError, ValueError), match=message):
        ImperfectCSI(optimizer, nmse_db=-10, **options)
