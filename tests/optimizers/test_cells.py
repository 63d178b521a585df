"""Coordinated, cell-free and per-cell design, against a cone program and against each other."""

import cvxpy as cp
import numpy as np
import pytest

import pyirs
from pyirs import JointOptimizer, OMAOptimizer, PerCell, RSMAOptimizer, SDMAOptimizer, StationModel, SurfaceModel
from pyirs.testing._design import check_solution

SCHEMES = [JointOptimizer, OMAOptimizer, SDMAOptimizer, RSMAOptimizer]
SLACK = 1e-9


def network(seed, *, leak=0.5, antennas=(2, 2), serving=(0, 0, 1, 1), elements=4, snr_db=15):
    """Each station has a surface and a budget of its own. ``leak`` scales the links that cross from cell to cell."""
    rng, cells = np.random.default_rng(seed), np.arange(len(antennas))
    users, ports, patches = np.array(serving), np.repeat(cells, antennas), np.repeat(cells, elements)
    direct, incident, reflected = (
        rng.standard_normal((len(rows), len(columns), 2)) @ [1, 1j] * np.where(rows[:, None] == columns, 1, leak)
        for rows, columns in [(users, ports), (patches, ports), (users, patches)]
    )
    stations = [StationModel(count, power_w=10 ** (snr_db / 10) / (1 + cell)) for cell, count in enumerate(antennas)]
    surfaces = [SurfaceModel(elements, station=cell) for cell in cells]
    return pyirs.Realization(
        direct, incident, reflected / 4, stations=stations, serving=serving, surfaces=surfaces, noise_w=1
    )


def budgets_needed(realization, rate):
    """The least multiple of the stations' budgets that gives every user this rate under SDMA."""
    channels = realization.direct / np.sqrt(np.reshape(realization.noise_w, (-1, 1)))
    ports = np.repeat(np.arange(len(realization.stations)), [station.antennas for station in realization.stations])
    beams, multiple = cp.Variable(channels.T.shape, complex=True), cp.Variable()
    heard, rules = channels @ beams, []
    for k in range(len(channels)):
        others = [heard[k, t] for t in range(len(channels)) if t != k]
        rules.append(cp.real(heard[k, k]) >= np.sqrt(2**rate - 1) * cp.norm(cp.hstack([*others, 1])))
        if realization.serving is not None:
            rules.append(beams[ports != realization.serving[k], k] == 0)
    for index, station in enumerate(realization.stations):
        rules.append(cp.norm(beams[ports == index], "fro") <= multiple * np.sqrt(station.power_w))
    return cp.Problem(cp.Minimize(multiple), rules).solve(solver=cp.CLARABEL) ** 2


@pytest.mark.parametrize("cell_free", [False, True])
@pytest.mark.parametrize(
    ("antennas", "serving", "snr_db"),
    [((2, 2), (0, 0, 1, 1), 15), ((4, 1, 3), (2, 0, 0, 1), 30), ((1, 1, 1), (0, 1, 2), 10), ((3, 2), (0, 1, 1), -5)],
)
def test_max_min_sdma_is_within_a_thousandth_of_the_cone_program(antennas, serving, snr_db, cell_free):
    realization = network(1, antennas=antennas, serving=serving, snr_db=snr_db).without_irs()
    realization = realization.replace(noise_w=np.linspace(1, 2, len(serving)), serving=None if cell_free else serving)
    solution = SDMAOptimizer().solve(realization)
    check_solution(realization, solution)
    assert (
        budgets_needed(realization, solution.min_rate * 0.999)
        < 1
        < budgets_needed(realization, solution.min_rate * 1.001)
    )


@pytest.mark.parametrize("objective", [pyirs.MaxMinRate(), pyirs.SumRate(), pyirs.ProportionalFair()], ids=repr)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_coordination_never_loses(scheme, objective):
    optimizer = scheme(objective=objective)
    for seed, leak in enumerate([1e-3, 0.1, 1]):
        realization = network(seed, leak=leak)
        assert optimizer.solve(realization).value >= PerCell(optimizer).solve(realization).value * (1 - SLACK)


