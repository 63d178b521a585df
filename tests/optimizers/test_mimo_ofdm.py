"""Several antennas, the uplink and subcarriers, against closed forms and convex programs."""

import itertools
import runpy
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import pyirs

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"

SCHEMES = [pyirs.SDMAOptimizer, pyirs.JointOptimizer, pyirs.OMAOptimizer]
each_scheme = pytest.mark.parametrize("scheme", SCHEMES)


def gaussian(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0] / 2**0.5


def direct_only(direct, **options):
    *band, rows, antennas = direct.shape
    kind = pyirs.Wideband if band else pyirs.Realization
    return kind(direct, np.zeros((*band, 0, antennas)), np.zeros((*band, rows, 0)), **options)


def with_surface(seed, rows, antennas, elements, band=(), **options):
    links = gaussian(seed, *band, rows, antennas), gaussian(seed + 1, *band, elements, antennas)
    kind = pyirs.Wideband if band else pyirs.Realization
    return kind(*links, gaussian(seed + 2, *band, rows, elements) * 2 / elements, **{"noise_w": 1.0} | options)


def water_filling(gains, power):
    gains = np.sort(np.ravel(gains))[::-1]
    for count in range(len(gains), 0, -1):
        if (level := (power + (1 / gains[:count]).sum()) / count) > 1 / gains[count - 1]:
            return np.log2(level * gains[:count]).sum()


@each_scheme
@pytest.mark.parametrize("snr_db", [-25, 3, 47])
@pytest.mark.parametrize("shape", [(4, 3), (2, 5), (7, 1, 1), (5, 3, 2), (1, 2, 2)])
def test_one_user_gets_water_filling_in_both_directions(scheme, shape, snr_db):
    direct, noise_w = 3e-6 * gaussian(len(shape), *shape), 2e-13
    power_w, count = 10 ** (snr_db / 10) * noise_w / 9e-12, shape[0] if len(shape) == 3 else 1
    best = water_filling(np.linalg.svd(direct, compute_uv=False) ** 2 / (noise_w / count), power_w) / count
    downlink = direct_only(direct, power_w=power_w, noise_w=noise_w, user_antennas=[shape[-2]])
    for realization in downlink, downlink.replace(power_w=1).uplink(power_w=power_w):
        assert scheme().solve(realization).min_rate == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("snr_db", [-10, 8, 30])
def test_uplink_noma_gets_the_sum_capacity(snr_db):
    direct, counts, budgets = gaussian(3, 6, 3), [2, 1, 3], np.array([1, 0.3, 2]) * 10 ** (snr_db / 10)
    users = np.split(direct, np.cumsum(counts)[:-1])
    covariances = [np.zeros((count, count)) for count in counts]
    for k in list(range(3)) * 200:  # iterative water-filling, by Yu, Rhee, Boyd and Cioffi
        others = np.eye(3) + sum(
            h.T @ q @ h.conj() for i, (h, q) in enumerate(zip(users, covariances, strict=True)) if i != k
        )
        gains, vectors = np.linalg.eigh(users[k].conj() @ np.linalg.solve(others, users[k].T))
        level = min((budgets[k] + (1 / gains[-n:]).sum()) / n for n in range(1, len(gains) + 1))
        covariances[k] = vectors * np.maximum(level - 1 / gains, 0) @ vectors.conj().T
    best = np.linalg.slogdet(np.eye(3) + sum(h.T @ q @ h.conj() for h, q in zip(users, covariances, strict=True)))[1]
    uplink = direct_only(direct, power_w=1, noise_w=1.0, user_antennas=counts).uplink(power_w=budgets)
    assert pyirs.JointOptimizer(objective=pyirs.SumRate()).solve(uplink).value == pytest.approx(
        best / np.log(2), rel=1e-4
    )


@pytest.mark.parametrize(("seed", "rate"), [(0, 0.3), (4, [1, 2.5, 4]), (8, 7)])
def test_the_least_power_is_the_same_in_both_directions(seed, rate):
    fixed = with_surface(seed, 3, 4, 6, power_w=1e5, noise_w=0.7).with_phases(np.arange(6))
    optimizer = pyirs.SDMAOptimizer(objective=pyirs.MinPower(rate))
    down, up = optimizer.solve(fixed), optimizer.solve(fixed.uplink(power_w=[1e5, 3e4, 1e6]))
    assert (down.status, up.status) == ("converged", "converged")
    assert up.power_w == pytest.approx(down.power_w, rel=2e-4)


