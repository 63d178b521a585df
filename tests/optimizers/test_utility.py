import itertools
import signal
import traceback

import numpy as np
import pytest

import pyirs
from pyirs import Utility

each_scheme = pytest.mark.parametrize(
    "scheme", [pyirs.JointOptimizer, pyirs.OMAOptimizer, pyirs.SDMAOptimizer, pyirs.RSMAOptimizer]
)
WEIGHTS = np.array([1.0, 1.5])
FORMULAS = {
    "sum": (
        pyirs.SumRate(weights=WEIGHTS),
        lambda rates, power_w: rates @ WEIGHTS,
        lambda rates, power_w: (WEIGHTS, 0),
    ),
    "fair": (
        pyirs.ProportionalFair(),
        lambda rates, power_w: np.sqrt(rates[0] * rates[1]),
        lambda rates, power_w: (np.sqrt(rates[::-1] / (rates + 1e-300)) / 2, 0),
    ),
    "efficient": (
        pyirs.EnergyEfficiency(circuit_w=2, amplifier_efficiency=0.5),
        lambda rates, power_w: rates.sum() / (2 * power_w + 2),
        lambda rates, power_w: (np.ones(2) / (2 * power_w + 2), -2 * rates.sum() / (2 * power_w + 2) ** 2),
    ),
}


@each_scheme
@pytest.mark.parametrize("name", FORMULAS)
def test_a_built_in_objectives_formula_matches_it(rayleigh, scheme, name):
    (built_in, function, gradient), realization = FORMULAS[name], rayleigh(antennas=2, elements=4, snr_db=10)
    best = scheme(objective=built_in).solve(realization).value
    for utility in Utility(function), Utility(function, gradient):
        solution = scheme(objective=utility).solve(realization)
        assert solution.value == pytest.approx(best, rel=1e-3)
        assert solution.value == function(solution.rates, solution.power_w)


@each_scheme
def test_the_least_rate_matches_max_min_although_it_has_a_corner(rayleigh, scheme):
    realization = rayleigh(antennas=2, elements=4, snr_db=10)
    solution = scheme(objective=Utility(lambda rates, power_w: rates.min())).solve(realization)
    assert solution.value == pytest.approx(scheme().solve(realization).value, rel=1e-3)


def test_a_penalty_on_missed_rates_matches_min_power(rayleigh):
    realization = rayleigh(antennas=2, elements=4, snr_db=10)
    penalized = Utility(lambda rates, power_w: -np.log(power_w) - 1e3 * np.sum(np.maximum(1 - rates, 0) ** 2))
    least_w = pyirs.SDMAOptimizer(objective=pyirs.MinPower(1)).solve(realization).value
    assert pyirs.SDMAOptimizer(objective=penalized).solve(realization).power_w == pytest.approx(least_w, rel=2e-3)


def test_the_received_powers_give_the_secrecy_rate(rayleigh):
    def secrecy(rates, power_w, received_w):
        return rates[0] - np.log2(1 + received_w[1, 0] / (received_w[1, 1] + 1e-9))

    realization = rayleigh(antennas=2, elements=4).replace(power_w=1e-8, noise_w=1e-9)
    best = pyirs.SDMAOptimizer(objective=pyirs.SecrecyRate([1])).solve(realization).value
    solution = pyirs.SDMAOptimizer(objective=Utility(secrecy, received=True)).solve(realization)
    assert solution.value == pytest.approx(best, rel=1e-3)


@each_scheme
@pytest.mark.parametrize("gradient", [None, lambda *_: (np.zeros(2), 0, np.ones((2, 2)))], ids=["numerical", "given"])
def test_the_most_harvested_power_is_the_top_singular_value(rayleigh, scheme, gradient):
    realization = rayleigh(antennas=3, elements=0).replace(noise_w=[1, 30])
    harvested = Utility(lambda rates, power_w, received_w: received_w.sum(), gradient, received=True)
    best = realization.power_w * np.linalg.norm(realization.direct, 2) ** 2
    assert scheme(objective=harvested).solve(realization).value == pytest.approx(best, rel=1e-4)


def test_minus_infinity_rules_a_design_out(rayleigh):
    capped = Utility(lambda rates, power_w: rates[0] if power_w <= 10 else -np.inf)
    realization = rayleigh(users=1, elements=0)
    best = np.log2(1 + 10 * abs(realization.direct.item()) ** 2)
    with pytest.warns(pyirs.LikelyMistakeWarning, match="smooth penalty"):
        assert pyirs.SDMAOptimizer(objective=capped).solve(realization).value == pytest.approx(best, rel=1e-3)


