"""PerCell, against cells that are cut out and solved by hand."""

import numpy as np
import pytest

import pyirs
from pyirs import JointOptimizer, OMAOptimizer, PerCell, RSMAOptimizer, SDMAOptimizer, StationModel, SurfaceModel
from pyirs.testing import check_optimizer
from pyirs.testing._design import check_solution

SERVING = np.array([1, 0, 1, 0])
CELLS = [([1, 3], slice(0, 2), slice(4, 8)), ([0, 2], slice(2, 4), slice(0, 4))]  # users, antennas, elements
BUDGETS = [10, 20]
KINDS = {
    "passive": lambda users: SurfaceModel(4, bits=2),
    "star": lambda users: pyirs.StarModel(4, behind=[user < 2 for user in users]),
    "active": lambda users: pyirs.ActiveModel(4, power_w=300, noise_w=0.1),
    "connected": lambda users: pyirs.ConnectedModel(4, group=2),
    "element": lambda users: pyirs.ElementModel(4, states=[0.9, 0.5j, -0.8]),
}


def two_cells(leak=0.3, kind="passive", **changes):
    """Station 0 lights the second surface most, and station 1 the first. ``leak`` scales all that crosses cells."""
    rng = np.random.default_rng(0)
    antennas, elements = np.repeat([0, 1], 2), np.repeat([1, 0], 4)
    links = [
        rng.standard_normal((len(rows), len(columns), 2)) @ [1, 1j] * np.where(rows[:, None] == columns, 1, leak)
        for rows, columns in [(SERVING, antennas), (elements, antennas), (SERVING, elements)]
    ]
    stations = [StationModel(2, power_w=budget) for budget in BUDGETS]
    options = {"stations": stations, "serving": SERVING, "surfaces": [KINDS[kind](range(4))] * 2, "noise_w": 1}
    return pyirs.Realization(*links, **options | changes)


def by_hand(whole, station, kind="passive"):
    users, antennas, elements = CELLS[station]
    links = whole.direct[users, antennas], whole.incident[elements, antennas], whole.reflected[users, elements]
    noise_w = np.broadcast_to(whole.noise_w, 4)[users]
    return pyirs.Realization(*links, power_w=BUDGETS[station], noise_w=noise_w, surfaces=[KINDS[kind](users)])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("optimizer", [JointOptimizer(), OMAOptimizer(), SDMAOptimizer(), RSMAOptimizer()], ids=repr)
def test_each_station_designs_alone_and_all_interfere(optimizer, kind):
    whole, apart = (two_cells(leak, kind, noise_w=[1, 2, 3, 4]) for leak in (0.3, 0))
    solution = PerCell(optimizer).solve(whole)
    check_solution(whole, solution)
    quiet = PerCell(optimizer).solve(apart)
    for station, (users, antennas, _) in enumerate(CELLS):
        own = optimizer.solve(by_hand(whole, station, kind))
        assert np.allclose(solution.beamformers[antennas, users], own.beamformers)
        assert quiet.rates[users] == pytest.approx(own.rates)
    assert solution.sum_rate < quiet.sum_rate
    assert type(solution) is type(own)


def test_an_amplifier_that_others_light_too_is_turned_down_to_its_budget():
    whole = two_cells(0.6, "active")
    solution = PerCell(SDMAOptimizer()).solve(whole)
    for station, (_, _, elements) in enumerate(CELLS):
        gains = solution.coefficients[elements]
        spent_w = np.linalg.norm(gains[:, None] * whole.incident[elements] @ solution.beamformers) ** 2
        assert spent_w + 0.1 * np.linalg.norm(gains) ** 2 == pytest.approx(300)
        ratios = gains / SDMAOptimizer().solve(by_hand(whole, station, "active")).coefficients
        assert np.allclose(ratios, abs(ratios[0]))


@pytest.mark.parametrize(
    ("whole", "parts"),
    [
        (pyirs.SumRate(weights=[1, 2, 3, 9]), [pyirs.SumRate(weights=[2, 9]), pyirs.SumRate(weights=[1, 3])]),
        (pyirs.MinPower([1, 2, 0, 0.5]), [pyirs.MinPower([2, 0.5]), pyirs.MinPower([1, 0])]),
        (pyirs.SecrecyRate([2]), [pyirs.MaxMinRate(), pyirs.SecrecyRate([1])]),
        (
            pyirs.Utility(lambda rates, watts: rates.sum() / (watts + 2), symmetric=True),
            [pyirs.EnergyEfficiency(circuit_w=2)] * 2,
        ),
        (
            pyirs.Utility(
                lambda rates, watts: np.log(rates) @ [1, 2, 3, 9],
                lambda rates, watts: ([1, 2, 3, 9] / rates, 0),
                symmetric=False,
            ),
            [pyirs.ProportionalFair([2, 9]), pyirs.ProportionalFair([1, 3])],
        ),
    ],
    ids=["weights", "demands", "eavesdropper", "utility", "utility by user"],
)
def test_the_objective_follows_each_cells_users(whole, parts):
    apart = two_cells(leak=0)
    solution = PerCell(pyirs.WithoutIRS(SDMAOptimizer(objective=whole))).solve(apart)
    assert (solution.objective, solution.status, solution.configuration) == (whole, "converged", ())
    for station, part in enumerate(parts):
        own = SDMAOptimizer(objective=part).solve(by_hand(apart, station).without_irs())
        assert solution.rates[CELLS[station][0]] == pytest.approx(own.rates, rel=5e-3)


