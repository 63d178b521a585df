"""Every link of the chain, against NumPy and against finite differences. A new kind is one more entry in a table."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyirs
from pyirs._ext.algebra import limit_vectors
from pyirs._ext.climbing.climb import Climb
from pyirs.model.hardware import Hardware
from pyirs.model.objectives import Objective
from pyirs.model.objectives.formulation import balanced
from pyirs.model.objectives.min_power import TotalPower
from pyirs.model.surfaces.base import Surface
from pyirs.optimizers.engine.climb_builder import ClimbBuilder
from pyirs.optimizers.engine.mimo_ofdm.schemes import StreamScheme
from pyirs.optimizers.engine.problem import Problem, Task
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.schemes.noma import NOMA
from pyirs.optimizers.engine.schemes.oma import OMA
from pyirs.optimizers.engine.schemes.rsma import RSMA
from pyirs.optimizers.engine.schemes.sdma import SDMA
from pyirs.optimizers.engine.warm_started import WarmStarted

USERS, ELEMENTS, SIDES = 3, 6, [False, True, True]
SURFACES = {
    "ideal": [pyirs.SurfaceModel(6)],
    "lossy": [pyirs.SurfaceModel(6, amplitude=pyirs.PracticalAmplitude())],
    "2 bits": [pyirs.SurfaceModel(6, bits=2)],
    "energy": [pyirs.StarModel(6, behind=SIDES)],
    "coupled": [pyirs.StarModel(6, behind=SIDES, protocol="coupled")],
    "active": [pyirs.ActiveModel(6, power_w=30, noise_w=0.5)],
    "capped": [pyirs.ActiveModel(6, power_w=3000, noise_w=2, max_gain_db=3)],
    "groups": [pyirs.ConnectedModel(6, group=3)],
    "connected": [pyirs.ConnectedModel(6)],
    "response": [pyirs.ElementModel(6, response=lambda x: (0.9 - x / 10) * np.exp(1j * x), bounds=(0, 5))],
    "states": [pyirs.ElementModel(6, states=[0.9, -0.5, 0.7j])],
    "mixed": [
        pyirs.ActiveModel(1, power_w=9, noise_w=1),
        pyirs.ConnectedModel(2),
        pyirs.StarModel(1, behind=SIDES),
        pyirs.ActiveModel(2, power_w=20, noise_w=0.1),
    ],
}
SCHEMES = {"NOMA": NOMA(), "clusters": NOMA(clusters=((1, 0), (2,))), "SDMA": SDMA(), "RSMA": RSMA(), "OMA": OMA()}
OBJECTIVES = {
    "max-min": pyirs.MaxMinRate(),
    "sum": pyirs.SumRate(weights=[0.4, 1, 0.7], min_rate=[0.5, 0, 0.8]),
    "least power": pyirs.MinPower([1, 0.3, 0.6]),
    "affordable": TotalPower([0.5, 0.3, 0.6], 30.0),
    "fair": pyirs.ProportionalFair([1, 2, 3]),
    "efficiency": pyirs.EnergyEfficiency(circuit_w=20, amplifier_efficiency=0.5, min_rate=0.2),
    "secrecy": pyirs.SecrecyRate([2]),
    "two eavesdroppers": pyirs.SecrecyRate([0, 2]),
    "utility": pyirs.Utility(lambda rates, power_w: np.log1p(rates).sum() - power_w / 100),
    "received": pyirs.Utility(lambda rates, _, heard: np.log1p(rates).sum() + np.log1p(heard[0].sum()), received=True),
}
STATIONS = [pyirs.StationModel(3, power_w=70), pyirs.StationModel(1, power_w=30)]
NETWORKS = {
    "one antenna": (1, {}),
    "two antennas": (2, {"noise_w": [1, 2, 0.5], "sic_residual": 0.05}),
    "four antennas": (4, {}),
    "cell-free": (4, {"stations": STATIONS}),
    "cells": (4, {"stations": STATIONS, "serving": [0, 0, 1], "sic_residual": 0.05}),
}
USUAL = {"surface": "ideal", "scheme": "SDMA", "objective": "max-min", "network": "two antennas"}
CHAINS = [
    *({"surface": surface, "network": network} for surface in SURFACES for network in ("two antennas", "cells")),
    *({"scheme": scheme, "objective": objective} for scheme in SCHEMES for objective in OBJECTIVES),
    *({"scheme": scheme, "network": network} for scheme in SCHEMES for network in NETWORKS),
    *({"surface": "mixed", "network": "cell-free", "objective": objective} for objective in OBJECTIVES),
    *({"scheme": scheme, "network": "cells", "objective": "secrecy"} for scheme in SCHEMES),
    {"scheme": "OMA", "network": "four antennas", "objective": "sum"},
]


def label(chain):
    return ", ".join(chain.values())


def task_of(rayleigh, chain, seed=3):
    chain = USUAL | chain
    antennas, changes = NETWORKS[chain["network"]]
    draw = rayleigh(seed, users=USERS, antennas=antennas, elements=ELEMENTS, surfaces=SURFACES[chain["surface"]])
    return SCHEMES[chain["scheme"]], Task(draw.replace(**changes), OBJECTIVES[chain["objective"]])


def assert_gradient_matches(climb):
    rng = np.random.default_rng(0)
    climb.present_setting()
    offset = rng.normal(0, 0.05, len(climb.probe()[1]))
    gradient = climb.probe(offset)[1]
    assert np.abs(gradient).max() > 0
    steps = 1e-6 * np.eye(len(offset))
    differences = [(climb.probe(offset + step)[0] - climb.probe(offset - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, differences, atol=3e-5 * np.abs(gradient).max())


def test_the_tables_hold_every_kind():
    def built_in(base):
        return {kind for kind in base.__subclasses__() if kind.__module__.startswith("pyirs.")}

    assert {type(each) for surfaces in SURFACES.values() for each in surfaces} == built_in(Surface)
    assert {type(each) for each in OBJECTIVES.values()} >= built_in(Objective) - {
        pyirs.CustomObjective
    }  # see test_mimo_ofdm.py
    assert {type(each) for each in SCHEMES.values()} == built_in(Scheme) - {StreamScheme, WarmStarted}


@pytest.mark.parametrize("chain", CHAINS, ids=label)
def test_the_gradient_matches_differences_and_the_score_is_the_solutions_value(rayleigh, chain):
    scheme, task = task_of(rayleigh, chain)
    problem = Problem(task)
    climb = scheme.climbs(problem, [])[0]  # finished, so that the multipliers are in play
    assert_gradient_matches(climb)
    if not (problem.channel_map.stepped or task.objective._minimizes):
        assert scheme.finish(problem, climb).value == pytest.approx(climb.score * problem.formulation.unit, rel=1e-8)


@pytest.mark.parametrize("objective", ["max-min", "sum", "secrecy", "received"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_mean_over_sampled_errors_has_its_gradient(rayleigh, scheme, objective):
    scheme, task = task_of(
        rayleigh, {"scheme": scheme, "objective": objective, "surface": "active", "network": "cells"}
    )
    errors = np.random.default_rng(1).normal(0, 0.1, (3, USERS, 8)).view(complex)
    assert_gradient_matches(scheme.climbs(Problem(task._replace(errors=errors)), [])[0])


@pytest.mark.parametrize("surface", ["ideal", "mixed"])
def test_slots_that_share_a_setting_have_their_gradient(rayleigh, surface):
    problems, landscapes = [], []
    for seed in range(3):
        scheme, task = task_of(rayleigh, {"surface": surface}, seed)
        problems.append(Problem(task._replace(siblings=problems)))
        landscapes.append(
            scheme.landscape_at(ClimbBuilder(problems[-1]), pyirs.SDMAOptimizer().solve(task.realization))
        )
    climb = Climb(landscapes[0], problems[0].channel_map.aligned_to_mix(0), landscapes[1:], [0.2, 0.5, 0.3])
    climb.advance(2)
    assert_gradient_matches(climb)


@pytest.mark.parametrize("surface", SURFACES)
def test_a_kernel_hears_what_its_model_says(rayleigh, surface):
    _, task = task_of(rayleigh, {"surface": surface, "network": "one antenna"})
    problem, draw = Problem(task), task.realization
    configuration = problem.configuration(np.random.default_rng(0).normal(0, 2, problem.channel_map.size))
    channels, noise_w = Hardware(draw).effective(configuration)
    expected = channels * np.sqrt(draw.power_w / np.reshape(noise_w, (-1, 1)))
    np.testing.assert_allclose(
        problem.channel_map.heard(problem.variables(configuration)), expected[problem.listeners], rtol=1e-4
    )


@pytest.mark.parametrize("widest", [8, 4, 2, 0])
@given(st.integers(0, 999), st.integers(1, 6), st.integers(1, 9), st.sampled_from([0, 1, 7, 8, 9, 300]), st.booleans())
def test_channels_match_numpy_with_every_width_of_vector(rayleigh, widest, seed, users, antennas, elements, cascade):
    draw = rayleigh(seed, users=users, antennas=antennas, elements=elements)
    phases = np.random.default_rng(seed).uniform(-50, 50, elements)
    expected = np.sqrt(draw.power_w) * (draw.direct + (draw.reflected * np.exp(1j * phases)) @ draw.incident)
    problem = Problem(Task(draw.replace(cascade=draw.cascade) if cascade else draw, pyirs.MaxMinRate()))
    try:
        limit_vectors(widest)
        np.testing.assert_allclose(problem.channel_map.heard(problem.variables([phases])), expected, rtol=1e-10)
    finally:
        limit_vectors(8)


@pytest.mark.parametrize("widest", [4, 2, 0])
def test_older_processors_climb_alike(rayleigh, widest):
    draw = rayleigh(
        users=9, antennas=11, elements=20, surfaces=[pyirs.ConnectedModel(10, group=5), pyirs.SurfaceModel(10)]
    )
    usual = pyirs.SDMAOptimizer().solve(draw).min_rate
    try:
        limit_vectors(widest)
        assert pyirs.SDMAOptimizer().solve(draw).min_rate == pytest.approx(usual, rel=1e-4)
        scheme, task = task_of(rayleigh, {"surface": "mixed", "scheme": "RSMA", "network": "cells"})
        assert_gradient_matches(scheme.climbs(Problem(task), [])[0])
    finally:
        limit_vectors(8)


def test_aligning_one_antenna_adds_the_magnitudes(rayleigh):
    draw = rayleigh(elements=21)
    expected = draw.power_w * (abs(draw.direct[1, 0]) + np.abs(draw.cascade[1]).sum()) ** 2
    channel_map = Problem(Task(draw, pyirs.MaxMinRate())).channel_map
    start, strength = channel_map.aligned(1)
    assert strength == pytest.approx(expected, rel=1e-5)
    assert abs(channel_map.heard(start)[1, 0]) ** 2 > 0.99 * expected


def test_a_new_objective_needs_only_its_own_class(rayleigh):
    @dataclasses.dataclass(frozen=True)
    class FirstTwice(Objective):
        def _value(self, outcome):
            return min(outcome.rates[0] / 2, outcome.rates[1])

        def _formulate(self, stage):
            return balanced([2.0, 1.0])

    for optimizer in (pyirs.JointOptimizer, pyirs.SDMAOptimizer, pyirs.RSMAOptimizer, pyirs.OMAOptimizer):
        rates = optimizer(objective=FirstTwice()).solve(rayleigh(antennas=2)).rates
        assert rates[0] == pytest.approx(2 * rates[1], rel=1e-4)