@pytest.mark.parametrize("objective", [pyirs.MaxMinRate(), pyirs.SumRate()], ids=repr)
def test_cell_free_sdma_never_loses(objective):
    optimizer = SDMAOptimizer(objective=objective)
    for seed, leak in enumerate([0, 1e-3, 0.1, 1]):
        realization = network(seed, leak=leak)
        assert optimizer.solve(realization.replace(serving=None)).value >= optimizer.solve(realization).value * (
            1 - SLACK
        )


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize(("antennas", "serving"), [((2,), (0,) * 5), ((4,), (0,) * 4), ((2, 2), (0, 0, 0, 1, 1))])
def test_clusters_never_lose_to_sdma_and_stay_within_a_cell(antennas, serving, size):
    for seed in range(2):
        realization = network(seed, leak=0.2, antennas=antennas, serving=serving)
        solution = JointOptimizer(cluster_size=size).solve(realization)
        assert solution.min_rate >= SDMAOptimizer().solve(realization).min_rate * (1 - SLACK)
        assert all(len(users) <= size and len({serving[k] for k in users}) == 1 for users in solution.clusters)


@pytest.mark.parametrize("objective", [pyirs.MaxMinRate(), pyirs.SumRate()], ids=repr)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_stations_that_cannot_hear_each_other_give_what_each_gives_alone(scheme, objective):
    whole, optimizer, alone = network(2, leak=0), scheme(objective=objective), []
    for station, (two, four) in zip(whole.stations, [(slice(2), slice(4)), (slice(2, 4), slice(4, 8))], strict=True):
        links = whole.direct[two, two], whole.incident[four, two], whole.reflected[two, four]
        alone.append(optimizer.solve(pyirs.Realization(*links, power_w=station.power_w, noise_w=1)))
    rates = optimizer.solve(whole).rates
    expected = np.concatenate([solution.rates for solution in alone])
    if isinstance(objective, pyirs.SumRate):  # NOMA's sum is flat along a ridge, so only each cell's total is fixed
        assert rates.reshape(2, 2).sum(1) == pytest.approx(expected.reshape(2, 2).sum(1), rel=1e-4)
    else:
        assert rates == pytest.approx(expected, rel=2e-3, abs=1e-3)


def test_a_station_stays_below_its_budget_where_that_helps():
    """Station 0 reaches its user with 100, and the other with 1. Equal SINRs need 100 p = 1 / (1 + p)."""
    links, stations = ([[10, 0], [1, 1]], np.empty((0, 2)), np.empty((2, 0))), [StationModel(1, power_w=1)] * 2
    solution = SDMAOptimizer().solve(pyirs.Realization(*links, stations=stations, serving=[0, 1], noise_w=1))
    assert abs(solution.beamformers.diagonal()) ** 2 == pytest.approx([(np.sqrt(1.04) - 1) / 2, 1], rel=1e-2)


@pytest.mark.parametrize("wrap", [lambda optimizer: optimizer, PerCell], ids=["coordinated", "per cell"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_hard_cases(scheme, wrap):
    base, optimizer = network(3, antennas=(2, 2, 2), serving=(0, 2, 2)), wrap(scheme())
    dead = [1, 1, 1, 1, 0, 0]
    twins = {name: np.tile(getattr(base, name)[:, :2], 3) for name in ("direct", "incident")}
    for realization, reached in [
        (base, [True] * 3),
        (base.replace(direct=base.direct * dead, incident=base.incident * dead), [True, False, False]),
        (base.replace(stations=[StationModel(2, power_w=10)] * 3, **twins), [True] * 3),
    ]:
        solution = optimizer.solve(realization)
        check_solution(realization, solution)
        assert (solution.rates > 1e-3).tolist() == reached
        assert not solution.beamformers[2:4].any(), "station 1 has no users"


def test_bad_stations_are_named():
    with pytest.raises(ValueError, match="serving"):
        network(0).replace(serving=[0, 0, 1, 2])
    with pytest.raises(ValueError, match="stations hold 3 antennas"):
        network(0).replace(stations=[StationModel(2, power_w=1), StationModel(1, power_w=1)])
