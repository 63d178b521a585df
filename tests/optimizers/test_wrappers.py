import pickle
from itertools import permutations

import numpy as np
import pytest
from scipy import stats

import pyirs
from pyirs import ImperfectCSI, RandomPhases, SurfaceModel, WithoutIRS
from pyirs.testing._design import check_solution

ACTIVE = pyirs.ActiveModel(8, power_w=1e5, noise_w=0.5)
WRAPPERS = [WithoutIRS, RandomPhases, lambda optimizer: ImperfectCSI(optimizer, nmse_db=-10)]


class Spy(pyirs.Optimizer):
    """Matched beams in equal slots. Remembers the problem that it was given."""

    def solve(self, realization, rng=None):
        self.seen, self.drawn = realization, np.random.default_rng(rng).random()
        users, phases = realization.num_users, np.zeros(realization.num_elements)
        beams = realization.combined(phases).conj().T
        self.solution = pyirs.OMASolution(
            realization,
            phases=phases,
            slot_phases=[phases] * users,
            beamformers=beams * np.sqrt(realization.power_w) / np.linalg.norm(beams),
            time_shares=np.full(users, 1 / users),
            history=[1, 2],
            status="max_iterations",
            upper_bound=99,
        )
        return self.solution


def estimate(realization, nmse_db, seed=0):
    spy = Spy()
    ImperfectCSI(spy, nmse_db=nmse_db).solve(realization, seed)
    return spy.seen


def test_without_irs_solves_the_direct_links(rayleigh):
    realization = rayleigh(antennas=2, bits=2, sic_residual=0.1)
    spy = Spy()
    solution = WithoutIRS(spy).solve(realization)
    assert solution.phases.shape == solution.coefficients.shape == (0,)
    assert np.array_equal(solution.rates, Spy().solve(realization.without_irs()).rates)
    assert spy.seen.sic_residual == 0.1


@pytest.mark.parametrize("layers", [*permutations(WRAPPERS), *permutations(WRAPPERS, 2)])
def test_wrappers_nest_in_any_order(rayleigh, layers):
    realization, optimizer = rayleigh(antennas=2, bits=2), Spy()
    for wrap in layers:
        optimizer = wrap(optimizer)
    solution = pickle.loads(pickle.dumps(optimizer)).solve(realization, 0)
    check_solution(realization, solution)
    assert (solution.status, solution.history.tolist()) == ("max_iterations", [1, 2])


def test_a_bound_survives_only_where_it_still_holds(rayleigh):
    assert [wrap(Spy()).solve(rayleigh()).upper_bound for wrap in WRAPPERS] == [99, None, None]
    assert [wrap(Spy()).solve(rayleigh(elements=0)).upper_bound for wrap in WRAPPERS] == [99, 99, None]


def test_random_phases_are_uniform_on_what_each_surface_offers(rayleigh):
    realization, spy = rayleigh(elements=4000, surfaces=[SurfaceModel(2000), SurfaceModel(2000, bits=2)]), Spy()
    solution = RandomPhases(spy).solve(realization, 0)
    assert stats.kstest(solution.phases[:2000] / (2 * np.pi), "uniform").pvalue > 0.01
    levels, counts = np.unique(solution.phases[2000:], return_counts=True)
    assert levels == pytest.approx(np.arange(4) * np.pi / 2)
    assert stats.chisquare(counts).pvalue > 0.01
    assert solution.rates == pytest.approx(spy.solution.rates)


def test_a_seed_gives_the_same_phases_on_every_diagonal_surface(rayleigh):
    expected = np.random.default_rng(4).uniform(0, 2 * np.pi, 8)
    for surface in SurfaceModel(8), ACTIVE, pyirs.StarModel(8, behind=[False, True]), pyirs.ConnectedModel(8):
        assert RandomPhases(Spy()).solve(rayleigh(surfaces=[surface]), 4).phases == pytest.approx(expected)


@pytest.mark.parametrize("network", [{}, {"stations": [pyirs.StationModel(2, power_w=1e4)] * 2, "serving": [0, 1]}])
@pytest.mark.parametrize("scheme", [pyirs.JointOptimizer, pyirs.OMAOptimizer, pyirs.SDMAOptimizer, pyirs.RSMAOptimizer])
def test_random_amplifiers_spend_their_budgets_under_beams_made_for_that_gain(rayleigh, scheme, network):
    surfaces = [ACTIVE, pyirs.StarModel(4, behind=[False, True]), pyirs.ActiveModel(4, power_w=3e4, noise_w=1)]
    realization = rayleigh(antennas=4, elements=16, snr_db=40, surfaces=surfaces).replace(**network)
    solution = RandomPhases(scheme()).solve(realization, 0)
    check_solution(realization, solution)
    streams = np.column_stack([solution.beamformers, getattr(solution, "common_beamformer", np.zeros(4))])
    noise_w = np.ones(2)
    for surface, part in zip(surfaces[::2], realization.slices[::2], strict=True):
        (gain,) = np.unique(abs(solution.coefficients[part]).round(9))
        lit_w = np.linalg.norm(realization.incident[part] @ streams) ** 2 + surface.elements * surface.noise_w
        if not (network and scheme is pyirs.RSMAOptimizer):  # whose cells' common streams add in power
            assert gain**2 * lit_w == pytest.approx(surface.power_w, rel=5e-3)
        noise_w += surface.noise_w * gain**2 * np.linalg.norm(realization.reflected[:, part], axis=1) ** 2
    paths = [realization.reflected[k] @ solution.scattering(k) @ realization.incident for k in range(2)]
    matched = realization.without_irs().replace(direct=realization.direct + paths, noise_w=noise_w)
    assert solution.min_rate == pytest.approx(scheme().solve(matched).min_rate, rel=1e-4)


