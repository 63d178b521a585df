"""The climb's kernels: channels against NumPy, gradients against differences, and bad input."""

import signal
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyirs
from pyirs._ext.balanced_noma import BalancedNOMA
from pyirs._ext.balanced_oma import BalancedOMA
from pyirs._ext.climb import Climb
from pyirs._ext.discrete import search_levels
from pyirs._ext.freeze import frozen_copy, sum_of_squares
from pyirs._ext.paths import Paths
from pyirs._ext.streams import Streams
from pyirs._ext.weighted_oma import WeightedOMA
from pyirs.optimizers.engine.problem import Problem

EVEN, RATIOS, DEMANDS, WEIGHTS = [1.0] * 3, [1.0, 0.3, 0.6], [0.5, 0.0, 0.8], [0.4, 1.0, 0.7]
LANDSCAPES = {
    "one beam": BalancedNOMA,
    "OMA": lambda paths: BalancedOMA(paths, RATIOS),
    "OMA sum": lambda paths: WeightedOMA(paths, DEMANDS, WEIGHTS),
    "NOMA": lambda paths: Streams(paths, RATIOS, None, [1, 2, 0], 0.05),
    "NOMA sum": lambda paths: Streams(paths, DEMANDS, WEIGHTS, [1, 2, 0], 0.0),
    "SDMA": lambda paths: Streams(paths, EVEN, None, [0, 0, 0], 0.0),
    "RSMA": lambda paths: Streams(paths, RATIOS, None, [1, 1, 1, 0], 0.05),
    "RSMA sum": lambda paths: Streams(paths, DEMANDS, WEIGHTS, [1, 1, 1, 0], 0.0),
}


def paths_of(realization):
    return Problem(realization, [1.0] * realization.num_users).paths


def long_climb(rayleigh, elements=2000):
    paths = paths_of(rayleigh(users=16, antennas=8, elements=elements, snr_db=40))
    return Climb(Streams(paths, [1.0] * 16, None, list(range(16)), 0.0), paths.blended(0))


@given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 4), st.sampled_from([0, 1, 7, 8, 9, 300]), st.booleans())
def test_gains_match_numpy(rayleigh, seed, users, antennas, elements, cascade_only):
    draw = rayleigh(seed, users=users, antennas=antennas, elements=elements)
    phases = np.random.default_rng(seed).uniform(-50, 50, elements)
    channels = draw.direct + (draw.reflected * np.exp(1j * phases)) @ draw.incident
    paths = paths_of(draw.replace(cascade=draw.cascade) if cascade_only else draw)
    np.testing.assert_allclose(paths.gains(phases), draw.power_w * (np.abs(channels) ** 2).sum(1), rtol=1e-11)


def test_the_spline_follows_each_surfaces_amplitude(rayleigh):
    surfaces = [pyirs.SurfaceModel(3), pyirs.SurfaceModel(5, amplitude=pyirs.PracticalAmplitude())]
    draw, phases = rayleigh(surfaces=surfaces), np.linspace(-9, 9, 8)
    expected = draw.power_w * np.abs(draw.combined(phases)[:, 0]) ** 2
    np.testing.assert_allclose(paths_of(draw).gains(phases), expected, rtol=1e-5)


def test_aligning_one_antenna_adds_the_magnitudes(rayleigh):
    draw = rayleigh(elements=21)
    expected = draw.power_w * (abs(draw.direct[1, 0]) + np.abs(draw.cascade[1]).sum()) ** 2
    phases, strength = paths_of(draw).aligned(1)
    assert strength == pytest.approx(expected, rel=1e-5)
    assert paths_of(draw).gains(phases)[1] > 0.99 * expected


@pytest.mark.parametrize("amplitude", [None, pyirs.PracticalAmplitude()])
@pytest.mark.parametrize("antennas", [1, 2, 4])
@pytest.mark.parametrize("name", LANDSCAPES)
def test_gradient_matches_differences(rayleigh, name, antennas, amplitude):
    draw = rayleigh(3, users=3, antennas=antennas, elements=5, surfaces=[pyirs.SurfaceModel(5, amplitude=amplitude)])
    paths, rng = paths_of(draw), np.random.default_rng(0)
    climb = Climb(LANDSCAPES[name](paths), paths.blended(0))
    climb.advance(2)  # so that the multipliers are in play
    offset = rng.normal(0, 0.05, climb.variables)
    gradient = climb.probe(offset)[1]
    steps = 1e-6 * np.eye(len(offset))
    differences = [(climb.probe(offset + step)[0] - climb.probe(offset - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, differences, atol=2e-5 * np.abs(gradient).max())


@pytest.mark.parametrize("name", LANDSCAPES)
@pytest.mark.parametrize("poison", [np.nan, np.inf, 1e300, 0.0])
def test_wild_channels_end_the_climb_without_a_crash(name, poison):
    links = [np.full(shape, poison, complex) for shape in ((3, 2), (3, 5), (1, 5, 2))]
    paths = Paths(*links, 1.0)
    paths.set_amplitudes(np.ones((1, 4)), np.array([5], np.intp))
    climb = Climb(LANDSCAPES[name](paths), paths.aligned(0)[0])
    climb.advance()
    search_levels(climb, np.full(5, 2.0), 2)
    assert climb.best_phases().shape == (5,)
    assert not climb.score > 1e-100 or poison


@pytest.mark.parametrize(
    "call",
    [
        lambda paths: Paths(np.ones((0, 1), complex), None, np.ones((0, 2, 1), complex), 1.0),
        lambda paths: Paths(np.ones((2, 1), complex), None, np.ones((1, 2, 1), complex), 1.0),
        lambda paths: Paths(np.ones((2, 1), complex), np.ones((2, 3), complex), np.ones((1, 2, 1), complex), 1.0),
        lambda paths: paths.aligned(3),
        lambda paths: paths.gains(np.zeros(9)),
        lambda paths: paths.set_amplitudes(np.ones((1, 0)), np.array([8], np.intp)),
        lambda paths: Climb(BalancedNOMA(paths), np.zeros(7)),
        lambda paths: Climb(BalancedNOMA(paths), np.zeros(8)).probe(np.zeros(9)),
        lambda paths: search_levels(Climb(BalancedNOMA(paths), np.zeros(8)), np.ones(7), 1),
        lambda paths: BalancedOMA(paths, [1.0]),
        lambda paths: WeightedOMA(paths, EVEN, [1.0]),
        lambda paths: Streams(paths, EVEN, None, [0, 0], 0.0),
        lambda paths: Streams(paths, EVEN, None, [0, 0, 0, 1], 0.0),
        lambda paths: Streams(paths, [1.0], None, [0, 0, 0], 0.0),
        lambda paths: Streams(paths, EVEN, None, [0, 0, 0], 0.0, shares=[1.0]),
        lambda paths: Streams(paths, EVEN, None, [0, 0, 0], 0.0, beamformers=np.ones((2, 3), complex)),
    ],
)
def test_bad_shapes_are_refused(rayleigh, call):
    with pytest.raises(ValueError, match=r"shapes disagree|not one of|without a decoder"):
        call(paths_of(rayleigh(users=3)))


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
