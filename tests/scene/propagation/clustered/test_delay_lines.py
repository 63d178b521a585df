import numpy as np
import pytest
from scipy.special import j0

from pyirs import CDL, TDL, ULA, URA, BaseStation, CosinePattern, Fading, FreeSpace, Link, Network, PanelArray, User

C = 299_792_458
PLACE = np.array([-70.0, 40, -10])
DISTANCE = np.linalg.norm(PLACE)


def network(fading, users=1, array=None, user_array=None, **options):
    station, link = BaseStation((0, 0, 0), array=array or ULA(1)), Link(FreeSpace(), fading)
    return Network(station, users=[User(PLACE, array=user_array)] * users, direct=link, frequency_hz=5e9, **options)


def fading_of(draw):
    return draw.direct * (4 * np.pi * DISTANCE * 5e9 / C)


def rms(powers, delays):
    return np.sqrt(np.cov(delays, aweights=powers, ddof=0))


@pytest.mark.parametrize("kind", [TDL, CDL])
@pytest.mark.parametrize(("profile", "spread"), [("A", 3e-8), ("B", 1e-7), ("C", 1e-6), ("D", 3e-7), ("E", 1e-8)])
def test_channels_have_the_delay_spread_asked_for(kind, profile, spread):
    band, array = 4 / spread, ULA(4, 3) if kind is TDL else ULA(1)
    drop = network(kind(profile, delay_spread_s=spread), 300, array, subcarriers=1024, bandwidth_hz=band).drop(0)
    paths = drop.paths(0)
    assert paths.powers.sum() == pytest.approx(1)
    assert paths.delays_s.min() == pytest.approx(DISTANCE / C)
    assert rms(paths.powers, paths.delays_s * 1e9) == pytest.approx(spread * 1e9)

    # Neighbouring subcarriers are correlated by 1 - 2 (π spread Δf)², to first order.
    h = fading_of(drop.draw(0))
    power = (abs(h[1:]) ** 2 + abs(h[:-1]) ** 2).mean() / 2
    correlation = abs((h[1:] * h[:-1].conj()).mean()) / power
    assert power == pytest.approx(1, rel=0.05)
    assert np.sqrt((1 - correlation) / 2) / (np.pi * band / 1024) == pytest.approx(spread, rel=0.06)


@pytest.mark.parametrize("kind", [TDL, CDL])
@pytest.mark.parametrize(("profile", "k_factor_db"), [("D", 13.3), ("E", 22)])
def test_the_first_tap_has_the_reports_k_factor(kind, profile, k_factor_db):
    paths = network(kind(profile, delay_spread_s=1e-7)).drop(0).paths(0)
    first = paths.powers[paths.delays_s == paths.delays_s.min()]
    assert 10 * np.log10(first[0] / first[1:].sum()) == pytest.approx(k_factor_db)


@pytest.mark.parametrize("profile", "ABCDE")
def test_a_cdls_mean_angles_lie_along_the_link(profile):
    paths = network(CDL(profile, delay_spread_s=1e-7)).drop(0).paths(0)
    for angles, (x, y, z) in (paths.departure_deg, PLACE), (paths.arrival_deg, -PLACE):
        mean = np.angle(paths.powers @ np.exp(1j * np.radians(angles)))
        assert mean == pytest.approx([np.arctan2(y, x), np.arccos(z / DISTANCE)], abs=2e-3)


def test_a_line_of_sight_has_its_distances_phase_on_every_subcarrier():
    array, offsets = URA(2, 8, normal=(-1, 0, 0)), (np.arange(8) - 3.5) * 100e6
    drop = network(TDL("E", delay_spread_s=1e-8), 400, array, subcarriers=8, bandwidth_hz=800e6).drop(0)
    lengths = np.linalg.norm(PLACE - array.element_positions() * C / 5e9, axis=1)
    expected = drop.paths(0).powers[0] ** 0.5 * np.exp(-2j * np.pi * np.outer(5e9 + offsets, lengths) / C)
    assert abs(fading_of(drop.draw(0)).mean(1) - expected).max() < 0.06


