"""How JointOptimizer's time and memory grow with M, K and N, on the paper's scene with dropped users."""

import pyirs
from benchmarks.campaign import in_new_process, peak_megabytes
from benchmarks.iterations import iteration_time, solve_megabytes
from benchmarks.timing import duration, header, mean_and_time, paper_draws, row

ELEMENTS = (16, 40, 160, 400, 1600, 4000)
MOST_FOR_TENFOLD = 12
MOST_FOR_USERS = 20  # times the time, for ten times the users; a square would give 100
MOST_MEGABYTES = 500
JOINT = pyirs.JointOptimizer()


def solve_time(count: int = 3, **scene: int) -> float:
    return mean_and_time(lambda draw: JOINT.solve(draw).min_rate, paper_draws(count, **scene))[1]


def over_elements(antennas: int, users: int) -> bool:
    print(f"N = {antennas}, K = {users}; the target for ten times the elements is at most {MOST_FOR_TENFOLD}:\n")
    header("M", "Solve", "Iteration", "Memory (MB)", "Iteration, against M / 10", "Memory, against M / 10")
    costs, met = {}, True
    for elements in ELEMENTS:
        scene = {"antennas": antennas, "users": users, "elements": elements}
        draws = paper_draws(3, **scene)
        costs[elements] = [
            sum(cost(JOINT, draw) for draw in draws) / len(draws) for cost in (iteration_time, solve_megabytes)
        ]
        ratios = [now / before for now, before in zip(costs[elements], costs.get(elements / 10, ()), strict=False)]
        seconds, megabytes = costs[elements]
        shown = [f"{ratio:.1f}" for ratio in ratios] or ["", ""]
        row(elements, duration(solve_time(**scene)), duration(seconds), f"{megabytes:.2f}", *shown)
        met &= all(ratio <= MOST_FOR_TENFOLD for ratio in ratios)
    print()
    return met


def largest() -> tuple[float, float]:
    return solve_time(1, antennas=64, users=16, elements=4096), peak_megabytes()


def over_users() -> bool:
    print(f"N = 1, M = 60; the target for ten times the users is at most {MOST_FOR_USERS}:\n")
    header("Scheme", "K = 100", "K = 1000", "Ratio")
    met = True
    for name, optimizer in ("NOMA", pyirs.JointOptimizer()), ("OMA", pyirs.OMAOptimizer()):
        few, many = (
            mean_and_time(lambda draw, solve=optimizer.solve: solve(draw).value, paper_draws(3, users=users))[1]
            for users in (100, 1000)
        )
        row(name, duration(few), duration(many), f"{many / few:.1f}")
        met &= many <= MOST_FOR_USERS * few
    print()
    return met


def run() -> bool:
    met = all([over_elements(1, 2), over_elements(4, 4), over_users()])
    print("Time of a solve at M = 60:\n")
    user_counts = (2, 4, 8, 16)
    header("N", *(f"K = {users}" for users in user_counts))
    for antennas in (1, 4, 16, 64):
        row(antennas, *(duration(solve_time(antennas=antennas, users=users)) for users in user_counts))
    seconds, megabytes = in_new_process(largest)
    print(f"\nM = 4096, N = 64, K = 16: {duration(seconds)}, and {megabytes:.0f} MB for the whole process", end=" ")
    print(f"(target: under {MOST_MEGABYTES}).")
    return met and megabytes < MOST_MEGABYTES
