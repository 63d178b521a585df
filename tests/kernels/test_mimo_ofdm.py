"""The landscape with log-det rates, and coupling: each gradient against differences, and each score against NumPy."""

import numpy as np
import pytest

import pyirs
from pyirs._ext.beams.budget import Budget
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.mimo_ofdm.landscape import MimoOfdm
from pyirs._ext.mimo_ofdm.receivers import Receivers
from pyirs._ext.mimo_ofdm.senders import NullingSender, Sender
from pyirs._ext.mimo_ofdm.user_rates import UserRates
from pyirs._ext.objectives.max_min import MaxMin
from pyirs._ext.surfaces.channel_map import ChannelMap
from pyirs._ext.surfaces.coupling import Mutual, OneWay
from pyirs._ext.surfaces.phases import Phases
from pyirs.optimizers.engine.mimo_ofdm.schemes import StreamScheme
from pyirs.optimizers.engine.mimo_ofdm.search import StreamSearch
from pyirs.optimizers.engine.problem import Problem, Task

STATIONS = [pyirs.StationModel(2, power_w=30), pyirs.StationModel(1, power_w=12)]
BAND = [3e9, 3.1e9]
SURFACES = {
    "ideal": [pyirs.SurfaceModel(4)],
    "star": [pyirs.StarModel(4, behind=[0, 1, 1])],
    "connected": [pyirs.ConnectedModel(4, group=2)],
    "active": [
        pyirs.ActiveModel(2, power_w=30, noise_w=0.5),
        pyirs.ActiveModel(2, power_w=99, noise_w=2, max_gain_db=3),
    ],
}
NETWORKS = {
    "one station": {"power_w": 40, "sic_residual": 0.05},
    "cells": {"stations": STATIONS, "serving": [0, 1, 0]},
    "cell-free": {"stations": STATIONS},
    "service": {"stations": STATIONS, "service": [[1, 0], [1, 1], [0, 1]]},
}
SCHEMES = {"SDMA": pyirs.SDMAOptimizer, "NOMA": pyirs.JointOptimizer, "OMA": pyirs.OMAOptimizer}
OBJECTIVES = {
    "max-min": pyirs.MaxMinRate(),
    "sum": pyirs.SumRate(weights=[0.4, 1, 0.7], min_rate=[0.2, 0, 0.3]),
    "fair": pyirs.ProportionalFair(),
    "efficiency": pyirs.EnergyEfficiency(circuit_w=20),
    "received": pyirs.Utility(lambda rates, _, heard: np.log1p(rates).sum() + np.log1p(heard[0, 1]), received=True),
}
FIELDS = {
    "rates": lambda design: np.log1p(design.rates).sum() - design.power_w / 50,
    "sinr": lambda design: np.log1p(design.sinr).sum() - 0.01 * design.sinr.sum(),
    "received_w": lambda design: np.log1p(design.received_w[2]).sum(),
    "channels": lambda design: np.abs(design.channels.sum(0) + 1j).sum() + design.rates.sum(),
    "beamformers": lambda design: np.log1p(np.abs(design.beamformers.sum(-2) + 0.3j) ** 2).sum(),
    "coefficients": lambda design: (design.coefficients * (1 + 2j)).real.sum() + design.rates.sum(),
}


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)).view(complex)[..., 0] / 2**0.5


def draw(surfaces, network, uplink=False, subcarriers=2, user_antennas=(2, 1, 2), **more):
    rng, rows = np.random.default_rng(5), sum(user_antennas)
    band, kind = ((subcarriers,), pyirs.Wideband) if subcarriers else ((), pyirs.Realization)
    links = gaussian(rng, *band, rows, 3), gaussian(rng, *band, 4, 3), gaussian(rng, *band, rows, 4) / 2
    noise_w = 1.5 if uplink else [1, 2, 0.5]
    drawn = kind(*links, noise_w=noise_w, surfaces=surfaces, user_antennas=user_antennas, **NETWORKS[network], **more)
    return drawn.uplink(power_w=[8, 20, 3]) if uplink else drawn


def assert_right(optimizer, realization, scores=True):
    scheme, problem = optimizer._scheme(realization), Problem(Task(realization, optimizer.objective))
    search = (
        StreamSearch(scheme.builder(problem), scheme.first_patterns, scheme.next_patterns)
        if isinstance(scheme, StreamScheme)
        else None
    )
    climb = next(search.first_climbs()) if search else scheme.climbs(problem, [])[0]
    climb.advance(2)  # so that the multipliers are in play
    if scores and climb.feasible:
        assert scheme.finish(problem, climb).value == pytest.approx(climb.score * problem.formulation.unit, rel=1e-8)
    rng = np.random.default_rng(0)
    climb.present_setting()
    offset = rng.normal(0, 0.05, len(climb.probe()[1]))
    gradient, directions = climb.probe(offset)[1], rng.normal(size=(6, len(offset)))
    differences = [
        (climb.probe(offset + 1e-6 * each)[0] - climb.probe(offset - 1e-6 * each)[0]) / 2e-6 for each in directions
    ]
    assert np.abs(gradient).max() > 0
    np.testing.assert_allclose(directions @ gradient, differences, atol=3e-5 * np.linalg.norm(gradient))


@pytest.mark.parametrize("uplink", [False, True])
@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_in_every_network(scheme, network, uplink):
    assert_right(SCHEMES[scheme](), draw(SURFACES["ideal"], network, uplink))


