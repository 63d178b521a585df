"""Figures from the literature, reached through whole scenes."""

import numpy as np
import pytest

import pyirs
from pyirs import IRS, URA, BaseStation, LineOfSight, Link, Network, PenetrationLoss, User

pytestmark = pytest.mark.filterwarnings("ignore:.*has no loss over distance")  # these links isolate one effect


def one_user(elements, bits=None, **links):
    surface = IRS((35, 35, 10), array=URA(1, elements), bits=bits)
    return Network(BaseStation((0, 0, 10)), surfaces=[surface], users=[User((30, 20, 1.5))], **links)


def unit_rayleigh(elements, bits=None):
    unit = Link(PenetrationLoss(0), pyirs.Rayleigh())
    return one_user(elements, bits, direct=Link(pyirs.Blocked()), incident=unit, reflected=unit)


def aligned_gain(drawn):
    phases = drawn.quantize(np.angle(drawn.direct[0]) - np.angle(drawn.cascade[0, :, 0]))
    return abs(drawn.combined(phases).item()) ** 2


def mean_aligned_gain(network, count):
    rng = np.random.default_rng(0)
    return np.mean([aligned_gain(network.draw(rng)) for _ in range(count)])


@pytest.mark.parametrize(("elements", "expected"), [(16, 164.04), (64, 2551.1), (256, 40524)])
def test_aligned_gain_of_wu_and_zhang(elements, expected):
    assert mean_aligned_gain(unit_rayleigh(elements), 64_000 // elements) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("bits", "loss_db"), [(1, 3.922), (2, 0.912), (3, 0.224), (4, 0.056)])
def test_quantization_loss_of_wu_and_zhang(bits, loss_db):
    ratio = mean_aligned_gain(unit_rayleigh(4096), 30) / mean_aligned_gain(unit_rayleigh(4096, bits), 30)
    assert 10 * np.log10(ratio) == pytest.approx(loss_db, rel=0.02)


@pytest.mark.parametrize(("elements", "power_dbm"), [(0, 17.83), (25, 9.53), (50, 5.37), (100, 0.45), (150, -2.67)])
def test_line_of_sight_power_of_bjornson_ozdogan_and_larsson(elements, power_dbm):
    losses = {"direct": 100.07, "incident": 69.41, "reflected": 54.54}
    links = {name: Link(PenetrationLoss(loss), LineOfSight()) for name, loss in losses.items()}
    drawn = one_user(elements or 1, noise_dbm=-94, **links).draw(0)
    gain = aligned_gain(drawn if elements else drawn.without_irs())
    assert 10 * np.log10((2**4 - 1) * drawn.noise_w / gain) + 30 == pytest.approx(power_dbm, abs=0.01)


def test_amplitude_of_abeywickrama_zhang_wu_and_yuen():
    network = one_user(4)
    network.surfaces[0].amplitude = pyirs.PracticalAmplitude()
    phases = np.pi * np.array([0, 0.5, 1, -0.5])
    expected = np.array([0.200679, 0.561876, 0.984642, 0.378010]) * np.exp(1j * phases)
    assert network.draw(0).coefficients(phases) == pytest.approx(expected, abs=1e-6)


def two_user_noma_rate(snrs):
    """The root of Q / weak + Q (1 + Q) / strong = 1."""
    weak, strong = np.sort(snrs).T
    linear = 1 + strong / weak
    return np.log2(1 + 2 * strong / (linear + np.sqrt(linear**2 + 4 * strong)))


def test_the_papers_scene_gives_the_known_mean_rate_without_a_surface(paper, draws):
    assert two_user_noma_rate([1, 10]) == pytest.approx(0.8831, abs=1e-4)
    drawn = paper.draw(0)
    snrs = np.abs(draws(paper, 3000)[0][..., 0]) ** 2 * drawn.power_w / drawn.noise_w
    assert two_user_noma_rate(snrs).mean() == pytest.approx(4.46, rel=0.02)


def test_the_papers_mean_gains(paper, draws):
    station, surface = np.array([0, 0, 10]), np.array([25 * 2**0.5, 25 * 2**0.5, 10])
    users = np.array([(32.52, 23.48, 1.5), (48.45, 19.55, 1.5)])
    direct, incident, reflected = (np.abs(link) ** 2 / 1e-3 for link in draws(paper, 3000))
    assert direct.mean((0, 2)) == pytest.approx(np.linalg.norm(users - station, axis=1) ** -4, rel=0.06)
    assert incident.mean() == pytest.approx(50.0**-2, rel=0.005)
    assert reflected.mean((0, 2)) == pytest.approx(np.linalg.norm(users - surface, axis=1) ** -2.5, rel=0.005)


@pytest.mark.parametrize("frequency_hz", [7e8, 28e9])
def test_the_papers_mean_channels_follow_from_the_elements_distances(draws, frequency_hz):
    network = pyirs.presets.paper(antennas=4)
    network.frequency_hz, wavelength = frequency_hz, 299_792_458 / frequency_hz
    _, incident, reflected = draws(network, 200)
    station, surface = np.array([0, 0, 10]), np.array([25 * 2**0.5, 25 * 2**0.5, 10])
    antennas = station + wavelength / 2 * np.outer(np.arange(4) - 1.5, (0, 1, 0))
    grid = [(column - 4.5, 0, row - 2.5) for row in range(6) for column in range(10)]
    elements = surface + wavelength / 8 * np.array(grid)
    users = np.array([(32.52, 23.48, 1.5), (48.45, 19.55, 1.5)])
    for ours, sinks, sources in (incident, elements, antennas), (reflected, users, elements):
        waves = np.exp(-2j * np.pi * np.linalg.norm(sinks[:, None] - sources, axis=2) / wavelength)
        assert np.mean(ours / waves / np.sqrt(np.mean(abs(ours) ** 2, 0))) == pytest.approx((10 / 11) ** 0.5, abs=0.02)