def test_uplink_noma_searches_the_order():
    """For one antenna everywhere, an order's powers follow one from another."""
    for seed in range(4):
        direct, budgets = gaussian(seed, 4, 1), np.array([3.0, 10, 20, 50])
        most = abs(direct[:, 0]) ** 2 * budgets
        sinrs = np.geomspace(1e-2, 10, 30_001)
        best = max(
            sinrs[np.all([sinrs * (1 + sinrs) ** later <= most[user] for later, user in enumerate(order)], 0)].max()
            for order in itertools.permutations(range(4))
        )
        uplink = direct_only(direct, power_w=1, noise_w=1.0).uplink(power_w=budgets)
        assert pyirs.JointOptimizer().solve(uplink).min_rate == pytest.approx(np.log2(1 + best), rel=3e-4)


@pytest.mark.parametrize("uplink", [False, True])
def test_ofdma_meets_its_convex_program(uplink):
    direct = gaussian(2, 6, 3, 1) * np.array([[1], [0.3], [2]])
    shares, powers, gains = (
        cp.Variable((6, 3), nonneg=True),
        cp.Variable((6, 3), nonneg=True),
        6 * abs(direct[..., 0]) ** 2,
    )
    rates = cp.sum(-cp.rel_entr(shares, shares + cp.multiply(gains, powers)), 0) / (6 * np.log(2))
    budget = cp.sum(powers, 0) <= 7 if uplink else cp.sum(powers) <= 7
    best = cp.Problem(cp.Maximize(cp.min(rates)), [budget, cp.sum(shares, 1) <= 1]).solve(cp.CLARABEL)
    band = direct_only(direct, power_w=7, noise_w=1.0)
    assert pyirs.OMAOptimizer().solve(band.uplink(power_w=7) if uplink else band).min_rate == pytest.approx(
        best, rel=3e-4
    )


@each_scheme
@pytest.mark.parametrize(
    "objective", [pyirs.MaxMinRate(), pyirs.SumRate(), pyirs.MinPower(1), pyirs.ProportionalFair()]
)
def test_one_subcarrier_gives_the_narrowband_result(scheme, objective):
    for seed in (0, 10):
        band = with_surface(seed, 3, 3, 8, band=(1,), power_w=60)
        optimizer = scheme(objective=objective)
        assert optimizer.solve(band).value == pytest.approx(optimizer.solve(band[0]).value, rel=1e-4)