def test_a_demand_that_interference_breaks_is_reported():
    solution = PerCell(SDMAOptimizer(objective=pyirs.MinPower(1))).solve(two_cells())
    assert solution.status == "infeasible"
    assert solution.min_rate < 1


def test_given_clusters_follow_their_cells():
    solution = PerCell(JointOptimizer(clusters=[[3, 1], [0], [2]])).solve(two_cells())
    assert sorted(map(sorted, solution.clusters)) == [[0], [1, 3], [2]]
    with pytest.raises(ValueError, match="spans cells"):
        PerCell(JointOptimizer(clusters=[[0, 1], [2, 3]])).solve(two_cells())


class Spy(pyirs.Optimizer):
    def __init__(self, takes=1):
        self.seen, self.drawn, self.takes = [], [], takes

    def solve(self, realization, rng=None):
        self.seen.append(realization)
        self.drawn.append(rng.random(self.takes)[0])
        beams = np.full((realization.num_antennas, realization.num_users), 0.01)
        return pyirs.SDMASolution(realization, phases=np.full(realization.num_elements, np.pi), beamformers=beams)


def elements_seen(realization):
    spy = Spy()
    PerCell(spy).solve(realization)
    return [each.num_elements for each in spy.seen]


def test_who_owns_a_surface():
    assert elements_seen(two_cells(surfaces=[SurfaceModel(4, station=0), SurfaceModel(4)])) == [8, 0]
    even = two_cells().replace(incident=np.ones((8, 4)))
    assert elements_seen(even) == elements_seen(even.replace(cascade=even.cascade)) == [0, 8], "station 1 is louder"
    assert elements_seen(even.replace(stations=[StationModel(2, power_w=1)] * 2)) == [8, 0], "a tie goes to the first"


def test_a_cells_random_numbers_do_not_depend_on_the_other_cells():
    modest, hungry = Spy(), Spy(takes=100)
    for spy in modest, hungry:
        PerCell(spy).solve(two_cells(), 3)
    assert modest.drawn == hungry.drawn
    assert modest.drawn[0] != modest.drawn[1]


@pytest.mark.parametrize("kind", KINDS)
def test_an_empty_cell_is_silent(kind):
    whole = two_cells(kind=kind, serving=[0] * 4)
    solution = PerCell(JointOptimizer()).solve(whole)
    check_solution(whole, solution)
    assert not solution.beamformers[2:].any()
    assert solution.coefficients[:4].any() == (kind != "active")
    assert solution.min_rate > 0


def test_a_station_with_no_channel_leaves_the_other_undisturbed():
    whole = two_cells().without_irs()
    whole = whole.replace(direct=whole.direct * [0, 0, 1, 1])
    own = SDMAOptimizer().solve(by_hand(two_cells(), 1).without_irs()).min_rate
    assert PerCell(SDMAOptimizer()).solve(whole).rates == pytest.approx([own, 0, own, 0], rel=1e-4)


def test_the_limit_on_users_holds_for_each_cell():
    direct = np.random.default_rng(0).standard_normal((66, 66))
    links, stations = (direct, np.empty((0, 66)), np.empty((66, 0))), [StationModel(2, power_w=1)] * 33
    many = pyirs.Realization(*links, stations=stations, serving=np.arange(66) // 2, noise_w=1)
    assert PerCell(SDMAOptimizer()).solve(many).min_rate > 0
    with pytest.raises(pyirs.UnsupportedProblemError, match=r"station 1: K=65 .* 64"):
        PerCell(SDMAOptimizer()).solve(many.replace(serving=[0] + [1] * 65))


@pytest.mark.parametrize(
    "optimizer",
    [pyirs.ClosedFormOptimizer(), pyirs.AlternatingOptimizer(max_iterations=1, randomizations=20)],
    ids=repr,
)
def test_the_papers_optimizers(optimizer):
    wide = two_cells(surfaces=[SurfaceModel(4, station=1), SurfaceModel(4, station=0)])
    stations = [StationModel(1, power_w=10)] * 2
    whole = wide.replace(direct=wide.direct[:, ::2], incident=wide.incident[:, ::2], stations=stations)
    solution = PerCell(optimizer).solve(whole, 0)
    check_solution(whole, solution)
    assert sorted(map(sorted, solution.clusters)) == [[0, 2], [1, 3]]
    assert solution.min_rate > 0


def test_what_has_no_meaning_is_refused_by_name():
    with pytest.raises(pyirs.UnsupportedProblemError, match="cell-free"):
        PerCell(SDMAOptimizer()).solve(two_cells(serving=None))
    with pytest.raises(pyirs.UnsupportedProblemError, match="dynamic=False"):
        PerCell(OMAOptimizer(dynamic=True)).solve(two_cells())
    with pytest.raises(TypeError, match="rng='x'"):
        PerCell(SDMAOptimizer()).solve(two_cells(), "x")


def test_one_station_is_the_optimizer_itself(rayleigh):
    dynamic = OMAOptimizer(dynamic=True)
    assert np.array_equal(PerCell(dynamic).solve(rayleigh()).rates, dynamic.solve(rayleigh()).rates)


def test_it_conforms():
    check_optimizer(PerCell(RSMAOptimizer()), strict=True)
