import pickle

import numpy as np
import pytest

import pyirs
from pyirs import PerCell, Pilots, Realization, SDMAOptimizer, SurfaceModel, Wideband
from pyirs.optimizers.wrappers.pilot_patterns import Patterns


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / 2**0.5


def channels(rows=2, elements=12, antennas=3, band=(), seed=0, **options):
    rng = np.random.default_rng(seed)
    links = [gaussian(rng, *band, *shape) for shape in [(rows, antennas), (elements, antennas), (rows, elements)]]
    options = {"noise_w": 0.2} | ({} if "stations" in options else {"power_w": 2}) | options
    return (Wideband if band else Realization)(*links, **options)


def cells(band=(), **options):
    """Three stations with two antennas and a surface each, and one, two and one users."""
    surfaces = [SurfaceModel(elements, station=index) for index, elements in enumerate([4, 6, 2])]
    stations = [pyirs.StationModel(2, power_w=1)] * 3
    return channels(4, 12, 6, band, stations=stations, serving=[0, 1, 1, 2], surfaces=surfaces, **options)


class Spy(pyirs.Optimizer):
    """Keeps what it is given, and returns a design that does not depend on it."""

    supported_features = ("user_antennas", "uplink", "subcarriers")

    def __init__(self):
        self._seen = []

    def solve(self, realization, rng=None):
        self._seen.append(realization)
        *band, _rows, antennas = realization.direct.shape
        owners = np.repeat(range(realization.num_users), realization.user_antennas)
        beams = np.ones((*band, antennas, realization.num_users))
        if realization.direction == "uplink":
            beams = beams[..., :1, :] * (owners[:, None] == range(realization.num_users))
        if getattr(realization, "assignment", None) is not None:
            beams *= realization.assignment[:, None]
        phases = realization.quantize(np.arange(realization.num_elements))
        return pyirs.SDMASolution(realization, phases=phases, beamformers=beams / 20)


def stacked(realization, group=1):
    cascade = realization.cascade
    grouped = cascade.reshape(*cascade.shape[:-2], -1, group, cascade.shape[-1]).sum(-2)
    return np.concatenate([realization.direct[..., None, :], grouped], -2)


def errors(truth, draws=100, **options):
    spy = Spy()
    solutions = [Pilots(spy, coherence=500, **options).solve(truth, seed) for seed in range(draws)]
    return np.array([stacked(each) for each in spy._seen]) - stacked(truth, options.get("group", 1)), solutions[-1]