@each_scheme
@pytest.mark.parametrize("uplink", [False, True])
def test_more_receive_antennas_never_give_less(scheme, uplink):
    for seed in (0, 20):
        whole, values = with_surface(seed, 6, 3, 8, power_w=30), []
        for rows in ([0, 3], [0, 1, 3], [0, 1, 3, 4], [0, 1, 2, 3, 4, 5]):
            counts = np.bincount(np.array(rows) // 3)
            part = whole.replace(direct=whole.direct[rows], reflected=whole.reflected[rows], user_antennas=counts)
            values.append(scheme().solve(part.uplink(power_w=10) if uplink else part).min_rate)
        assert (np.diff(values) > -1e-4).all()


@pytest.mark.parametrize("uplink", [False, True])
def test_the_combiners_give_each_streams_sinr_under_coloured_noise(uplink):
    amplifier = pyirs.ActiveModel(6, power_w=200, noise_w=2)
    downlink = with_surface(1, 5, 4, 6, power_w=40, user_antennas=[3, 2], surfaces=[amplifier])
    solution = pyirs.SDMAOptimizer().solve(downlink.uplink(power_w=9) if uplink else downlink)
    theta, streams = solution.scattering(0), solution.streams
    channels = downlink.direct + downlink.reflected @ theta @ downlink.incident
    channels, noise = (channels.T, (theta @ downlink.incident).T) if uplink else (channels, downlink.reflected @ theta)
    for stream, combiner in enumerate(solution.combiners.T):
        heard = abs(combiner.conj() @ channels @ solution.beamformers) ** 2
        left = (streams != streams[stream]) | (np.arange(len(streams)) > stream)
        sinr = heard[stream] / (heard[left].sum() + 1 + 2 * np.linalg.norm(combiner.conj() @ noise) ** 2)
        assert solution.sinr[stream] == pytest.approx(sinr, rel=1e-8, abs=1e-12)
    assert np.bincount(streams, np.log2(1 + solution.sinr)) == pytest.approx(solution.rates)


@pytest.mark.parametrize("scheme", [*SCHEMES, pyirs.RSMAOptimizer])
def test_the_sinr_of_one_antenna_gives_its_rate(rayleigh, scheme):
    solution = scheme().solve(rayleigh(users=3, antennas=2, sic_residual=0.01))
    private = getattr(solution, "time_shares", 1) * np.log2(1 + solution.sinr)
    shares = getattr(solution, "common_shares", np.zeros(3))
    common = (solution.rates - private).sum()
    assert solution.streams.tolist() == [0, 1, 2]
    assert private + shares * common == pytest.approx(solution.rates)


def test_the_search_switches_streams_off():
    """At high SNR, N antennas carry no more than N streams."""
    realization = with_surface(3, 8, 3, 8, power_w=1e4, user_antennas=[2] * 4)
    solution = pyirs.SDMAOptimizer(objective=pyirs.SumRate()).solve(realization)
    assert np.linalg.matrix_rank(solution.beamformers, tol=0.1) == 3
    assert solution.sum_rate > 3 * np.log2(1e4 / 3)


@each_scheme
def test_a_user_is_served_only_on_its_subcarriers(scheme):
    band = direct_only(gaussian(1, 4, 2, 2), power_w=30, noise_w=1.0).assigned([[1, 0], [1, 0], [0, 1], [0, 0]])
    solution = scheme(objective=pyirs.SumRate()).solve(band)
    gains = 4 * np.linalg.norm(band.direct[[0, 1, 2], [0, 0, 1]], axis=1) ** 2
    assert solution.sum_rate == pytest.approx(water_filling(gains, 30) / 4, rel=1e-4)
    with pytest.raises(ValueError, match="user 0 on subcarrier 3"):
        solution.evaluate(band, beamformers=solution.beamformers * 0.5 + 0.1 * (np.arange(4) == 3)[:, None, None])


@pytest.mark.parametrize("uplink", [False, True])
def test_a_few_stations_lie_between_one_and_all(uplink):
    stations = [pyirs.StationModel(2, power_w=10)] * 3
    free = with_surface(2, 3, 6, 4, stations=stations)
    free = free.uplink(power_w=4) if uplink else free
    services = np.eye(3), np.eye(3) + np.roll(np.eye(3), 1, 1), np.ones((3, 3))
    one, two, three = (pyirs.SDMAOptimizer().solve(free.replace(service=each)).min_rate for each in services)
    assert one == pytest.approx(pyirs.SDMAOptimizer().solve(free.replace(serving=range(3))).min_rate, rel=2e-3)
    assert three == pytest.approx(pyirs.SDMAOptimizer().solve(free).min_rate, rel=2e-3)
    assert one < two < three


def test_clusters_never_lose_to_sdma_and_keep_their_size():
    realization = with_surface(4, 6, 2, 6, band=(2,), power_w=300, user_antennas=[2, 1, 2, 1])
    pairs = pyirs.JointOptimizer(cluster_size=2).solve(realization)
    assert pairs.min_rate >= pyirs.SDMAOptimizer().solve(realization).min_rate
    assert max(map(len, pairs.clusters)) <= 2
    given = pyirs.JointOptimizer(clusters=[[3, 0], [1, 2]]).solve(realization)
    assert sorted(given.clusters) == [[1, 2], [3, 0]]


class Released(pyirs.SDMAOptimizer):
    def solve(self, realization, rng=None):
        return super().solve(realization, rng)


@pytest.mark.parametrize(
    "optimizer",
    [
        Released(),
        pyirs.AlternatingOptimizer(),
        pyirs.RSMAOptimizer(),
        pyirs.SDMAOptimizer(objective=pyirs.SecrecyRate([1])),
        pyirs.OMAOptimizer(dynamic=True),
    ],
    ids=lambda each: type(each).__name__,
)
def test_what_is_not_built_is_refused_by_name(optimizer):
    plain = with_surface(0, 4, 2, 4, power_w=1)
    problems = {
        "user_antennas": plain.replace(user_antennas=[2, 2]),
        "uplink": plain.uplink(power_w=1),
        "subcarriers": with_surface(0, 2, 2, 4, band=(2,), power_w=1),
    }
    for name, realization in problems.items():
        with pytest.raises(pyirs.UnsupportedProblemError, match=name):
            optimizer.solve(realization)


@pytest.mark.parametrize("seed", range(3))
def test_users_with_two_antennas_reach_the_sum_rate_of_a_converged_climb_in_scipy(seed):
    rayleigh, scipy_mimo = (runpy.run_path(str(BENCHMARKS / f"{name}.py")) for name in ("rayleigh", "scipy_mimo"))
    draw = rayleigh["draw"](seed, 8, [2] * 4, 256)
    ours = pyirs.SDMAOptimizer(objective=pyirs.SumRate()).solve(draw).sum_rate
    assert ours >= 0.9998 * scipy_mimo["users_lbfgs"](draw, 1e-9)
