import math

import numpy as np
import pytest
from scipy import stats

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, Blocked, LineOfSight, Link, LogDistance, Network, UrbanMicro, User, Wall

pytestmark = pytest.mark.filterwarnings("ignore:.*has no loss over distance")  # these links isolate one effect
UNIT = pyirs.PenetrationLoss(0)


def losses(loss, end, start=(0, 0, 10), frequency_hz=1e9, count=1):
    """The loss in dB, as read back from drawn channels."""
    link = Link(loss, LineOfSight())
    network = Network(BaseStation(start), users=[User(end)], direct=link, frequency_hz=frequency_hz)
    rng = np.random.default_rng(0)
    with np.errstate(divide="ignore"):
        return -20 * np.log10([abs(network.draw(rng).direct.item()) for _ in range(count)])


@pytest.mark.parametrize(
    ("loss", "expected"),
    [
        (LogDistance(4), 110),
        (LogDistance(2.5, reference_db=40), 90),
        (pyirs.FreeSpace(), 72.4478),
        (LogDistance(2) + pyirs.PenetrationLoss(20) + pyirs.PenetrationLoss(3), 93),
        (Blocked(), math.inf),
        (LogDistance(2) + Blocked(probability=0), 70),
    ],
    ids=repr,
)
def test_loss_at_100_m_and_1_ghz(loss, expected):
    assert losses(loss, (60, 80, 10)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("kilometres", "megahertz"), [(0.02, 433), (3, 5800), (0.4, 140_000)])
def test_free_space_is_that_of_itu_r_p_525(kilometres, megahertz):
    drawn = losses(pyirs.FreeSpace(), (1000 * kilometres, 0, 10), frequency_hz=1e6 * megahertz)
    assert drawn == pytest.approx(32.45 + 20 * math.log10(kilometres * megahertz), abs=0.01)


def test_shadowing_is_log_normal():
    drawn = losses(LogDistance(2) + pyirs.Shadowing(8), (100, 0, 10), count=2000)
    assert stats.kstest(drawn, stats.norm(70, 8).cdf)[1] > 1e-3


def test_random_blockage_has_its_probability():
    assert np.isinf(losses(Blocked(probability=0.3), (9, 0, 1), count=2000)).mean() == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize(
    ("end", "expected"),
    [
        ((20, 0, 0), 25),
        ((20, 9.9, 0), 25),
        ((20, 10.1, 0), 0),  # round its end
        ((20, 0, 2.1), 0),  # over its top
        ((9, 0, 0), 0),  # short of it
        ((-20, 0, 0), 0),
        ((0, 20, 0), 0),  # parallel
        ((10, 0, 0), 0),  # hung on it
    ],
)
def test_a_wall_shadows_only_what_passes_through_it(end, expected):
    wall = Wall((10, -5), (10, 5), height=6, attenuation_db=25)
    assert losses(wall, end) == pytest.approx(expected, abs=1e-9)
    assert losses(wall, (0, 0, 10), start=end) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("visible", "end", "frequency_hz", "expected"),
    [
        (True, (100, 0, 10), 1e10, 32.4 + 42 + 20),
        (True, (1000, 0, 1.5), 1e9, 32.4 + 120.0006 - 33.8669),  # past the breakpoint at 60 m
        (False, (100, 0, 10), 1e10, 22.4 + 70.6 + 21.3 - 2.55),
        (False, (10, 0, 10), 1e9, 22.4 + 35.3 - 2.55),
    ],
)
def test_urban_micro_by_hand(visible, end, frequency_hz, expected):
    loss = UrbanMicro(line_of_sight=visible, shadowing=False)
    assert losses(loss, end, frequency_hz=frequency_hz) == pytest.approx(expected, abs=1e-3)


def test_urban_micro_is_continuous_at_its_breakpoint_and_never_gains_by_a_blockage():
    clear, hidden = (UrbanMicro(line_of_sight=state, shadowing=False, extrapolate=True) for state in (True, False))
    assert losses(clear, (59.999, 0, 1.5)) == pytest.approx(losses(clear, (60.001, 0, 1.5)), abs=1e-3)
    assert losses(hidden, (2, 0, 10)) == losses(clear, (2, 0, 10))


@pytest.mark.parametrize(("visible", "sigma"), [(True, 4), (False, 7.82)])
def test_urban_micro_shadowing(visible, sigma):
    drawn = losses(UrbanMicro(line_of_sight=visible), (50, 0, 1.5), count=2000)
    assert drawn.std() == pytest.approx(sigma, rel=0.05)


