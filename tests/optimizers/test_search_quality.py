"""Searches against wider or exhaustive ones, on draws where a narrower search once fell short."""

import dataclasses
import gc
import itertools
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyirs
from pyirs._ext.schemes.scheme import SchemeKernel
from pyirs.optimizers.engine.climb_builder import ClimbBuilder, DecodingPlan, almost_alone
from pyirs.optimizers.engine.problem import Problem, Task
from pyirs.optimizers.engine.schemes.chains import in_chains
from pyirs.optimizers.engine.schemes.noma import NOMA
from pyirs.optimizers.engine.schemes.orders import OrderSearch
from pyirs.optimizers.engine.search import search

OPTIMIZERS = [pyirs.JointOptimizer, pyirs.OMAOptimizer, pyirs.SDMAOptimizer, pyirs.RSMAOptimizer]


def over_all_orders(realization, objective):
    orders = itertools.permutations(range(realization.num_users))
    return [pyirs.JointOptimizer(objective=objective, clusters=[order]).solve(realization).value for order in orders]


@pytest.mark.parametrize(
    ("power_dbm", "antennas", "users", "seed"),
    [(-20, 4, None, 129), (-20, 4, 4, 125), (-20, 2, 4, 151), (-10, 4, 4, 125)],
)
def test_noma_at_low_power_reaches_the_best_of_all_orders(power_dbm, antennas, users, seed):
    realization = pyirs.presets.paper(power_dbm, antennas=antennas, users=users).draw(seed)
    best = max(over_all_orders(realization, pyirs.MaxMinRate()))
    assert pyirs.JointOptimizer().solve(realization).value >= 0.9995 * best


def test_the_least_power_of_noma_is_that_of_the_best_of_all_orders():
    realization, objective = pyirs.presets.paper(antennas=4, users=4).draw(125), pyirs.MinPower(2)
    least = min(over_all_orders(realization, objective))
    assert pyirs.JointOptimizer(objective=objective).solve(realization).value <= 1.0005 * least


@pytest.mark.parametrize("seed", [100, 123, 133])
def test_the_search_for_pairs_reaches_the_best_of_all_pairings(seed):
    realization = pyirs.presets.paper(antennas=2, users=4).draw(seed)
    pairings = [[order[:2], order[2:]] for order in itertools.permutations(range(4)) if 0 in order[:2]]
    best = max(pyirs.JointOptimizer(clusters=pairs).solve(realization).value for pairs in pairings)
    assert pyirs.JointOptimizer(cluster_size=2).solve(realization).value >= 0.999 * best


@pytest.mark.parametrize(
    ("seed", "pairs"),
    [
        (24, [[6, 0], [7, 1], [3, 2], [5, 4]]),
        (11, [[6, 0], [5, 1], [2, 3], [4, 7]]),
        (9, [[1, 0], [6, 2], [3, 4], [7, 5]]),
        (5, [[1, 2], [7, 3], [0, 4], [6, 5]]),
    ],
)
def test_eight_users_find_the_best_of_their_1680_pairings(seed, pairs):
    """Each of these came first when all 1680 were climbed."""
    realization = pyirs.presets.paper(antennas=4, users=8).draw(seed)
    best = pyirs.JointOptimizer(clusters=pairs).solve(realization).value
    assert pyirs.JointOptimizer(cluster_size=2).solve(realization).value >= 0.995 * best


def two_loud_cells(seed):
    return pyirs.Network(
        [pyirs.BaseStation((x, 0, 10), array=pyirs.ULA(2), power_dbm=46) for x in (-50, 50)],
        users=[pyirs.User(pyirs.Rectangle((-40, 40), (2, 13), 1.5)) for _ in range(4)],
        surfaces=[pyirs.IRS((0, 15, 5), array=pyirs.URA(4, 4, normal=(0, -1, 0)))],
    ).draw(seed)


@pytest.mark.parametrize("seed", [7013, 7033, 7058, 7086])
def test_demands_at_high_snr_are_searched_as_well_as_by_many_starts(seed):
    realization, objective = two_loud_cells(seed), pyirs.SumRate(min_rate=0.25)
    problem, best = Problem(Task(realization, objective)), -np.inf
    builder = ClimbBuilder(problem)
    for start, user in itertools.product(range(6), range(4)):
        setting = problem.channel_map.aligned_to_mix(500 + start)
        (climb := builder.climb(DecodingPlan(SchemeKernel, ()), setting, almost_alone(user, 4))).advance()
        best = max(best, climb.score / np.log(2))
    assert pyirs.SDMAOptimizer(objective=objective).solve(realization).value >= 0.995 * best > 30


