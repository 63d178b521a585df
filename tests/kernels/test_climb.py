"""The climb's manners: bad input, memory, threads and signals."""

import signal
import threading
import tracemalloc

import numpy as np
import pytest

import pyirs
from pyirs._ext.beams.cell_precoder import CellPrecoder
from pyirs._ext.beams.downlink import Downlink
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.climbing.discrete import search_levels
from pyirs._ext.freeze import frozen_copy, sum_of_squares
from pyirs._ext.objectives.max_min import MaxMin
from pyirs._ext.objectives.min_rates import MinRates
from pyirs._ext.objectives.weighted_sum import WeightedSum
from pyirs._ext.schemes.rate_splitting import RateSplitting
from pyirs._ext.schemes.scheme import SchemeKernel
from pyirs._ext.schemes.time_division import TimeDivision
from pyirs._ext.shortcuts.balanced_noma import BalancedNOMA
from pyirs._ext.shortcuts.balanced_oma import BalancedOMA
from pyirs._ext.shortcuts.weighted_oma import WeightedOMA
from pyirs._ext.surfaces.active import Active
from pyirs._ext.surfaces.channel_map import ChannelMap
from pyirs._ext.surfaces.connected import Connected
from pyirs._ext.surfaces.curve import Curve
from pyirs._ext.surfaces.phases import Phases
from pyirs._ext.surfaces.star import Star
from pyirs.optimizers.engine.climb_builder import ClimbBuilder
from pyirs.optimizers.engine.problem import Problem, Task
from pyirs.optimizers.engine.schemes.chains import in_chains

EVEN, DEMANDS, WEIGHTS, ALL = [1.0] * 3, [0.5, 0.0, 0.8], [0.4, 1.0, 0.7], [0, 1, 2]


def cell(channel_map, streams=ALL, anchors=ALL):
    return CellPrecoder(channel_map, 0, 2, anchors, streams, True, [0, 1], [0.5, 0.5], 0.5)


def chain():
    return SchemeKernel(3, 3, [0, 0, 0], [1, 2, 0], 0.05)


LANDSCAPES = {
    "one beam": BalancedNOMA,
    "OMA": lambda channel_map: BalancedOMA(channel_map, EVEN),
    "OMA sum": lambda channel_map: WeightedOMA(channel_map, DEMANDS, WEIGHTS),
    "NOMA": lambda channel_map: Downlink(channel_map, [cell(channel_map)], [chain()], [MaxMin(3, EVEN)]),
    "slots": lambda channel_map: Downlink(
        channel_map, [cell(channel_map)], [TimeDivision(3, 3, [0] * 3, [0] * 3, 0, EVEN)], [MaxMin(3, EVEN)]
    ),
    "RSMA sum": lambda channel_map: Downlink(
        channel_map,
        [cell(channel_map, [0, 1, 2, 3])],
        [RateSplitting(3, 3, [0] * 4, [1, 1, 1, 0], 0, EVEN)],
        [MinRates(3, WeightedSum(3, WEIGHTS), DEMANDS)],
    ),
}


def links(fill=1.0, users=3):
    return np.full((users, 4), fill, complex), np.full((1, 4, 2), fill, complex), [1.0] * users


def long_climb(rayleigh, elements=6000):
    problem = Problem(Task(rayleigh(users=16, antennas=8, elements=elements, snr_db=40), pyirs.MaxMinRate()))
    return ClimbBuilder(problem).climb(in_chains((tuple(range(16)),)), problem.channel_map.aligned_to_mix(0))


@pytest.mark.parametrize("name", LANDSCAPES)
@pytest.mark.parametrize("poison", [np.nan, np.inf, 1e300, 0.0])
def test_wild_channels_end_the_climb_without_a_crash(name, poison):
    wild = links(poison)
    surfaces = [
        Curve(wild, 2, np.ones((1, 4), complex)),
        Star(wild, 4, False, True, sides=[0, 1, 1]),
        Connected(wild, 2),
    ]
    channel_map = ChannelMap(
        np.full((3, 2), poison, complex), EVEN, [*surfaces, Active(wild, 1, 1, np.inf), Phases(wild, 0)]
    )
    climb = Climb(LANDSCAPES[name](channel_map), channel_map.aligned(0)[0])
    climb.advance()
    search_levels(climb, 2)
    assert climb.best_setting().shape == (channel_map.size,)
    assert not climb.score > 1e-100 or poison