def test_the_function_may_work_in_place(rayleigh):
    def doubled(rates, power_w):
        rates *= 2
        return rates.sum()

    solution = pyirs.SDMAOptimizer(objective=Utility(doubled)).solve(rayleigh(antennas=2))
    best = pyirs.SDMAOptimizer(objective=pyirs.SumRate()).solve(rayleigh(antennas=2)).value
    assert (solution.value, solution.sum_rate) == pytest.approx((2 * best, best), rel=1e-3)


def after_a_while(mishap):
    """A sum rate that goes wrong once the compiled climb is well under way."""
    calls = itertools.count()
    return Utility(lambda rates, power_w: mishap() if next(calls) == 60 else rates.sum())


@each_scheme
def test_an_exception_arrives_with_its_traceback(rayleigh, scheme):
    def look_up():
        return {}["price"]

    with pytest.raises(KeyError, match="price") as caught:
        scheme(objective=after_a_while(look_up)).solve(rayleigh(antennas=2))
    assert traceback.extract_tb(caught.tb)[-1].name == "look_up"


@each_scheme
def test_ctrl_c_stops_the_climb(rayleigh, scheme):
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    try:
        with pytest.raises(KeyboardInterrupt):
            scheme(objective=after_a_while(lambda: signal.raise_signal(signal.SIGINT))).solve(rayleigh(antennas=2))
    finally:
        signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize(
    ("result", "message"),
    [(np.nan, "returned NaN for rates="), (np.inf, "returned inf"), (None, "one real number"), ([1, 2], "one real")],
)
def test_a_result_that_is_no_number_is_named(rayleigh, result, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pyirs.SDMAOptimizer(objective=after_a_while(lambda: result)).solve(rayleigh(antennas=2))


@pytest.mark.parametrize(
    ("result", "message"), [(([1, np.nan], 0), "gradient returned NaN"), (np.ones(2), "one derivative per argument")]
)
def test_a_bad_gradient_is_named(rayleigh, result, message):
    utility = Utility(lambda rates, power_w: rates.sum(), lambda rates, power_w: result)
    with pytest.raises((TypeError, ValueError), match=message):
        pyirs.SDMAOptimizer(objective=utility).solve(rayleigh(antennas=2))


def priced(rates, power_w):
    return np.log(0.1 + rates).sum() - 0.02 * power_w


@pytest.mark.parametrize(
    ("gradient", "named"),
    [
        (lambda rates, power_w: (1 / (0.1 + rates), 0.02), "power_w"),
        (lambda rates, power_w: (-1 / (0.1 + rates), -0.02), "rates"),
        (lambda rates, power_w: (np.log(2) / (0.1 + rates), -0.02), "rates"),
        (lambda rates, power_w: (1 / (0.1 + rates[::-1]), -0.02), "rates"),
    ],
    ids=["sign of the price", "sign", "nats for bits", "users swapped"],
)
def test_a_wrong_gradient_is_named_and_does_no_harm(rayleigh, gradient, named):
    realization = rayleigh(antennas=2, elements=4, snr_db=20)
    best = pyirs.SDMAOptimizer(objective=Utility(priced)).solve(realization).value
    with pytest.warns(pyirs.LikelyMistakeWarning, match=f"derivative by {named}"):
        solution = pyirs.SDMAOptimizer(objective=Utility(priced, gradient)).solve(realization)
    assert solution.value == pytest.approx(best, abs=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("snr_db", [-20, 10, 50])
def test_a_right_gradient_passes_even_at_a_corner(rayleigh, snr_db):
    realization = rayleigh(antennas=2, elements=4, snr_db=snr_db)
    least = Utility(lambda rates, power_w: rates.min(), lambda rates, power_w: (np.eye(2)[rates.argmin()], 0))
    for utility in least, Utility(priced, lambda rates, power_w: (1 / (0.1 + rates), -0.02)):
        assert pyirs.SDMAOptimizer(objective=utility).solve(realization).rates.min() >= 0


@each_scheme
@pytest.mark.parametrize("users", [1, 3])
@pytest.mark.parametrize("cast", [np.float32, lambda value: 1.1 * float(np.float32(value / 1.1))])
def test_a_result_in_single_precision_does_not_stall(rayleigh, scheme, users, cast):
    realization, calls = rayleigh(users=users, antennas=2, elements=4, snr_db=17), {float: 0, cast: 0}
    values = []
    for each in calls:

        def total(rates, power_w, each=each):
            calls[each] += 1
            assert calls[each] < 200_000
            return each(rates.sum())

        values.append(scheme(objective=Utility(total)).solve(realization).value)
    assert values[1] == pytest.approx(values[0], rel=1e-3)
    assert calls[cast] < 3 * calls[float]
