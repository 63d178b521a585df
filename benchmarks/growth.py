"""How JointOptimizer's time and memory grow with M, K and N, on the paper's scene with dropped users."""

import time
import tracemalloc

import pyirs
from benchmarks.campaign import in_new_process, peak_megabytes
from benchmarks.timing import duration, header, mean_and_time, paper_draws, row
from pyirs._ext.balanced_noma import BalancedNOMA
from pyirs._ext.climb import Climb
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.starts import climb_streams

ELEMENTS = (16, 40, 160, 400, 1600, 4000, 4096)
MOST_FOR_TENFOLD = 12
MOST_MEGABYTES = 500
JOINT = pyirs.JointOptimizer()


def solve_time(count: int = 5, **scene: int) -> float:
    return mean_and_time(lambda draw: JOINT.solve(draw).min_rate, paper_draws(count, **scene))[1]


def iteration_time(draw: pyirs.Realization) -> float:
    """The time of a climb's first two stages, over their count of iterations. The least of 30 runs."""
    problem, times = Problem(draw, [1.0] * draw.num_users), []
    for _ in range(30):
        start = problem.paths.blended(0)
        if draw.num_antennas == 1:
            climb = Climb(BalancedNOMA(problem.paths), start)
        else:
            climb = climb_streams(problem, list(range(draw.num_users)), start)
        began = time.perf_counter()
        climb.advance(2)
        times.append((time.perf_counter() - began) / climb.iterations)
    return min(times)


def solve_megabytes(draw: pyirs.Realization) -> float:
    tracemalloc.start()
    JOINT.solve(draw)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def over_elements(antennas: int, users: int) -> bool:
    print(f"N = {antennas}, K = {users}; the target for ten times the elements is at most {MOST_FOR_TENFOLD}:\n")
    header("M", "Solve", "Iteration", "Memory (MB)", "Iteration, against M / 10", "Memory, against M / 10")
    costs, met = {}, True
    for elements in ELEMENTS:
        scene = {"antennas": antennas, "users": users, "elements": elements}
        draws = paper_draws(5, **scene)
        costs[elements] = [sum(map(cost, draws)) / len(draws) for cost in (iteration_time, solve_megabytes)]
        ratios = [now / before for now, before in zip(costs[elements], costs.get(elements / 10, ()), strict=False)]
        seconds, megabytes = costs[elements]
        shown = [f"{ratio:.1f}" for ratio in ratios] or ["", ""]
        row(elements, duration(solve_time(**scene)), duration(seconds), f"{megabytes:.2f}", *shown)
        met &= all(ratio <= MOST_FOR_TENFOLD for ratio in ratios)
    print()
    return met


def largest() -> tuple[float, float]:
    return solve_time(1, antennas=64, users=16, elements=4096), peak_megabytes()


def run() -> bool:
    met = all([over_elements(1, 2), over_elements(4, 4)])
    print("Time of a solve at M = 60:\n")
    user_counts = (2, 4, 8, 16)
    header("N", *(f"K = {users}" for users in user_counts))
    for antennas in (1, 4, 16, 64):
        row(antennas, *(duration(solve_time(3, antennas=antennas, users=users)) for users in user_counts))
    seconds, megabytes = in_new_process(largest)
    print(f"\nM = 4096, N = 64, K = 16: {duration(seconds)}, and {megabytes:.0f} MB for the whole process", end=" ")
    print(f"(target: under {MOST_MEGABYTES}).")
    return met and megabytes < MOST_MEGABYTES