@pytest.mark.parametrize(
    "truth",
    [
        channels(),
        Realization.from_cascade(channels().direct, channels().cascade, power_w=1, noise_w=0.2),
        channels(surfaces=[SurfaceModel(3), SurfaceModel(9)]),
        channels(5, user_antennas=[2, 3]),
        channels(3, user_antennas=[2, 1], noise_w=7).uplink(power_w=1, noise_w=0.2),
        channels(3, band=(4,), user_antennas=[1, 2]),
    ],
    ids=["plain", "cascade", "two surfaces", "antennas", "uplink", "wideband"],
)
@pytest.mark.parametrize("group", [1, 3])
def test_least_squares_has_the_textbook_error_and_cost(truth, group):
    symbols = truth.direct.shape[-2] * (12 // group + 1)
    error, solution = errors(truth, 60, power_dbm=20, group=group)
    assert np.mean(abs(error) ** 2) == pytest.approx(0.2 / (0.1 * symbols), rel=0.06)
    assert solution.phases == pytest.approx(np.repeat(np.arange(12 // group) % (2 * np.pi), group))
    assert solution.rates == pytest.approx(solution.evaluate(truth).rates * (1 - symbols / 500))


def test_the_stations_noise_can_differ_from_the_users():
    truth = channels(noise_w=[0.1, 0.4])
    by_user = np.mean(abs(errors(truth, power_dbm=30)[0]) ** 2, (0, 2, 3))
    assert by_user == pytest.approx([0.1 / 26, 0.4 / 26], rel=0.06)
    assert np.mean(abs(errors(truth, power_dbm=30, noise_dbm=10)[0]) ** 2) == pytest.approx(0.01 / 26, rel=0.06)


def test_users_send_pilots_only_on_their_own_subcarriers():
    mask = np.array([[1, 0, 1], [0, 1, 1], [0, 1, 1], [0, 1, 0]], bool)
    truth, symbols = channels(3, band=(4,)).assigned(mask), 2 * 13
    error, solution = errors(truth, power_dbm=30)
    expected = np.broadcast_to(0.2 / symbols * mask.mean(0), mask.shape)
    assert np.mean(abs(error) ** 2, (0, 3, 4))[mask] == pytest.approx(expected[mask], rel=0.06)
    assert not (error + stacked(truth))[:, ~mask].any()
    assert solution.rates == pytest.approx(solution.evaluate(truth).rates * (1 - symbols / 500))


@pytest.mark.parametrize(
    "options", [{}, {"bits": 1}, {"bits": 2}, {"amplitude": lambda phase: 0.7 + 0.3 * np.cos(phase)}]
)
@pytest.mark.parametrize("groups", [1, 7, 12, 64])
def test_patterns_are_ones_that_the_surface_can_take(options, groups):
    surface = SurfaceModel(groups, **options)
    patterns = Patterns([(surface, groups)])
    inverse = patterns.least_squares(np.eye(groups + 1))
    matrix = np.linalg.inv(inverse)
    assert matrix[:, 0] == pytest.approx(1)
    assert abs(matrix[:, 1:]) == pytest.approx(surface.amplitudes(np.angle(matrix[:, 1:])))
    assert not surface.bits or matrix ** (2**surface.bits) == pytest.approx(1)
    assert patterns.noise_gains == pytest.approx((abs(inverse) ** 2).sum(1))
    assert surface.amplitude or patterns.noise_gains.mean() * (groups + 1) < 1.7


def test_coarse_phases_cost_accuracy():
    truth = channels(bits=1)
    error, solution = errors(truth, power_dbm=30)
    assert 1.2 < np.mean(abs(error) ** 2) / (0.2 / 26) < 1.8
    assert set(solution.phases) == {0, np.pi}


def test_the_optimizer_never_sees_the_true_channels():
    """Two truths that give the same pilots must look the same, in every array that the optimizer can reach."""
    truth, seen = channels(), []
    swap = np.arange(12).reshape(-1, 2)[:, ::-1].ravel()
    for each in truth, truth.replace(incident=truth.incident[swap] * 2, reflected=truth.reflected[:, swap] / 2):
        assert each.cascade.shape == (2, 12, 3)  # now it is cached, and might be handed on
        Pilots(spy := Spy(), power_dbm=10, coherence=100, group=2, estimator="mmse").solve(each, 5)
        seen += spy._seen
    assert seen[0].incident is seen[0].reflected is None
    for name, value in vars(seen[0]).items():
        if isinstance(value, np.ndarray):
            np.testing.assert_allclose(value, vars(seen[1])[name], rtol=1e-12)
    everything = pickle.dumps(seen[0])
    for link in truth.direct, truth.incident, truth.reflected, truth.cascade:
        assert not any(entry.tobytes() in everything for entry in link.ravel())


@pytest.mark.parametrize(
    "optimizer",
    [pyirs.JointOptimizer(), SDMAOptimizer(), pyirs.RSMAOptimizer(), pyirs.OMAOptimizer(dynamic=True)],
    ids=repr,
)
def test_strong_pilots_in_a_long_coherence_meet_perfect_knowledge(optimizer):
    truth = channels(elements=6)
    values = [
        Pilots(optimizer, power_dbm=dbm, coherence=10.0 ** (dbm / 10 + 2)).solve(truth, 0).value for dbm in (0, 100)
    ]
    assert values[1] == pytest.approx(optimizer.solve(truth).value, rel=1e-3)
    assert values[0] < 0.8 * values[1]


def test_mmse_nears_the_error_of_a_known_prior():
    truth = Realization.from_cascade(
        *(gaussian(np.random.default_rng(1), *shape) for shape in [(2, 8), (2, 99, 8)]), power_w=1, noise_w=400
    )
    least_squares, mmse = (
        np.mean(abs(errors(truth, 5, power_dbm=30, estimator=name)[0]) ** 2) for name in ("ls", "mmse")
    )
    assert least_squares == pytest.approx(2, rel=0.05)
    assert mmse == pytest.approx(2 / 3, rel=0.05)


def test_a_robust_design_does_better_on_weak_pilots():
    gains = []
    for seed in range(12):
        truth, inner = channels(3, 4, 3, seed=seed, noise_w=1e-3), SDMAOptimizer(objective=pyirs.SumRate())
        naive, robust = (
            Pilots(inner, power_dbm=-15, coherence=1e3, robust=flag).solve(truth, seed) for flag in (False, True)
        )
        gains.append(robust.value / naive.value)
    assert np.mean(gains) > 1.1


@pytest.mark.parametrize("band", [(), (2,)])
@pytest.mark.parametrize("reuse", [1, 2, 3])
def test_reused_pilots_match_a_simulation_of_every_symbol(reuse, band):
    truth, spy, count, patterns = cells(band), Spy(), 2 * reuse, 4
    solution = Pilots(PerCell(spy), power_dbm=250, coherence=100, group=2, reuse=reuse).solve(truth, 0)
    assert solution.rates == pytest.approx(solution.evaluate(truth).rates * (1 - count * patterns / 100))
    sequences = np.fft.fft(np.eye(count))[[0, 1 % reuse * 2, 1 % reuse * 2 + 1, 2 % reuse * 2]]
    columns = np.repeat([1, 2, 1, 2, 3, 1], 2)
    settings = 2 * np.pi * np.arange(patterns) / patterns
    heard = np.array([truth.combined(angle * columns).mT @ sequences for angle in settings])
    found = np.einsum(
        "l...nt,kt,lj->...kjn", heard, sequences.conj(), np.exp(-1j * np.outer(settings, range(patterns)))
    )
    for index, (known, users, groups) in enumerate(zip(spy._seen, [[0], [1, 2], [3]], [2, 3, 1], strict=True)):
        own = found[..., users, : groups + 1, 2 * index : 2 * index + 2] / (count * patterns)
        np.testing.assert_allclose(stacked(known), own, atol=1e-9)


def test_without_reuse_each_cell_learns_its_own_links_cleanly():
    truth, spy = cells(), Spy()
    solution = Pilots(PerCell(spy), power_dbm=250, coherence=100, group=2).solve(truth, 0)
    assert solution.rates == pytest.approx(solution.evaluate(truth).rates * (1 - 4 * 7 / 100))
    np.testing.assert_allclose(stacked(spy._seen[1]), stacked(truth, 2)[1:3, [0, 3, 4, 5], 2:4], atol=1e-9)


def test_mmse_discounts_contamination():
    misses = {"ls": 0.0, "mmse": 0.0}
    for seed, estimator in ((seed, name) for seed in range(10) for name in misses):
        truth, spy = cells((3,), seed=seed), Spy()
        Pilots(PerCell(spy), power_dbm=250, coherence=100, reuse=1, estimator=estimator).solve(truth, 0)
        misses[estimator] += np.mean(abs(stacked(spy._seen[0]) - stacked(truth)[:, :1, :5, :2]) ** 2)
    assert misses["mmse"] < 0.25 * misses["ls"]


def test_wrappers_around_it_keep_the_cost():
    truth, pilots = cells(), Pilots(SDMAOptimizer(), power_dbm=40, coherence=50)
    for optimizer, symbols in [
        (PerCell(pilots), [5, 14, 14, 3]),
        (pyirs.WithoutIRS(pilots), 4),
        (pyirs.RandomPhases(pilots), 4),
        (Pilots(pyirs.WithoutIRS(SDMAOptimizer()), power_dbm=40, coherence=50), 4),
    ]:
        solution = optimizer.solve(truth, 0)
        assert solution.rates == pytest.approx(solution.evaluate(truth).rates * (1 - np.divide(symbols, 50)))


def test_a_slow_surface_is_trained_on_each_cells_grouped_estimates():
    truth, spy = cells(), Spy()
    pilots = Pilots(PerCell(spy), power_dbm=250, coherence=100, group=2)
    pyirs.SlowSurface(pilots, training=1).run([truth], 0)
    trained = [each.cascade for each in spy._seen if each.num_elements == 6]
    assert trained
    for cascade in trained:
        np.testing.assert_array_equal(cascade[:, ::2], cascade[:, 1::2])
        np.testing.assert_allclose(2 * cascade[:, ::2], stacked(truth, 2)[1:3, 3:6, 2:4], atol=1e-9)


def test_a_slow_surface_pays_only_for_the_users_antennas():
    slots = [cells(seed=seed) for seed in range(3)]
    pilots = Pilots(PerCell(SDMAOptimizer()), power_dbm=40, coherence=50, group=2, reuse=3)
    last = pyirs.SlowSurface(pyirs.Scheduled(pilots, users=1), training=2).run(slots, 0).solutions[-1]
    assert last.rates == pytest.approx(np.log2(1 + last.sinr) * (1 - 3 / 50))


@pytest.mark.parametrize(
    "optimizer", [SDMAOptimizer(), pyirs.OMAOptimizer(dynamic=True), PerCell(pyirs.JointOptimizer())]
)
def test_pilots_that_do_not_fit_give_no_rate_and_say_why(optimizer):
    with pytest.warns(pyirs.LikelyMistakeWarning, match="take 26 symbols, which leaves none of coherence=26"):
        solution = Pilots(optimizer, power_dbm=30, coherence=26).solve(channels(), 0)
    assert not solution.rates.any()
    assert solution.value == 0
    assert len(solution.phases) == 12


@pytest.mark.parametrize(
    ("truth", "options", "message"),
    [
        (channels(), {"group": 5}, "group=5 does not divide the 12 elements"),
        (channels(surfaces=[pyirs.ConnectedModel(12, group=2)]), {}, "ConnectedModel"),
        (channels(surfaces=[pyirs.ActiveModel(12, power_w=1, noise_w=0.1)]), {}, "ActiveModel"),
        (channels(coupling=0.01 * np.ones((12, 12))), {}, "coupling"),
        (channels(), {"reuse": 3}, r"Pilots\(PerCell"),
        (channels(), {"robust": True}, "robust=True does not cover Spy"),
        (channels(), {"estimator": "best"}, "estimator='best'"),
        (channels(elements=4097, bits=1), {}, "4096 groups"),
    ],
)
def test_refusals_name_their_cause(truth, options, message):
    with pytest.raises((ValueError, pyirs.UnsupportedProblemError), match=message):
        Pilots(Spy(), power_dbm=30, coherence=1e4, **options).solve(truth)