@pytest.mark.parametrize(("ground", "share"), [(17, 1), (36, 0.5 + 0.5 / math.e), (180, 0.106)])
def test_urban_micro_line_of_sight_probability(ground, share):
    drawn = losses(UrbanMicro(shadowing=False), (ground, 0, 1.5), count=2000)
    assert (drawn < drawn.min() + 1e-6).mean() == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"end": (9, 0, 1.5)}, "ground distance of 10 to 5000 m"),
        ({"end": (50, 0, 23)}, "receiver height of 1.5 to 22.5 m"),
        ({"start": (0, 0, 25)}, "transmitter height of 10 m"),
        ({"frequency_hz": 4e8}, "frequency of 0.5 to 100 GHz"),
    ],
)
def test_urban_micro_leaves_its_ranges_only_on_request(changes, message):
    arguments = {"end": (50, 0, 1.5), **changes}
    with pytest.raises(ValueError, match=message + ".*extrapolate=True"):
        losses(UrbanMicro(), **arguments)
    assert np.isfinite(losses(UrbanMicro(extrapolate=True), **arguments))


def scene(fading, panel, antennas=1):
    link = Link(UNIT, fading)
    station, users = BaseStation((0, 0, 10), array=ULA(antennas, 0.2)), [User((30, 20, 1)), User((40, 9, 1))]
    surfaces = [IRS((35, 35, 10), array=panel)]
    return Network(station, surfaces=surfaces, users=users, direct=link, incident=link, reflected=link)


def test_rayleigh_is_circular_gaussian_and_independent(draws):
    gains = np.hstack([link.reshape(2000, -1) for link in draws(scene(pyirs.Rayleigh(), URA(1, 3), 2), 2000)])
    assert stats.kstest(np.abs(gains.ravel()) ** 2, "expon")[1] > 1e-3
    assert np.abs(gains.T @ gains.conj() / 2000 - np.eye(16)).max() < 0.08
    assert np.abs(gains.T @ gains / 2000).max() < 0.1


@pytest.mark.parametrize("k_factor", [0, 1, 10])
def test_rician_has_its_distribution_about_the_line_of_sight(draws, k_factor):
    sight = draws(scene(LineOfSight(), URA(2, 3), 2), 1)
    for gains, mean in zip(draws(scene(pyirs.Rician(k_factor), URA(2, 3), 2)), sight, strict=True):
        rice = stats.rice(math.sqrt(2 * k_factor), scale=math.sqrt(0.5 / (1 + k_factor)))
        assert stats.kstest(np.abs(gains.ravel()), rice.cdf)[1] > 1e-3
        assert np.abs(gains.mean(0) - math.sqrt(k_factor / (1 + k_factor)) * mean).max() < 0.1


def test_an_infinite_k_factor_is_pure_line_of_sight(same):
    assert same(*(scene(fading, URA(2, 3), 2).draw(0) for fading in (pyirs.Rician(np.inf), LineOfSight())))


def test_correlation_is_sinc_at_both_ends_though_singular(draws):
    panel = URA(6, 10, spacing=1 / 8)
    points = panel.element_positions()
    expected = np.sinc(2 * np.linalg.norm(points[:, None] - points, axis=2))
    assert np.linalg.eigvalsh(expected)[0] < 1e-12
    direct, incident, reflected = draws(scene(pyirs.Rayleigh(correlated=True), panel, 2), 3000)

    def covariance(a, b):
        return a.T @ b.conj() / len(a)

    assert np.abs(covariance(incident[..., 0], incident[..., 0]) - expected).max() < 0.07
    assert np.abs(covariance(incident[..., 0], incident[..., 1]) - np.sinc(0.4) * expected).max() < 0.07
    assert np.abs(covariance(reflected[:, 1], reflected[:, 1]) - expected).max() < 0.07
    assert np.abs(covariance(reflected[:, 0], reflected[:, 1])).max() < 0.07
    assert covariance(direct[:, 0], direct[:, 0])[0, 1] == pytest.approx(np.sinc(0.4), abs=0.06)


def test_a_half_wavelength_line_is_uncorrelated():
    plain, correlated = (scene(pyirs.Rayleigh(correlated=flag), URA(1, 8)).draw(0) for flag in (False, True))
    assert np.allclose(plain.cascade, correlated.cascade)
