import numpy as np
import pytest
from scipy.integrate import quad

import pyirs
from pyirs import (
    IRS,
    ULA,
    URA,
    BaseStation,
    Blocked,
    Dipoles,
    FreeSpace,
    LineOfSight,
    Link,
    Network,
    Rayleigh,
    StarIRS,
    User,
)

LIGHT = 299_792_458.0


def one_surface(array, coupling, **settings):
    surface = IRS((40, 30, 8), array=array, coupling=coupling)
    return Network(
        BaseStation((0, 0, 10), array=ULA(3)), users=[User((30, 5, 1.5))] * 2, surfaces=[surface], **settings
    )


def two_surfaces(first, second, apart=60, couplings=(None, None), **settings):
    station, user, free = BaseStation((0, 0, 5)), User((apart + 9, 3, 2)), Link(FreeSpace(), LineOfSight())
    near, far = (
        IRS((2, 8, 5), array=first, coupling=couplings[0]),
        IRS((2 + apart, 9, 5), array=second, coupling=couplings[1]),
    )
    blocked = dict.fromkeys(("direct", "incident", "reflected"), Link(Blocked()))
    links = {(station, near): free, (near, far): free, (far, user): free}
    return Network(station, users=[user], surfaces=[near, far], links=links, **blocked, **settings)


@pytest.mark.parametrize(
    ("spacing", "ohms"), [(1 / 2, -2.1044 - 5.6863j), (1 / 3, 4.0899 - 7.3068j), (1 / 4, 7.6010 - 6.7476j)]
)
def test_impedances_match_those_of_nerini(spacing, ohms):
    """From matteonerini/ris-mutual-coupling, which takes 377 ohms for free space."""
    np.testing.assert_allclose(Dipoles().impedances(ULA(2, spacing)), [[50, ohms], [ohms, 50]], rtol=1e-3)


def test_radiation_resistances():
    assert Dipoles(resistance_ohm=None).impedances(ULA(1)) == pytest.approx(13.44, abs=0.015)
    assert Dipoles(length=0.5, resistance_ohm=None).impedances(ULA(1)) == pytest.approx(73.08, abs=0.01)


@pytest.mark.parametrize(("across", "along", "length"), [(0, 0.5, 0.5), (0, 0.3, 0.2), (0.05, 0.1, 0.4), (1.3, 2, 0.7)])
def test_dipoles_in_echelon_match_the_integral(across, along, length):
    half, k = length / 2, 2 * np.pi

    def field_times_current(z):
        r = np.hypot(across, z - np.array([half, -half, 0]))
        return np.exp(-1j * k * r) / r @ [1, 1, -2 * np.cos(k * half)] * np.sin(k * (half - abs(z - along)))

    integral = quad(field_times_current, along - half, along + half, points=[along], complex_func=True)[0]
    array = ULA(2, np.hypot(across, along), axis=(across, 0, along))
    found = Dipoles(length=length, resistance_ohm=None).impedances(array)[0, 1]
    assert found == pytest.approx(29.9792458j * integral / np.sin(k * half) ** 2, rel=1e-4)