@pytest.mark.parametrize(
    "call",
    [
        lambda channel_map: ChannelMap(np.ones((0, 1), complex), [], []),
        lambda channel_map: ChannelMap(np.ones((2, 2), complex), [1, 1], [Phases(links(), 0)]),
        lambda channel_map: ChannelMap(np.ones((3, 2), complex), EVEN, [None]),
        lambda channel_map: Phases((None, *links()[1:]), 0),
        lambda channel_map: Phases((np.ones((3, 5), complex), *links()[1:]), 0),
        lambda channel_map: Curve(links(), 0, np.ones((1, 0), complex)),
        lambda channel_map: Star(links(), 0, False, False, sides=[0, 1]),
        lambda channel_map: Star(links(), 0, False, False, sides=[0, 1, 2]),
        lambda channel_map: Connected(links(), 3),
        lambda channel_map: Active((None, np.ones((3, 4, 2), complex), EVEN), 1, 1, 1),
        lambda channel_map: channel_map.aligned(3),
        lambda channel_map: channel_map.heard(np.zeros(9)),
        lambda channel_map: Climb(BalancedNOMA(channel_map), np.zeros(7)),
        lambda channel_map: Climb(BalancedNOMA(channel_map), np.zeros(8)).probe(np.zeros(9)),
        lambda channel_map: Climb(
            BalancedNOMA(channel_map),
            np.zeros(8),
            [BalancedNOMA(ChannelMap(np.ones((1, 1), complex), [1], []))],
            [1, 1],
        ),
        lambda channel_map: BalancedOMA(channel_map, [1.0]),
        lambda channel_map: WeightedOMA(channel_map, EVEN, [1.0]),
        lambda channel_map: MaxMin(3, [1.0]),
        lambda channel_map: MinRates(3, MaxMin(1, [1.0]), DEMANDS),
        lambda channel_map: SchemeKernel(3, 3, [0, 0], [0, 0], 0.0),
        lambda channel_map: SchemeKernel(3, 3, [0, 0, 7], [0, 0, 0], 0.0),
        lambda channel_map: RateSplitting(3, 3, [0, 0, 2, 0], [1, 1, 1, 0], 0, EVEN),
        lambda channel_map: cell(channel_map, anchors=[3]),
        lambda channel_map: CellPrecoder(channel_map, 1, 2, ALL, ALL, False, [0, 0], [1.0], None),
        lambda channel_map: Downlink(channel_map, [cell(channel_map, [0, 1, 2, 3])], [chain()], [MaxMin(3, EVEN)]),
        lambda channel_map: Downlink(channel_map, [cell(channel_map)], [chain()], [MaxMin(1, [1.0])]),
        lambda channel_map: Downlink(channel_map, [cell(channel_map)], [chain(), chain()], [MaxMin(3, EVEN)]),
        lambda channel_map: Downlink(channel_map, [cell(channel_map)], [chain()], [MaxMin(3, EVEN)], shares=[1.0]),
        lambda channel_map: Downlink(
            channel_map, [cell(channel_map)], [chain()], [MaxMin(3, EVEN)], beamformers=np.ones((3, 3), complex)
        ),
    ],
)
def test_bad_shapes_are_refused(call):
    channel_map = ChannelMap(np.ones((3, 2), complex), EVEN, [Phases(links(), 0)])
    with pytest.raises(ValueError, match=r"shapes disagree|not one of"):
        call(channel_map)


def test_iterations_allocate_nothing(rayleigh):
    climb = long_climb(rayleigh, elements=300)
    climb.advance(1)
    before = climb.iterations
    tracemalloc.start()
    climb.advance(3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (climb.iterations - before) * 8


def test_other_threads_run_during_a_climb(rayleigh):
    climb, seen = long_climb(rayleigh), set()
    worker = threading.Thread(target=climb.advance, args=[3])
    worker.start()
    while worker.is_alive():
        seen.add(climb.iterations)
    assert seen - {0, climb.iterations}


def test_a_signal_interrupts_a_climb(rayleigh):
    climb = long_climb(rayleigh)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)  # as for Ctrl-C, but after CPU time
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
        with pytest.raises(KeyboardInterrupt):
            climb.advance()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert climb.iterations
    assert not climb.converged


@pytest.mark.parametrize(
    "array",
    [np.empty((0, 3)), np.arange(12.0).reshape(3, 4).T, np.arange(9, dtype=">f4")[::2], np.array(3), np.ones(2, bool)],
)
@pytest.mark.parametrize("kind", [float, complex])
def test_frozen_copies_and_their_energy(array, kind):
    copy = frozen_copy(array, kind is complex)
    np.testing.assert_array_equal(copy, array.astype(kind), strict=True)
    assert copy.flags.c_contiguous
    assert not copy.flags.writeable
    assert not np.shares_memory(copy, array)
    assert sum_of_squares(array * (1 + 2j)) == pytest.approx(5 * (array.astype(float) ** 2).sum())
