"""How far the usual search falls short of four, on the kinds of problem that have the most local optima."""

import dataclasses
import time
from collections.abc import Callable

import numpy as np

import pyirs
from benchmarks import rayleigh
from benchmarks.timing import duration, header, paper_draws, row

EFFORT = 4
NOMA, PAIRS, SDMA = pyirs.JointOptimizer(), pyirs.JointOptimizer(cluster_size=2), pyirs.SDMAOptimizer()
SUM_RATE = pyirs.SDMAOptimizer(objective=pyirs.SumRate())
DEMANDS = pyirs.SDMAOptimizer(objective=pyirs.SumRate(min_rate=0.25))

Change = Callable[[pyirs.Realization], pyirs.Realization]


def blocked(draw: pyirs.Realization) -> pyirs.Realization:
    return draw.replace(direct=0 * draw.direct)


def two_cells(draw: pyirs.Realization) -> pyirs.Realization:
    return draw.replace(stations=[pyirs.StationModel(2, power_w=draw.power_w / 2)] * 2, serving=[0, 0, 1, 1])


CASES: list[tuple[str, pyirs.Optimizer, int, dict[str, float], Change | None]] = [
    ("NOMA", NOMA, 100, {"antennas": 4, "users": 4}, None),
    ("NOMA at −20 dBm", NOMA, 100, {"antennas": 4, "users": 4, "power_dbm": -20}, None),
    ("NOMA, direct links blocked", NOMA, 50, {"antennas": 4, "users": 4}, blocked),
    ("NOMA, least power", pyirs.JointOptimizer(objective=pyirs.MinPower(2)), 50, {"antennas": 4, "users": 4}, None),
    ("NOMA in pairs", PAIRS, 30, {"antennas": 2, "users": 4}, None),
    ("NOMA in pairs", PAIRS, 20, {"antennas": 4, "users": 8}, None),
    ("NOMA in two cells that hear each other fully", NOMA, 30, {"antennas": 4, "users": 4}, two_cells),
    ("SDMA", SDMA, 50, {"antennas": 4, "users": 4}, None),
    ("SDMA, sum rate, direct links blocked", SUM_RATE, 30, {"antennas": 4, "users": 6}, blocked),
    ("SDMA in two cells, sum rate with demands", DEMANDS, 30, {"antennas": 4, "users": 4, "power_dbm": 40}, two_cells),
    ("RSMA", pyirs.RSMAOptimizer(), 30, {"antennas": 2, "users": 4}, None),
]


# On Rayleigh links: the name, the optimizer, and the draw for a seed.
WIDER: list[tuple[str, pyirs.Optimizer, Callable[[int], pyirs.Realization]]] = [
    ("MIMO, SDMA", SDMA, lambda seed: rayleigh.draw(seed, 4, [2] * 3, 32)),
    ("MIMO, SDMA, sum rate", SUM_RATE, lambda seed: rayleigh.draw(seed, 4, [2] * 3, 32)),
    ("MIMO, NOMA", NOMA, lambda seed: rayleigh.draw(seed, 4, [2] * 3, 32)),
    (
        "MIMO, two cells, sum rate",
        SUM_RATE,
        lambda seed: two_cells(rayleigh.draw(seed, 4, [2] * 4, 32)),
    ),
    ("Uplink, SDMA", SDMA, lambda seed: rayleigh.draw(seed, 4, [2] * 3, 32).uplink(power_w=0.2)),
    ("Uplink, NOMA", NOMA, lambda seed: rayleigh.draw(seed, 4, [2] * 3, 32).uplink(power_w=0.2)),
    ("8 subcarriers, SDMA, sum rate", SUM_RATE, lambda seed: rayleigh.draw(seed, 2, [1] * 3, 32, 8)),
    ("8 subcarriers, NOMA", NOMA, lambda seed: rayleigh.draw(seed, 2, [1] * 3, 32, 8)),
]
WIDER_DRAWS = 20


def values(optimizer: pyirs.Optimizer, draws: list[pyirs.Realization]) -> tuple[np.ndarray, float]:
    """Higher is better, and the time for one draw."""
    start = time.process_time()
    found = np.array([optimizer.solve(draw).value for draw in draws])
    seconds = (time.process_time() - start) / len(draws)
    return 1 / found if isinstance(optimizer.objective, pyirs.MinPower) else found, seconds


def run() -> bool:
    never_less = True
    header("Problem", "N", "K", "Draws", "Mean shortfall", "Largest", "Time", f"Time at `effort={EFFORT}`")
    cases = [
        (name, optimizer, [change(draw) if change else draw for draw in paper_draws(count, **scene)])
        for name, optimizer, count, scene, change in CASES
    ]
    cases += [(name, optimizer, [draw(seed) for seed in range(WIDER_DRAWS)]) for name, optimizer, draw in WIDER]
    for name, optimizer, draws in cases:
        (usual, quick), (wide, slow) = (values(dataclasses.replace(optimizer, effort=n), draws) for n in (1, EFFORT))
        short = 1 - usual / wide
        cells = f"{short.mean():.3%}", f"{short.max():.2%}", duration(quick), duration(slow)
        row(name, draws[0].num_antennas, draws[0].num_users, len(draws), *cells)
        never_less &= bool((short >= 0).all())
    return never_less
