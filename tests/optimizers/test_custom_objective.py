import itertools
import signal
import traceback

import cvxpy as cp
import numpy as np
import pytest

import pyirs
from pyirs import CustomObjective

SCHEMES = [pyirs.SDMAOptimizer, pyirs.JointOptimizer, pyirs.OMAOptimizer, pyirs.RSMAOptimizer]
each_scheme = pytest.mark.parametrize("scheme", SCHEMES)


def harvest(design):
    return design.received_w[2].sum()


def solve(realization, *arguments, scheme=pyirs.SDMAOptimizer, **options):
    return scheme(objective=CustomObjective(*arguments, **options)).solve(realization)


def relaxation(realization, sinr, value, rules=lambda total: []):
    """The semidefinite program over the users' and one probe's covariances, which is tight."""
    h, size = realization.direct * (realization.power_w / realization.noise_w) ** 0.5, realization.num_antennas
    parts = [cp.Variable((size, size), hermitian=True) for _ in range(3)]
    total = sum(parts)
    rules = [*(part >> 0 for part in parts), cp.real(cp.trace(total)) <= 1, *rules(total)]
    rules += [cp.real(h[k] @ ((1 + sinr) * parts[k] - sinr * total) @ h[k].conj()) >= sinr for k in range(2)]
    return cp.Problem(cp.Maximize(value(total)), rules).solve(cp.CLARABEL)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e9])
def test_a_harvest_under_a_cap_on_each_antenna_meets_its_relaxation_in_any_unit(rayleigh, unit):
    realization = rayleigh(4, users=3, antennas=3, elements=0, snr_db=17)
    row, cap = realization.direct[2], 0.4 * realization.power_w
    best = relaxation(
        realization, 3, lambda total: cp.real(row @ total @ row.conj()), lambda total: [cp.real(cp.diag(total)) <= 0.4]
    )
    caps = [lambda design: (cap - (abs(design.beamformers) ** 2).sum(1)) / unit]
    solution = solve(realization, lambda design: unit * harvest(design), caps, min_rate=2, idle=[2], probes=1)
    assert (solution.status, solution.streams.tolist()) == ("converged", [0, 1, -1])
    assert solution.value / unit == pytest.approx(best * realization.power_w, rel=1e-3)
    assert (abs(solution.beamformers) ** 2).sum(1).max() <= cap
    assert solution.min_rate >= 2
    assert solution.rates[2] == 0


@each_scheme
def test_constraints_on_the_sinr_or_the_rates_give_the_least_power(rayleigh, scheme):
    realization = rayleigh(1, antennas=2, elements=4, snr_db=15)
    least_w = scheme(objective=pyirs.MinPower(1)).solve(realization).value
    limits = [lambda design: design.rates - 1] + [lambda design: design.sinr - 1] * (scheme in SCHEMES[:2])
    for limit in limits:
        assert -solve(realization, lambda design: -design.power_w, [limit], scheme=scheme).value == pytest.approx(
            least_w, rel=2e-3
        )


@pytest.mark.parametrize(
    "surface",
    [
        pyirs.SurfaceModel(4, bits=2),
        pyirs.SurfaceModel(4, amplitude=pyirs.PracticalAmplitude()),
        pyirs.StarModel(4, behind=[0, 1]),
        pyirs.ConnectedModel(4),
        pyirs.ActiveModel(4, power_w=30, noise_w=0.3),
    ],
    ids=lambda each: each.kind,
)
def test_a_built_in_objectives_formula_matches_it_on_every_surface(rayleigh, surface):
    realization = rayleigh(3, antennas=2, elements=4, snr_db=10, surfaces=[surface])
    best = pyirs.SDMAOptimizer(objective=pyirs.SumRate(min_rate=1)).solve(realization).value
    assert solve(realization, lambda design: design.rates.sum(), min_rate=1).value == pytest.approx(best, rel=2e-3)


def test_coefficients_are_whole_even_while_surfaces_are_fixed(rayleigh):
    surfaces = [pyirs.SurfaceModel(2, bits=2), pyirs.SurfaceModel(3)]
    wanted, realization = np.exp(1j * np.array([np.pi, np.pi / 2, 1, 2, 3])), rayleigh(elements=5, surfaces=surfaces)
    objective = CustomObjective(lambda design: (design.coefficients @ wanted.conj()).real + 1e-3 * design.rates.sum())
    assert pyirs.SDMAOptimizer(objective=objective).solve(realization).coefficients == pytest.approx(wanted, abs=0.02)
    assert pyirs.RandomPhases(pyirs.SDMAOptimizer(objective=objective)).solve(realization, 0).value < 4