@pytest.mark.parametrize("user", range(4))
def test_a_stream_with_a_demand_survives_the_first_stage(user):
    """Silence would let the others gain tens of bits, and a silent stream has no gradient."""
    problem = Problem(Task(two_loud_cells(7086), pyirs.SumRate(min_rate=0.25)))
    setting = problem.channel_map.aligned_to_mix(0)
    (climb := ClimbBuilder(problem).climb(DecodingPlan(SchemeKernel, ()), setting, almost_alone(user, 4))).advance(1)
    climb.present_setting()
    assert min(climb.landscape.scheme.stream_rates()) > 0.01 * 0.25 * np.log(2)


def test_a_first_stage_that_knows_the_scale_to_expect_is_shorter_and_as_telling():
    problem = Problem(Task(pyirs.presets.paper(antennas=4, users=8).draw(0), pyirs.MaxMinRate()))
    builder, rng, steps, shares = ClimbBuilder(problem), np.random.default_rng(0), {0: 0, 1.5: 0}, {0: [], 1.5: []}
    for _ in range(20):
        plan = in_chains(tuple(map(tuple, rng.permutation(8).reshape(4, 2).tolist())))
        for scale in steps:
            climb = builder.climb(plan, problem.channel_map.aligned_to_mix(0))
            climb.expected_scale = scale
            climb.advance(1)
            steps[scale], rough = steps[scale] + climb.iterations, climb.value
            climb.advance()
            shares[scale].append(rough / climb.score)
    assert steps[1.5] < 0.85 * steps[0]
    assert np.std(shares[1.5]) < 1.2 * np.std(shares[0])


@pytest.mark.parametrize(
    ("power_dbm", "bits", "objective"),
    [
        (10, None, pyirs.MaxMinRate()),
        (-15, None, pyirs.MaxMinRate()),
        (10, 2, pyirs.MaxMinRate()),
        (10, None, pyirs.MinPower(1)),
    ],
)
def test_the_quick_search_of_a_large_surface_is_close_to_the_full_one(monkeypatch, power_dbm, bits, objective):
    realization = pyirs.presets.paper(power_dbm, antennas=6, users=5, elements=520, bits=bits).draw(3)
    optimizer = pyirs.JointOptimizer(objective=objective)
    full = optimizer.solve(realization)
    monkeypatch.setattr("pyirs.optimizers.engine.climb_builder.NESTED_WORK", 0)
    quick = optimizer.solve(realization)
    assert quick.status == "converged"
    assert quick.value != full.value
    assert quick.value == pytest.approx(full.value, rel=0.01)


def test_a_nested_climb_needs_far_fewer_steps_of_the_surfaces():
    problem = Problem(Task(pyirs.presets.paper(20, antennas=16, users=12, elements=600).draw(0), pyirs.MaxMinRate()))
    search = OrderSearch(ClimbBuilder(problem))
    (plain,), (nested,) = (search.openings([search.aligned[search.rising[-1]]]) for _ in range(2))
    nested.nest()
    plain.advance()
    nested.advance()
    assert nested.converged
    assert nested.iterations < plain.iterations / 2
    assert nested.score >= 0.9995 * plain.score


@pytest.mark.parametrize("seed", range(3))
def test_a_sum_rate_does_not_lose_to_a_subset_of_its_users(seed):
    whole = pyirs.presets.paper(antennas=4, users=6).draw(seed)
    whole, optimizer = whole.replace(direct=0 * whole.direct), pyirs.SDMAOptimizer(objective=pyirs.SumRate())
    subsets = [list(users) for size in (2, 3) for users in itertools.combinations(range(6), size)]
    parts = [whole.replace(direct=whole.direct[users], reflected=whole.reflected[users]) for users in subsets]
    assert optimizer.solve(whole).value >= 0.995 * max(optimizer.solve(part).value for part in parts)


