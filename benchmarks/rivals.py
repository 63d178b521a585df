"""Each scheme and objective beside the same climb in plain SciPy: N = K = 4, M = 60, 10 dBm."""

from collections.abc import Callable

import pyirs
from benchmarks.scipy_climb import Search
from benchmarks.timing import duration, header, mean_and_time, paper_draws, row

DRAWS = 5
TARGET = 5
WEIGHTS = (1.0, 0.8, 0.6, 0.4)
DEMAND = 2.0
SCHEMES = {
    "NOMA": pyirs.JointOptimizer,
    "OMA": pyirs.OMAOptimizer,
    "SDMA": pyirs.SDMAOptimizer,
    "RSMA": pyirs.RSMAOptimizer,
}


def contests(scheme: str) -> dict[str, tuple[Callable, Callable]]:
    """For each objective, our solver and SciPy's."""
    kind = SCHEMES[scheme]
    max_min, sum_rate = kind(), kind(objective=pyirs.SumRate(weights=WEIGHTS))
    min_power = kind(objective=pyirs.MinPower(DEMAND))
    return {
        "Max-min rate (bit/s/Hz)": (
            lambda draw: max_min.solve(draw).min_rate,
            lambda draw: Search(draw, scheme).best(),
        ),
        "Weighted sum rate (bit/s/Hz)": (
            lambda draw: sum_rate.solve(draw).rates @ WEIGHTS,
            lambda draw: Search(draw, scheme, WEIGHTS).best(),
        ),
        f"Power for {DEMAND:g} bit/s/Hz (µW)": (
            lambda draw: 1e6 * min_power.solve(draw).power_w,
            lambda draw: 1e6 * draw.power_w * Search(draw, scheme).least_power(DEMAND),
        ),
    }


def run() -> bool:
    draws, met = paper_draws(DRAWS, antennas=4, users=4), True
    header("Scheme", "Objective", "pyirs", "SciPy", "pyirs time", "SciPy time", f"Speed-up (target {TARGET})")
    for scheme in SCHEMES:
        for objective, solvers in contests(scheme).items():
            (ours, our_time), (theirs, their_time) = (mean_and_time(solve, draws) for solve in solvers)
            times = duration(our_time), duration(their_time), f"{their_time / our_time:.1f}"
            row(scheme, objective, f"{ours:.5g}", f"{theirs:.5g}", *times)
            met &= their_time >= TARGET * our_time
    return met