@pytest.mark.parametrize("uplink", [False, True])
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("surfaces", SURFACES)
def test_every_surface_under_every_objective(surfaces, objective, uplink):
    scheme = list(SCHEMES.values())[(len(surfaces) + len(objective) + uplink) % 3]
    assert_right(scheme(objective=OBJECTIVES[objective]), draw(SURFACES[surfaces], "cells", uplink))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_assigned_subcarriers_from_a_cascade(scheme):
    whole = draw(SURFACES["star"], "one station")
    assert_right(SCHEMES[scheme](), whole.replace(cascade=whole.cascade).assigned([[1, 0, 1], [0, 1, 1]]))


def test_elements_that_change_across_the_band():
    tuned = pyirs.ElementModel(
        2, response=lambda x, hz: 0.9 * np.exp(1j * x * (hz / 3e9) ** 9), bounds=(0, 5), frequencies_hz=BAND
    )
    switched = pyirs.ElementModel(2, states=[[0.9, -0.5, 0.7j], [0.8j, -0.6, -0.7 + 0.2j]], frequencies_hz=BAND)
    assert_right(pyirs.SDMAOptimizer(), draw([tuned, switched], "one station"), scores=False)


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("scheme", [*SCHEMES.values(), pyirs.RSMAOptimizer])
def test_each_field_of_a_design(scheme, field):
    objective = pyirs.CustomObjective(FIELDS[field], [lambda design: 30 - design.power_w], 0.1, idle=[2], probes=1)
    surfaces = [pyirs.SurfaceModel(2), pyirs.ActiveModel(2, power_w=30, noise_w=0.5)]
    assert_right(scheme(objective=objective), draw(surfaces, "cells", subcarriers=0, user_antennas=(1, 1, 1)))


@pytest.mark.parametrize("uplink", [False, True])
@pytest.mark.parametrize("field", ["received_w", "channels", "beamformers"])
def test_a_design_with_antennas_and_subcarriers(field, uplink):
    optimizer = pyirs.SDMAOptimizer(objective=pyirs.CustomObjective(FIELDS[field], min_rate=0.1))
    assert_right(optimizer, draw(SURFACES["ideal"], "cell-free", uplink))


@pytest.mark.parametrize("kind", ["mutual", "one way"])
@pytest.mark.parametrize("user_antennas", [(1, 1, 1), (2, 1, 2)])
@pytest.mark.parametrize("uplink", [False, True])
def test_coupling(kind, user_antennas, uplink):
    coupling = gaussian(np.random.default_rng(1), 4, 4)
    coupling = 0.8 * coupling / np.linalg.norm(coupling, 2)
    if kind == "one way":
        coupling = 3 * coupling * [[0, 0, 0, 0], [1, 0, 0, 1], [1, 0, 0, 1], [1, 0, 0, 0]]
    surfaces = [pyirs.SurfaceModel(1), pyirs.SurfaceModel(2), pyirs.SurfaceModel(1)]
    assert_right(pyirs.JointOptimizer(), draw(surfaces, "one station", uplink, 0, user_antennas, coupling=coupling))


def parts(fill=1.0):
    hops = np.full((2, 3), fill, complex), np.full((1, 3, 2), fill, complex), [1.0, 1.0]
    channel_map = ChannelMap(np.full((2, 2), fill, complex), [1.0, 1.0], [surface := Phases(hops, 0)])
    receivers = Receivers([2], 0, [0], [2], 2, np.ones((1, 1, 1)), np.ones((1, 1, 1), np.uint8))
    return channel_map, surface, Budget([0, 0], [1.0], None), UserRates(receivers, [0], None)


def landscape(channel_map, budget, rates, subcarrier=0, first=0, streams=(0, 1), beams=(2, 2)):
    senders = [Sender(budget, subcarrier, first, list(streams), [1, 1])]
    return MimoOfdm(channel_map, False, senders, rates, MaxMin(1, [1.0]), np.ones(beams, complex))


@pytest.mark.parametrize("poison", [np.nan, np.inf, 1e300, 0.0])
def test_wild_channels_end_the_climb_without_a_crash(poison):
    channel_map, _, budget, rates = parts(poison)
    (climb := Climb(landscape(channel_map, budget, rates), np.zeros(8))).advance()
    assert not climb.score > 1e-100 or poison


@pytest.mark.parametrize(
    "call",
    [
        lambda c, s, b, r: landscape(c, b, r, subcarrier=1),
        lambda c, s, b, r: landscape(c, b, r, first=1),
        lambda c, s, b, r: landscape(c, b, r, streams=[2]),
        lambda c, s, b, r: landscape(c, b, r, beams=(2, 3)),
        lambda c, s, b, r: NullingSender(b, 0, 0, [0], [1, 1], c, 2, [2], [1.0], False),
        lambda c, s, b, r: NullingSender(b, 1, 0, [0], [1, 1], c, 2, [0], [1.0], False),
        lambda c, s, b, r: Receivers([2], 0, [1], [2], 2, np.ones((1, 1, 1)), np.ones((1, 1, 1), np.uint8)),
        lambda c, s, b, r: Receivers([2], 0, [0], [2], 2, np.ones((1, 2, 2)), np.ones((1, 1, 1), np.uint8)),
        lambda c, s, b, r: Mutual([s], np.zeros((4, 4), complex)),
        lambda c, s, b, r: OneWay([s], np.zeros((3, 3), complex), [1]),
    ],
)
def test_shapes_that_disagree_are_refused(call):
    with pytest.raises(ValueError, match="shapes disagree"):
        call(*parts())