@pytest.mark.parametrize(("seed", "users"), [(52, [0, 2, 4]), (135, [1, 2, 4]), (177, [1, 3, 4]), (213, [0, 2, 5])])
def test_a_sum_rate_finds_a_summit_that_few_starts_reach(seed, users):
    whole = pyirs.presets.paper(antennas=4, users=6).draw(seed)
    whole, optimizer = whole.replace(direct=0 * whole.direct), pyirs.SDMAOptimizer(objective=pyirs.SumRate())
    part = whole.replace(direct=whole.direct[users], reflected=whole.reflected[users])
    assert optimizer.solve(whole).value >= 0.995 * optimizer.solve(part).value


@pytest.mark.parametrize("objective", [pyirs.MaxMinRate(), pyirs.SumRate(), pyirs.MinPower(0.5)], ids=repr)
@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_more_effort_never_gives_less(rayleigh, optimizer, objective):
    realization, sign = rayleigh(users=3, antennas=2, elements=6, bits=1), -1 if objective._minimizes else 1
    values = [sign * optimizer(objective=objective, effort=effort).solve(realization).value for effort in (1, 2, 3)]
    assert values == sorted(values)


def test_more_effort_finds_what_one_search_misses():
    realization = pyirs.presets.paper(antennas=4, users=4).draw(133)
    cells = realization.replace(stations=[pyirs.StationModel(2, power_w=0.005)] * 2, serving=[0, 0, 1, 1])
    orders = itertools.product([[0, 1], [1, 0]], [[2, 3], [3, 2]])
    best = max(pyirs.JointOptimizer(clusters=list(chains)).solve(cells).value for chains in orders)
    assert pyirs.JointOptimizer(effort=4).solve(cells).value >= 0.999 * best


@pytest.mark.parametrize("effort", [0, 1.5, 1001, "high"])
def test_a_bad_effort_is_named(effort):
    with pytest.raises((TypeError, ValueError), match="effort"):
        dataclasses.replace(pyirs.SDMAOptimizer(), effort=effort)


@settings(max_examples=30)
@given(st.integers(0, 1000), st.sampled_from([-30, -5, 10, 40]), st.integers(1, 5))
def test_the_shortcut_for_the_papers_case_is_the_general_search(seed, power_dbm, users):
    realization = pyirs.presets.paper(power_dbm, users=users, elements=12).draw(seed)
    quick, general = (
        NOMA().shortcut(realization, pyirs.MaxMinRate()),
        search(NOMA(), Task(realization, pyirs.MaxMinRate())),
    )
    for name in ("phases", "beamformers", "order", "history", "status"):
        np.testing.assert_array_equal(getattr(quick, name), getattr(general, name))


def test_the_agreement_is_high_where_there_is_one_optimum_and_low_where_there_are_many(rayleigh):
    """With strong direct links the surface only trims, and with none it makes the channels."""

    def mean_agreement(direct):
        draws = [rayleigh(seed, users=4, antennas=2, elements=6) for seed in range(6)]
        solutions = [pyirs.SDMAOptimizer().solve(each.replace(direct=each.direct * direct)) for each in draws]
        assert solutions[0].evaluate(draws[0]).agreement == solutions[0].agreement
        return np.mean([each.agreement or 0 for each in solutions])

    assert 1 >= mean_agreement(30) > mean_agreement(0) + 0.1


@pytest.mark.parametrize("scheme", [pyirs.JointOptimizer, pyirs.OMAOptimizer])
def test_a_crowd_on_one_antenna_loses_nothing_by_its_fewer_starts(monkeypatch, scheme):
    realization = pyirs.presets.paper(antennas=1, users=120, elements=20).draw(1)
    usual = scheme().solve(realization).min_rate
    monkeypatch.setattr("pyirs.optimizers.engine.multistart.MOST_ALIGNED", 120)
    assert usual >= 0.999 * scheme().solve(realization).min_rate


@pytest.mark.parametrize("objective", [pyirs.MaxMinRate(), pyirs.SumRate(min_rate=0.1)], ids=repr)
@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_a_solve_leaves_no_cycle_that_keeps_its_channels_alive(optimizer, objective):
    gc.collect()
    gc.disable()
    try:
        realization = two_loud_cells(0)
        optimizer(objective=objective).solve(realization)
        channels, realization = weakref.ref(realization.reflected), None
        assert channels() is None
    finally:
        gc.enable()