def test_a_cdls_covariance_follows_its_rays_and_patterns():
    array = ULA(4, normal=(-1, 0, 0), element_pattern=CosinePattern(3))
    drop = network(CDL("B", delay_spread_s=1e-7), 1500, array).drop(0)
    paths, h = drop.paths(0), fading_of(drop.draw(0))
    azimuth, zenith = np.radians(paths.departure_deg.T)
    gains = paths.powers * np.maximum(-np.sin(zenith) * np.cos(azimuth), 0) ** 3
    steering = np.exp(1j * np.pi * np.outer(np.arange(4), np.sin(zenith) * np.sin(azimuth)))
    assert abs(h.T @ h.conj() / len(h) - (steering * gains) @ steering.conj().T).max() < 0.08 * gains.sum()
    free_space_db = 20 * np.log10(4 * np.pi * DISTANCE * 5e9 / C)
    assert drop.coupling_loss_db[0, 0] == pytest.approx(free_space_db - 10 * np.log10(gains.sum()))


def test_a_cdl_leaks_its_cross_polarization_ratio():
    handset = PanelArray(slants_deg=(0, 90), element_pattern=None)
    h = fading_of(network(CDL("C", delay_spread_s=1e-7), 1500, user_array=handset).draw(0))
    assert (abs(h.reshape(-1, 2)) ** 2).mean(0) == pytest.approx([1, 10**-0.7], rel=0.08)


@pytest.mark.parametrize("subcarriers", [None, 2])
def test_a_tdl_follows_jakes_from_slot_to_slot(subcarriers):
    options = {"user_speed_mps": 6, "subcarriers": subcarriers, "bandwidth_hz": 10e6}
    drop = network(TDL("A", delay_spread_s=1e-7), 50, ULA(60), **options).drop(0)
    h = np.array([fading_of(drop.draw(slot)).ravel() for slot in range(12)])
    expected = j0(2 * np.pi * 6e-3 * 5e9 / C * np.arange(12))
    assert abs(h @ h[0].conj() / h.shape[1] - expected).max() < 0.07


def test_each_ray_turns_by_its_own_doppler_shift():
    # Over all headings, a ray from the zenith θ is correlated by J0(shift sin θ).
    drop = network(CDL("A", delay_spread_s=1e-7), 1000, user_speed_mps=6).drop(0)
    h, paths = np.array([fading_of(drop.draw(slot))[:, 0] for slot in range(8)]), drop.paths(0)
    shifts = 2 * np.pi * 6e-3 * 5e9 / C * np.outer(range(8), np.sin(np.radians(paths.arrival_deg[:, 1])))
    assert abs(h @ h[0].conj() / np.vdot(h[0], h[0]) - j0(shifts) @ paths.powers).max() < 0.08


@pytest.mark.parametrize("kind", [TDL, CDL])
def test_a_fading_of_ones_own_can_sample_a_delay_line(kind):
    class Halved(Fading):
        def sample(self, geometry, rng):
            return kind("B", delay_spread_s=1e-7).sample(geometry, rng) / 2

    class Overridden(kind):
        def sample(self, geometry, rng):
            return super().sample(geometry, rng) / 2

    assert (abs(fading_of(network(Halved(), 100, ULA(8, 4)).draw(0))) ** 2).mean() == pytest.approx(0.25, rel=0.15)
    with pytest.raises(TypeError, match="Overridden overrides sample"):
        network(Overridden("B", delay_spread_s=1e-7)).draw(0)


@pytest.mark.parametrize("kind", [TDL, CDL])
@pytest.mark.parametrize(
    ("profile", "spread", "cause"),
    [("F", 1e-7, "profile"), ("A", 100, "give seconds"), ("A", -1e-9, "delay_spread_s"), ("A", np.nan, "delay_spread")],
)
def test_bad_settings_are_named(kind, profile, spread, cause):
    with pytest.raises(ValueError, match=cause):
        kind(profile, delay_spread_s=spread)
