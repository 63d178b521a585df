import itertools

import numpy as np
import pytest

import pyirs

SCHEMES = [pyirs.SDMAOptimizer, pyirs.JointOptimizer, pyirs.OMAOptimizer, pyirs.RSMAOptimizer]


def mutual(elements, size=0.8, seed=0):
    matrix = np.random.default_rng(seed).normal(size=(elements, elements, 2)).view(complex)[..., 0]
    return size * (matrix + matrix.T) / np.linalg.norm(matrix + matrix.T, 2)


def channels(realization, coefficients):
    theta = np.diag(coefficients)
    inverse = np.linalg.inv(np.eye(len(theta)) - realization.coupling @ theta)
    return realization.direct + realization.reflected @ theta @ inverse @ realization.incident


@pytest.mark.parametrize("scheme", SCHEMES)
def test_zero_coupling_changes_nothing(rayleigh, scheme):
    plain = rayleigh(antennas=2)
    assert np.array_equal(scheme().solve(plain.replace(coupling=np.zeros((8, 8)))).rates, scheme().solve(plain).rates)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("users", [1, 3])
def test_a_design_that_knows_the_coupling_wins_and_stays_true_under_the_baselines(rayleigh, scheme, users):
    plain = rayleigh(2, users=users, antennas=users, snr_db=12)
    coupled = plain.replace(coupling=mutual(8))
    solution = scheme().solve(coupled)
    assert solution.min_rate > 1.01 * scheme().solve(plain).evaluate(coupled).min_rate
    for design in solution, pyirs.RandomPhases(scheme()).solve(coupled, 1):
        true = plain.without_irs().replace(direct=channels(coupled, design.coefficients))
        assert design.evaluate(true, phases=[]).rates == pytest.approx(design.rates)
    assert pyirs.WithoutIRS(scheme()).solve(coupled).rates == pytest.approx(scheme().solve(plain.without_irs()).rates)


@pytest.mark.parametrize(
    "surface", [pyirs.SurfaceModel(6, bits=1), pyirs.ElementModel(6, states=[0.9, -0.6 + 0.3j, 0.5j])]
)
def test_switched_elements_come_near_brute_force(rayleigh, surface):
    states, shares = getattr(surface, "states", None) or (1, -1), []
    for seed in range(6):
        coupled = rayleigh(seed, users=1, elements=6, snr_db=5, surfaces=[surface], coupling=mutual(6, 0.6, seed))
        gain = max(abs(channels(coupled, each).item()) ** 2 for each in itertools.product(states, repeat=6))
        shares.append(pyirs.SDMAOptimizer().solve(coupled).min_rate / np.log2(1 + coupled.power_w * gain))
    assert min(shares) > 0.99
    assert max(shares) < 1 + 1e-9


@pytest.mark.parametrize(
    "first", [pyirs.SurfaceModel(5), pyirs.SurfaceModel(5, amplitude=lambda phases: 1 + 0 * phases)]
)
def test_a_path_over_two_surfaces_alone_adds_up_in_phase(first):
    rng = np.random.default_rng(3)
    into, leaving, arriving, out = (np.exp(2j * np.pi * rng.random(size)) for size in (5, 5, 7, 7))
    coupling = np.zeros((12, 12), complex)
    coupling[5:, :5] = 0.01 * np.outer(arriving, leaving)
    hops = np.r_[into, np.zeros(7)][:, None], np.r_[np.zeros(5), out][None]
    realization = pyirs.Realization(
        [[0]], *hops, power_w=9, noise_w=1, coupling=coupling, surfaces=[first, pyirs.SurfaceModel(7)]
    )
    assert pyirs.JointOptimizer().solve(realization).min_rate == pytest.approx(np.log2(1 + 9 * 0.35**2), rel=1e-6)


def test_bounds_are_none(rayleigh):
    assert pyirs.JointOptimizer(certify=True).solve(rayleigh(coupling=mutual(8))).upper_bound is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coupling": np.zeros((3, 3))}, r"\(M, M\) = \(8, 8\)"),
        ({"coupling": mutual(8, 1.2)}, "singular value of 1.2"),
        ({"coupling": np.full((8, 8), np.nan)}, "NaN"),
        ({"coupling": mutual(8), "surfaces": [pyirs.ConnectedModel(8)]}, "not built for a ConnectedModel"),
        ({"coupling": np.eye(1100) / 2, "elements": 1100}, "past the limit of 1024"),
        ({"coupling": 0, "elements": 5000}, "past the limit of 4096"),
    ],
)
def test_bad_coupling_is_named(rayleigh, options, message):
    with pytest.raises(ValueError, match=message):
        rayleigh(**options)
