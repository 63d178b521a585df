"""The sum rate with several antennas at the users, beside the fastest of several methods in NumPy and SciPy."""

from collections.abc import Callable
from functools import partial

import pyirs
from benchmarks import rayleigh, scipy_mimo
from benchmarks.timing import duration, header, mean_and_time, row, verdict

DRAWS = 4
CLOSE = 0.995  # a rival counts once it has this share of our rate
TOLERANCES = tuple(10 ** (-step / 4) for step in range(8, 25))  # 1e-2 to 1e-6
OURS = pyirs.SDMAOptimizer(objective=pyirs.SumRate())
ONE_LINK = {
    "L-BFGS": scipy_mimo.link_lbfgs,
    "Fixed point": scipy_mimo.link_fixed_point,
    "Element-wise": scipy_mimo.link_element_wise,
    "WMMSE": scipy_mimo.wmmse,
}
SEVERAL_USERS = {"L-BFGS": scipy_mimo.users_lbfgs, "WMMSE": scipy_mimo.wmmse}


def first_close(method: Callable, draws: list[pyirs.Realization], goal: float, limit: float) -> tuple[float, float]:
    """The rate and the time at the loosest tolerance that reaches ``goal``, or that takes over ``limit`` seconds."""
    for tolerance in TOLERANCES:
        rate, seconds = mean_and_time(partial(method, tolerance=tolerance), draws)
        if rate >= goal or seconds > limit:
            break
    return rate, seconds


def contest(title: str, scene: tuple[int, list[int], int], methods: dict[str, Callable], target: int) -> bool:
    draws = [rayleigh.draw(seed, *scene) for seed in range(DRAWS)]
    ours, our_time = mean_and_time(lambda draw: OURS.solve(draw).sum_rate, draws, 0.1)
    print(f"{title}:\n")
    header("Method", "Sum rate (bit/s/Hz)", "Time", "Against pyirs", "Rate at the end", "Time to the end")
    row("pyirs", f"{ours:.3f}", duration(our_time), "", f"{ours:.3f}", duration(our_time))
    results, highest = {}, 0.0
    for name, method in methods.items():
        results[name] = rate, seconds = first_close(method, draws, CLOSE * ours, limit=0.15)
        end = ["", ""]
        if name == "L-BFGS":
            highest, whole = mean_and_time(partial(method, tolerance=TOLERANCES[-1]), draws)
            end = [f"{highest:.3f}", duration(whole)]
        row(name, f"{rate:.3f}", duration(seconds), f"{seconds / our_time:.2g}", *end)
    goal = min(CLOSE * ours, max(rate for rate, _ in results.values()))
    seconds, rate, name = min((seconds, rate, name) for name, (rate, seconds) in results.items() if rate >= goal)
    fast, high = ours >= rate and seconds >= target * our_time, ours >= highest * (1 - 1e-4)
    print(f"\nAt least the rate of the fastest rival ({name}), {target} times as fast: {verdict(fast)}.", end=" ")
    print(f"Within 0.01% of the rate at which L-BFGS ends, or above it: {verdict(high)}.\n")
    return fast and high


def run() -> bool:
    print(f"Means over {DRAWS} draws. A rival has one start, and stops once it has {CLOSE:.1%} of our rate.\n")
    link = contest("One 4 × 4 link, M = 128", (4, [4], 128), ONE_LINK, 20)
    return contest("Four users with two antennas, N = 8, M = 256", (8, [2] * 4, 256), SEVERAL_USERS, 10) and link