def test_random_amplifiers_meet_a_demand(rayleigh):
    optimizer = RandomPhases(pyirs.SDMAOptimizer(objective=pyirs.MinPower(3)))
    for seed in range(5):
        solution = optimizer.solve(rayleigh(seed, antennas=2, snr_db=40, surfaces=[ACTIVE]), seed)
        assert solution.status == "converged"
        assert solution.min_rate > 3 - 1e-8


@pytest.mark.parametrize("wrap", WRAPPERS[1:])
def test_rivals_meet_the_same_randomness(rayleigh, wrap):
    class Hungry(Spy):
        def solve(self, realization, rng=None):
            rng.random(100)
            return super().solve(realization, rng)

    first, second, other_seed = Spy(), Hungry(), Spy()
    for spy, seed in [(first, 5), (second, np.random.default_rng(5)), (other_seed, 6)]:
        wrap(spy).solve(rayleigh(), seed)
    assert np.array_equal(first.seen.direct, second.seen.direct)
    assert np.array_equal(first.seen.cascade, second.seen.cascade)
    assert not np.array_equal(first.seen.direct, other_seed.seen.direct)
    assert first.drawn != np.random.default_rng(5).random(), "the optimizer must not reuse the wrapper's numbers"


@pytest.mark.parametrize("nmse_db", [-30, 0])
def test_each_link_of_each_user_has_the_stated_error(rayleigh, nmse_db):
    base = rayleigh(antennas=2000, elements=4, surfaces=[SurfaceModel(1), SurfaceModel(0), SurfaceModel(3, bits=1)])
    true = base.replace(direct=base.direct * [[1], [1e-3]], reflected=base.reflected * [1e-4, 1, 1, 1])
    seen = estimate(true, nmse_db)
    assert seen.surfaces == true.surfaces
    for user in range(2):
        links = [(r.direct[user], r.cascade[user, :1], r.cascade[user, 1:]) for r in (true, seen)]
        for link, estimated in zip(*links, strict=True):
            error = (estimated - link).ravel() / np.sqrt(10 ** (nmse_db / 10) * np.mean(abs(link) ** 2))
            assert np.mean(abs(error) ** 2) == pytest.approx(1, rel=0.08)
            assert abs(np.mean(error**2)) < 0.1, "circular"
            assert abs(np.corrcoef(error, link.ravel())[0, 1]) < 0.08


def test_a_blocked_link_is_known_to_be_blocked(rayleigh):
    base = rayleigh()
    seen = estimate(base.replace(direct=base.direct * [[0], [1]], reflected=base.reflected * [[1], [0]]), 0)
    assert not seen.direct[0].any()
    assert not seen.cascade[1].any()


def test_errors_of_the_direct_links_do_not_depend_on_the_surface(rayleigh):
    assert np.array_equal(estimate(rayleigh(elements=0), -10).direct, estimate(rayleigh(elements=9), -10).direct)


def test_the_design_is_scored_on_the_true_channels(rayleigh):
    realization = rayleigh(users=1, antennas=16)
    perfect = Spy().solve(realization).min_rate
    rates = [ImperfectCSI(Spy(), nmse_db=error).solve(realization, 0).min_rate for error in (-300, -10, 10)]
    assert rates[0] == pytest.approx(perfect)
    assert perfect > rates[1] > rates[2]


@pytest.mark.parametrize("wrap", WRAPPERS)
def test_mistakes_get_a_clear_error(rayleigh, wrap):
    class Forgetful(pyirs.Optimizer):
        def solve(self, realization, rng=None):
            pass

    with pytest.raises(TypeError, match="give an instance"):
        wrap(Spy)
    with pytest.raises(TypeError, match="give a Realization"):
        wrap(Spy()).solve("network")
    with pytest.raises(TypeError, match=r"Forgetful\.solve returned a NoneType"):
        wrap(Forgetful()).solve(rayleigh())
    with pytest.raises(AttributeError):
        wrap(Spy()).optimizer = Spy()


@pytest.mark.parametrize(
    ("base", "settings"),
    [
        (WithoutIRS, {"optimizer": Spy()}),
        (RandomPhases, {"optimizer": Spy()}),
        (ImperfectCSI, {"optimizer": Spy(), "nmse_db": -10}),
        (pyirs.AlternatingOptimizer, {}),
        (pyirs.ClosedFormOptimizer, {}),
    ],
)
def test_a_subclass_shows_its_own_settings(base, settings):
    class Mine(base):
        def __init__(self, tries):
            super().__init__(**settings)
            self.tries = tries

    assert repr(Mine(3)).endswith("tries=3)")


@pytest.mark.parametrize("wrap", WRAPPERS)
@pytest.mark.parametrize("rng", ["one", -1, 1.5])
def test_a_bad_seed_is_named(rayleigh, wrap, rng):
    with pytest.raises((TypeError, ValueError), match=f"rng={rng!r} is not a seed"):
        wrap(Spy()).solve(rayleigh(), rng)


@pytest.mark.parametrize("nmse_db", [np.nan, np.inf, 61, "-10", None])
def test_a_bad_error_level_is_refused(nmse_db):
    with pytest.raises((TypeError, ValueError), match="nmse_db="):
        ImperfectCSI(Spy(), nmse_db=nmse_db)
