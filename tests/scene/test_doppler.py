import tracemalloc
import warnings

import numpy as np
import pytest
from scipy import special, stats

import pyirs
from pyirs import IRS, ULA, URA, BaseStation, LineOfSight, Link, LogDistance, Network, Rayleigh, User

C = 299_792_458


def scene(fading, users=20, antennas=15, kind=Network, **options):
    link = Link(LogDistance(0, reference_db=0), fading)
    return kind(
        BaseStation((0, 0, 10), array=ULA(antennas, 0.2)),
        users=[User((40, 30, 10))] * users,
        surfaces=[IRS((40, 0, 10), array=URA(1, 9))],
        **dict.fromkeys(("direct", "incident", "reflected"), link),
        **{"user_speed_mps": 2, "doppler": "jakes", **options},
    )


def slots(network, count, seed=0):
    """(direct, incident, reflected), each with the slots first."""
    drop, rng = network.drop(seed), np.random.default_rng(seed)
    drawn = [drop.draw(rng) for _ in range(count)]
    return [np.array([getattr(each, name) for each in drawn]) for name in ("direct", "incident", "reflected")]


@pytest.mark.parametrize(
    ("speed", "frequency_hz", "slot_s", "users"), [(1.1, 28e9, 2.5e-4, 20), (0.4, 9e8, 0.02, 90), (70, 5.9e9, 5e-4, 20)]
)
def test_jakes_follows_j0_at_every_lag(speed, frequency_hz, slot_s, users):
    network = scene(Rayleigh(), users, user_speed_mps=speed, frequency_hz=frequency_hz, slot_s=slot_s)
    direct, incident, reflected = slots(network, 500)
    gains = np.concatenate([direct, reflected], axis=2).reshape(500, -1)
    products = gains @ gains.conj().T / gains.shape[1]
    found = np.array([products.diagonal(lag).mean() for lag in range(300)])
    assert abs(found - special.j0(2 * np.pi * speed * slot_s * frequency_hz / C * np.arange(300))).max() < 0.04
    assert (incident == incident[0]).all()


def test_jakes_gains_are_rayleigh_and_independent_and_each_has_its_mean_power():
    power = abs(slots(scene(Rayleigh(), 100, 2000), 1)[0].ravel()) ** 2
    assert stats.kstest(power, "expon").statistic < 0.01
    gains = slots(scene(Rayleigh(), 4, 5, user_speed_mps=31), 3000)[0].reshape(3000, -1)
    errors = abs(gains.T @ gains.conj() / 3000 - np.eye(20))
    assert errors.diagonal().max() < 0.05
    gaussian = np.sum(special.j0(2 * np.pi * 31e-3 * 2.5e9 / C * np.arange(-3000, 3000)) ** 2) / 3000
    assert np.mean(errors**2) < 1.5 * gaussian  # what independent Gaussian processes show over as many slots


def test_jakes_crosses_a_level_at_rices_rate():
    envelope = abs(slots(scene(Rayleigh(), user_speed_mps=3, frequency_hz=1.8e9), 600)[0])
    for level in 0.3, 1, 1.5:
        per_second = 1e3 * ((envelope[:-1] < level) & (envelope[1:] >= level)).mean()
        assert per_second == pytest.approx((2 * np.pi) ** 0.5 * 3 * 1.8e9 / C * level * np.exp(-(level**2)), rel=0.06)


def test_jakes_keeps_the_correlation_between_antennas():
    gains = slots(scene(Rayleigh(correlated=True), 60, 2, user_speed_mps=20), 200)[0]
    assert np.mean(gains[..., 0] * gains[..., 1].conj()) == pytest.approx(np.sinc(0.4), abs=0.04)


@pytest.mark.parametrize(("speed", "frequency_hz"), [(0.7, 39e9), (25, 8e8)])
def test_a_line_of_sight_turns_as_if_each_user_moved_at_the_speed(speed, frequency_hz):
    direct, _, reflected = slots(scene(LineOfSight(), 300, 2, user_speed_mps=speed, frequency_hz=frequency_hz), 9)
    turns = [gains[1:] / gains[:-1] for gains in (direct, reflected)]
    assert all(np.allclose(each, each[:1, :, :1]) for each in turns)
    receding = [-np.angle(each[0, :, 0]) / (2 * np.pi) * C / frequency_hz / 1e-3 for each in turns]
    x, y = np.linalg.solve([(0.8, 0.6), (0, 1)], receding)  # from the station, and from the surface
    assert np.hypot(x, y) == pytest.approx(speed)
    assert stats.kstest(np.arctan2(y, x), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


def test_jakes_is_seeded_and_its_direct_links_do_not_depend_on_the_surfaces():
    network = pyirs.presets.tr38901(rings=0, users=9, elements=4, fading=True, user_speed_mps=1, doppler="jakes")
    before = slots(network, 3)[0]
    assert not np.allclose(network.drop(0).draw(1).direct / before[0], 1)
    network.surfaces, network.links = [], {}
    assert np.array_equal(slots(network, 3)[0], before)


def test_jakes_keeps_less_than_one_slots_memory():
    drop = scene(Rayleigh(), 200, 1000).drop(0)
    tracemalloc.start()
    for seed in range(20):
        drop.draw(seed)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    slot = 16 * 200 * 1000
    assert held < 2.5 * slot  # the drop keeps its first slot too
    assert peak < 7 * slot


@pytest.mark.parametrize(
    ("fading", "count", "options", "said"),
    [
        (Rayleigh(), 40, {"doppler": None}, 'doppler="jakes"'),
        (Rayleigh(), 3, {"doppler": None}, None),
        (Rayleigh(), 40, {"doppler": None, "user_speed_mps": 50}, None),
        (Rayleigh(), 40, {"doppler": None, "user_speed_mps": 0}, None),
        (Rayleigh(), 40, {"doppler": "first-order"}, None),
        (Rayleigh(), 40, {}, None),
        (Rayleigh(), 2, {"user_speed_mps": None}, "set user_speed_mps"),
        (LineOfSight(), 40, {"doppler": None}, None),
    ],
)
def test_the_default_warns_only_where_it_misleads(fading, count, options, said):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        slots(scene(fading, **options), count)
    assert [said in str(each.message) for each in seen] == [True] * bool(said)


def test_a_subclass_keeps_a_doppler_of_its_own():
    class Moving(Network):
        def __init__(self, *arguments, doppler, **options):
            self.doppler = 17.5
            super().__init__(*arguments, **options)

    network = scene(Rayleigh(), kind=Moving)
    assert network.doppler == 17.5
    assert np.array_equal(slots(network, 2)[0], slots(scene(Rayleigh(), doppler="first-order"), 2)[0])