@each_scheme
@pytest.mark.parametrize("options", [{"min_rate": 40}, {"constraints": [lambda design: design.power_w - 101]}])
def test_what_cannot_be_met_is_infeasible(rayleigh, scheme, options):
    assert (
        solve(rayleigh(antennas=2, elements=0), lambda design: design.rates.sum(), scheme=scheme, **options).status
        == "infeasible"
    )


def test_an_own_gradient_is_used_if_right_and_named_if_wrong(rayleigh):
    realization, options = rayleigh(users=3, antennas=3, elements=4), {"min_rate": 1, "idle": [2], "probes": 1}
    best, rows = solve(realization, harvest, **options).value, np.outer([0, 0, 1], np.ones(3))
    with np.errstate(all="raise", under="ignore"):
        assert solve(
            realization, harvest, gradient=lambda design: {"received_w": rows}, **options
        ).value == pytest.approx(best, rel=1e-4)
    with pytest.warns(pyirs.LikelyMistakeWarning, match="derivative by received_w"):
        solution = solve(realization, harvest, gradient=lambda design: {"received_w": rows[::-1]}, **options)
    assert solution.value == pytest.approx(best, rel=1e-4)


@pytest.mark.learning
def test_jax_differentiates_a_function_of_complex_beams(rayleigh):
    import jax.numpy as jnp

    def bound(numpy):
        return lambda design: -numpy.trace(numpy.linalg.inv(design.beamformers @ design.beamformers.conj().T)).real

    realization, options = rayleigh(antennas=3, elements=4), {"min_rate": 3, "probes": 3}
    cap = [lambda design: 40 - (abs(design.beamformers) ** 2).sum(1)]
    numerical = solve(realization, bound(np), cap, **options).value
    assert solve(realization, bound(jnp), cap, gradient="jax", **options).value == pytest.approx(numerical, rel=1e-3)
    with pytest.raises(TypeError, match=r"jax\.numpy"):
        solve(realization, bound(np), gradient="jax", **options)


def after_a_while(mishap):
    calls = itertools.count()
    return lambda design: mishap() if next(calls) == 90 else design.rates.sum()


def test_an_exception_arrives_with_its_traceback_and_ctrl_c_works(rayleigh):
    def look_up():
        return {}["price"]

    with pytest.raises(KeyError, match="price") as caught:
        solve(rayleigh(antennas=2), after_a_while(look_up))
    assert traceback.extract_tb(caught.tb)[-1].name == "look_up"
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(rayleigh(antennas=2), after_a_while(lambda: signal.raise_signal(signal.SIGINT)))
    finally:
        signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([after_a_while(lambda: np.nan)], "function returned NaN"),
        ([harvest, [lambda design: np.nan]], r"constraints\[0\] returned NaN"),
        ([harvest, [lambda design: design.power_w > 1]], "a - b for a >= b"),
        ([harvest, harvest], "give a list"),
        ([lambda design: design.rates], "one real number"),
        ([lambda design: design.snr], "no 'snr'"),
        ([harvest, [], 0, [3]], "out of range"),
        ([harvest, [], 0, [0, 1, 2]], "no user with a stream"),
    ],
)
def test_bad_input_is_named(rayleigh, arguments, message):
    with pytest.raises((TypeError, ValueError, AttributeError), match=message):
        solve(rayleigh(users=3, antennas=2), *arguments)


@each_scheme
@pytest.mark.parametrize("objective", [pyirs.MaxMinRate(), pyirs.SumRate(min_rate=0.5), pyirs.MinPower(1)])
def test_a_guess_is_refined_to_the_optimum_beside_it(rayleigh, scheme, objective):
    realization, optimizer = rayleigh(5, antennas=3, snr_db=12), scheme(objective=objective)
    best = optimizer.solve(realization)
    guess = best.evaluate(realization, phases=best.phases + np.sin(np.arange(8)), beamformers=0.7 * best.beamformers)
    assert guess.min_rate < 0.95 * best.min_rate
    assert optimizer.refine(realization, guess).value == pytest.approx(best.value, rel=2e-3)


def test_a_guess_of_another_scheme_is_refused(rayleigh):
    with pytest.raises(TypeError, match="give a NOMASolution"):
        pyirs.JointOptimizer().refine(rayleigh(), pyirs.SDMAOptimizer().solve(rayleigh()))
