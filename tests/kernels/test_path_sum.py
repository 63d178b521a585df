"""The step from paths to matrices, against the report's formulas written out path by path."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pyirs import ULA, URA, BaseStation, CosinePattern, PanelArray
from pyirs._ext.fading import path_sum, trigonometry
from pyirs.scene.parts.nodes import array_node
from pyirs.scene.propagation.clustered.antennas import Antennas
from pyirs.scene.propagation.clustered.coefficients import Paths, add_channels, path_channels

CARRIER = 7e9
TILTED = PanelArray(4, 2, (0.8, 0.5), slants_deg=(45, -45), port=(2, 1), azimuth_deg=70, mechanical_tilt_deg=25)
HANDSET = PanelArray(slants_deg=(0, 90), azimuth_deg=-130, mechanical_tilt_deg=90, element_pattern=None)
SURFACE = URA(6, 9, (0.25, 0.4), normal=(1, 2, 0.5), element_pattern=CosinePattern(2))


def node(array):
    return array_node("node", BaseStation((0, 0, 0), array=array), CARRIER, np.random.default_rng(0))


def basis(direction):
    """The unit vectors θ and φ."""
    zenith, azimuth = np.arccos(direction[2]), np.arctan2(direction[1], direction[0])
    theta = np.cos(zenith) * np.cos(azimuth), np.cos(zenith) * np.sin(azimuth), -np.sin(zenith)
    return np.array([theta, (-np.sin(azimuth), np.cos(azimuth), 0)])


def fields(array, direction):
    """(elements, 2), by turning the field as a vector in space."""
    count, amplitude = len(array.element_positions()), array.pattern(direction) ** 0.5
    if not isinstance(array, PanelArray):
        return np.tile([amplitude, 0], (count, 1))
    turn = Rotation.from_euler("ZY", [array.azimuth_deg, array.mechanical_tilt_deg], degrees=True)
    slants = np.radians(array.slants_deg).repeat(count // len(array.slants_deg))
    vectors = np.c_[np.cos(slants), np.sin(slants)] @ basis(turn.inv().apply(direction))
    return amplitude * turn.apply(vectors) @ basis(direction).T


def random_paths(counts, polarized, seed=0):
    rng, count = np.random.default_rng(seed), sum(counts)
    directions = rng.standard_normal((2, count, 3))
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    gains = rng.standard_normal((2, 2, count, 2) if polarized else (count, 2)) @ [1, 1j]
    delays = rng.uniform(0, 1e-6, count)[np.cumsum(rng.random(count) < 0.5) % count]  # some neighbours share one
    return Paths(np.repeat(range(len(counts)), counts), gains, delays, *directions, rng.uniform(-0.1, 0.1, count))


def written_out(paths, source, sinks, offsets, slot=0):
    blocks = [np.zeros((len(offsets), node(sink).size, node(source).size), complex) for sink in sinks]
    for p, index in enumerate(paths.sink):
        sink, leaving, arriving = sinks[index], paths.departure[p], paths.arrival[p]
        gains = paths.gains[..., p] if paths.gains.ndim == 3 else np.diag([paths.gains[p], 0])
        cycles = np.add.outer(sink.element_positions() @ arriving, source.element_positions() @ leaving)
        cycles = np.multiply.outer(1 + offsets / CARRIER, cycles) - (offsets * paths.delays_s[p])[:, None, None]
        turns = np.exp(2j * np.pi * (cycles + slot * paths.doppler[p]))
        blocks[index] += fields(sink, arriving) @ gains @ fields(source, leaving).T * turns
    return np.concatenate(blocks, axis=1)


@pytest.mark.parametrize("polarized", [False, True])
@pytest.mark.parametrize("source", [TILTED, SURFACE, ULA(1)], ids=["panel", "surface", "one"])
@pytest.mark.parametrize(("subcarriers", "bandwidth"), [(1, 0), (3, 1e9), (40, 20e6), (40, 800e6)])
def test_channels_are_the_sum_over_paths(polarized, source, subcarriers, bandwidth):
    sinks, offsets = [HANDSET, ULA(3), ULA(2), TILTED], np.linspace(-0.4, 0.6, subcarriers) * bandwidth
    paths = random_paths([7, 0, 1, 12], polarized)
    found = path_channels(paths, node(source), [*map(node, sinks)], CARRIER, offsets)
    np.testing.assert_allclose(found, written_out(paths, source, sinks, offsets), atol=1e-9)


def test_many_paths_with_doppler_are_added_to_a_block():
    paths, offsets = random_paths([700], False), np.linspace(-5e6, 5e6, 9)
    channels, ends = np.ones((9, 2, 7), complex), (Antennas([node(ULA(4))]), Antennas([node(ULA(2))]))
    add_channels(channels[:, :, 2:6], paths, *ends, CARRIER, offsets, slot=13)
    expected = np.pad(written_out(paths, ULA(4), [ULA(2)], offsets, slot=13), [(0, 0), (0, 0), (2, 1)])
    np.testing.assert_allclose(channels, 1 + expected, atol=1e-9)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-8])
@pytest.mark.parametrize("bandwidth", [5e6, 100e6, 1e9])
def test_squint_errs_by_less_than_its_tolerance(tolerance, bandwidth):
    along = np.array([[0.0, 1, 0]])
    paths = Paths(np.zeros(1, int), np.ones(1, complex), np.zeros(1), along, along, np.zeros(1))
    offsets, channels = np.linspace(-0.5, 0.5, 101) * bandwidth, np.zeros((101, 4, 32), complex)
    add_channels(
        channels, paths, Antennas([node(ULA(32))]), Antennas([node(ULA(4))]), CARRIER, offsets, tolerance=tolerance
    )
    assert abs(channels - written_out(paths, ULA(32), [ULA(4)], offsets)).max() <= tolerance


def test_the_kernel_refuses_what_would_overrun_a_buffer():
    index = np.zeros(1, np.intp)
    good = [
        np.zeros((1, 1, 1), complex), index, np.ones((1, 1, 1), complex), np.zeros(1), np.ones((3, 1)), np.ones((3, 1)),
        np.zeros((1, 3)), index, np.arange(2), np.zeros((1, 3)), index, np.zeros((1, 3)), np.zeros(1), np.ones(1),
        np.ones((1, 1)),
    ]  # fmt: skip
    path_sum.add_paths(*good)
    assert good[0] == 1
    for place, value in enumerate(good):
        wrong = [np.concatenate([value, value], axis=axis) for axis in range(value.ndim) if place != 2 or axis == 2]
        for each in wrong + ([value + 1, value - 1] if value.dtype.kind == "i" else []):
            with pytest.raises(ValueError, match="disagree"):
                path_sum.add_paths(*good[:place], each, *good[place + 1 :])
    with pytest.raises(ValueError, match="slants"):
        path_sum.polarized(np.ones((1, 2, 3)), np.ones((2, 2, 4), complex), np.ones((1, 2, 4)))


def test_trigonometry_is_numpys():
    radians = np.r_[np.random.default_rng(0).uniform(-7, 7, 9999), np.arange(-8, 9) * np.pi / 4].reshape(2, -1)
    sizes = np.geomspace(1e-9, 1, radians.size).reshape(radians.shape)
    np.testing.assert_allclose(trigonometry.phasors(radians), np.exp(1j * radians), rtol=0, atol=2e-15)
    np.testing.assert_allclose(trigonometry.phasors(1e3 * radians, sizes), sizes * np.exp(1e3j * radians), rtol=2e-12)
    y, x = sizes * np.sin(radians), sizes * np.cos(radians)
    np.testing.assert_allclose(trigonometry.angles(y, x), np.arctan2(y, x), rtol=0, atol=2e-15)
    assert abs(trigonometry.angles(0.0, 0.0)) < 1e-15
    for function in trigonometry.phasors, trigonometry.angles:
        assert function(np.ones(0), np.ones(0)).shape == (0,)
        with pytest.raises(ValueError, match="disagree"):
            function(np.ones(3), np.ones(2))