def test_zero_coupling_is_no_coupling_and_draws_are_paired():
    plain, zero, coupled = (one_surface(ULA(5, 0.25), each) for each in (None, np.zeros((5, 5)), Dipoles()))
    phases, first = np.arange(5.0), coupled.draw(11)
    for seed in range(12):  # past the draw at which a scene is cached
        np.testing.assert_allclose(zero.draw(seed).combined(phases), plain.draw(seed).combined(phases), rtol=1e-12)
        np.testing.assert_array_equal((last := coupled.draw(seed)).direct, plain.draw(seed).direct)
    np.testing.assert_array_equal(last.incident, first.incident)
    impedances = Dipoles().impedances(ULA(5, 0.25))
    np.testing.assert_allclose(
        first.coupling, (impedances - 50 * np.eye(5)) @ np.linalg.inv(impedances + 50 * np.eye(5))
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_passive_surface_never_gives_out_more_than_it_gets(seed):
    """With as many antennas at both ends as elements, the bare hops can be divided out."""
    rng, array = np.random.default_rng(seed), URA(2, 3, 0.125)
    matrix = rng.normal(size=(6, 6)) + 1j * rng.normal(size=(6, 6))
    coupling = 0.98 * matrix / np.linalg.norm(matrix, 2) if seed % 2 else Dipoles(length=0.12, resistance_ohm=None)

    def draw(coupling):
        network = one_surface(array, coupling)
        network.base_station.array, network.users = ULA(6), [User((30, 5, 1.5), array=ULA(6))]
        network.direct = Link(Blocked())
        network.incident.fading = network.reflected.fading = Rayleigh()
        return network.drop(seed).draw(0)

    bare, coupled = draw(None), draw(coupling)
    gains, without_fitted_hops = [], []
    for phases in rng.uniform(0, 2 * np.pi, (200, 6)):
        passed = np.linalg.solve(bare.reflected, coupled.combined(phases)) @ np.linalg.inv(bare.incident)
        gains.append(np.linalg.norm(passed, 2))
        without_fitted_hops.append(np.linalg.norm(np.linalg.inv(np.diag(np.exp(-1j * phases)) - coupled.coupling), 2))
    assert 0.8 < max(gains) <= 1 + 1e-9 < 2 < max(without_fitted_hops)


@pytest.mark.parametrize(("first", "second"), [((1, 1), (1, 1)), ((2, 3), (4, 4)), ((8, 8), (5, 10))])
def test_power_over_two_surfaces_grows_as_the_square_of_both_sizes(first, second):
    network = two_surfaces(URA(*first), URA(*second), frequency_hz=6e9)
    channels, count = network.draw(0), np.prod(first)
    between = channels.coupling[count:, :count]
    assert not channels.coupling[:count].any()
    leaving = -np.angle(between[0] * channels.incident[:count, 0])
    phases = np.r_[leaving, -np.angle(channels.reflected[0, count:] * between[:, 0])]
    lengths = np.linalg.norm(np.diff([(0, 0, 5), (2, 8, 5), (62, 9, 5), (69, 3, 2)], axis=0), axis=1)
    expected = (count * np.prod(second) * np.prod(LIGHT / 6e9 / (4 * np.pi * lengths))) ** 2
    assert abs(channels.combined(phases).item()) ** 2 / expected == pytest.approx(1)
    assert pyirs.SDMAOptimizer().solve(channels).sinr / (expected * 10**12.4) == pytest.approx(1, rel=1e-3)
    assert network.link_budget().users[0].reflected_snr_db == pytest.approx(10 * np.log10(expected) + 10 + 114)


def test_a_link_between_coupled_surfaces_passes_through_both_mismatches():
    plain, coupled = (
        two_surfaces(ULA(1), ULA(1), couplings=each).draw(0) for each in ([None] * 2, [[[0.6j]], [[-0.2]]])
    )
    expected = plain.combined([0, 0]) * 0.4 / (1 - 0.6j) * 0.8 / 1.2
    np.testing.assert_allclose(coupled.combined([0, 0]), expected)


def test_a_link_between_surfaces_fades_unless_time_passes():
    network = two_surfaces(ULA(2), ULA(3))
    network.links[network.surfaces] = Link(FreeSpace(), Rayleigh())
    for speed in None, 3:
        network.user_speed_mps = speed
        drop = network.drop(0)
        assert np.array_equal(drop.draw(0).coupling, drop.draw(1).coupling) == bool(speed)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: one_surface(ULA(3), np.zeros((2, 2))), "has shape .2, 2., but its array has 3 elements"),
        (lambda: one_surface(ULA(2), np.zeros((4, 2, 2))), "at the carrier"),
        (lambda: one_surface(ULA(2), 50 * np.eye(2)), "not passive"),
        (lambda: one_surface(ULA(2), np.full((2, 2), np.nan)), "coupling"),
        (lambda: one_surface(URA(2, 2, 0.125), Dipoles()), "overlap"),
        (lambda: one_surface(ULA(2), Dipoles(length=0.5)), "below these dipoles' radiation resistance"),
        (lambda: one_surface(ULA(2000), Dipoles()), "past the limit of 1024"),
        (lambda: two_surfaces(URA(64, 64), ULA(1)), "past the limit of 4,096"),
        (lambda: two_surfaces(URA(16, 16), URA(16, 16), apart=1), "times the power that is sent into it"),
        (lambda: two_surfaces(ULA(1), ULA(1), bandwidth_hz=1e6, subcarriers=2), "not built for subcarriers"),
        (lambda: StarIRS((0, 0, 0), array=ULA(2), coupling=Dipoles()), "use an IRS or an ElementIRS"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises((TypeError, ValueError, pyirs.UnsupportedProblemError), match=message):
        build().draw(0)
