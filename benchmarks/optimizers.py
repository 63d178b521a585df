"""The joint optimizer beside the paper's algorithm and plain SciPy, on the paper's scene at 10 dBm."""

import pyirs
from benchmarks.scipy_climb import Search
from benchmarks.timing import duration, header, mean_and_time, paper_draws, row

DRAWS = 10
# (N, K, M): how many times as fast as SciPy the joint optimizer must be, and how many draws cvxpy gets.
SCENES = {(1, 2, 60): (15, 1), (1, 4, 60): (10, 0), (1, 8, 60): (15, 0), (4, 2, 60): (10, 0), (4, 4, 60): (10, 0)}
SCENES[4, 2, 30] = (10, 1)


def run() -> bool:
    joint, native = pyirs.JointOptimizer(), pyirs.AlternatingOptimizer()
    reference = pyirs.AlternatingOptimizer(backend="cvxpy")
    reference.solve(paper_draws(1, elements=2)[0], 0)  # imports cvxpy
    met = True
    header("N, K, M", "Method", "Draws", "Mean rate (bit/s/Hz)", "Of joint's rate", "Time", "Times joint's time")
    for (antennas, users, elements), (target, cvxpy_draws) in SCENES.items():
        draws = paper_draws(DRAWS, antennas=antennas, users=None if users == 2 else users, elements=elements)
        methods = {
            "Joint": (lambda draw: joint.solve(draw).min_rate, draws),
            "SciPy": (lambda draw: Search(draw, "NOMA").best(), draws),
            "Alternating, native": (lambda draw: native.solve(draw, 0).min_rate, draws),
            "Alternating, cvxpy": (lambda draw: reference.solve(draw, 0).min_rate, draws[:cvxpy_draws]),
        }
        for name, (solve, some) in methods.items():
            if some:
                our_rate, our_time = mean_and_time(methods["Joint"][0], some)
                rate, seconds = (our_rate, our_time) if name == "Joint" else mean_and_time(solve, some)
                cells = f"{rate:.4f}", f"{rate / our_rate:.2%}", duration(seconds), f"{seconds / our_time:,.0f}"
                row(f"{antennas}, {users}, {elements}", name, len(some), *cells)
                met &= our_rate >= 0.999 * rate and (name != "SciPy" or seconds >= target * our_time)
    return met
