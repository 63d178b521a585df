"""A wideband solve's share of the machine's matrix-product speed, and its growth with the subcarriers."""

import time
import tracemalloc

import numpy as np

import pyirs
from benchmarks import rayleigh
from benchmarks.iterations import iteration_time
from benchmarks.products import SIDE
from benchmarks.timing import duration, fastest, header, row, verdict

ANTENNAS, USERS, ELEMENTS = 8, [2] * 4, 256
SUBCARRIERS, TAPS = (16, 64, 256, 1024), 8
LEAST_SHARE = 0.4  # at F = 64
MOST_GROWTH = 1.5  # of the cost for each subcarrier, from F = 64 on
OURS = pyirs.SDMAOptimizer(objective=pyirs.SumRate())


def band(subcarriers: int) -> pyirs.Wideband:
    """The same equally strong taps at any F, so that only the size of the problem changes."""
    taps = rayleigh.draw(0, ANTENNAS, USERS, ELEMENTS, TAPS)
    links = (np.fft.fft(link, subcarriers, axis=0) / TAPS**0.5 for link in (taps.direct, taps.incident, taps.reflected))
    return pyirs.Wideband(*links, power_w=taps.power_w, noise_w=taps.noise_w, user_antennas=USERS)


def times_of(draw: pyirs.Wideband) -> tuple[float, float]:
    start = time.process_time()
    iteration = iteration_time(OURS, draw, 0)
    return time.process_time() - start, iteration


def costs_of(draw: pyirs.Wideband) -> tuple[float, float, float]:
    """The seconds of a solve and of an iteration, and the megabytes."""
    tracemalloc.start()
    seconds, iteration = times_of(draw)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    if seconds < 2:  # tracing the memory slows only a short solve noticeably
        seconds, iteration = min(times_of(draw) for _ in range(2))
    return seconds, iteration, megabytes


def run() -> bool:
    square = np.full((SIDE, SIDE), 1 + 1j)
    peak = 8 * SIDE**3 / fastest(lambda: square @ square, 0.5)
    print(f"Four users with two antennas, N = {ANTENNAS}, M = {ELEMENTS}, sum rate.", end=" ")
    print(f"NumPy multiplies complex {SIDE} × {SIDE} matrices at {peak / 1e9:.0f} GFLOP/s.", end=" ")
    print("Only an iteration's two products over the elements count as its work.\n")
    header("F", "Solve", "Iteration", "GFLOP/s", "Share", "Memory (MB)")
    shares, costs = {}, {}
    for subcarriers in SUBCARRIERS:
        seconds, iteration, megabytes = costs_of(band(subcarriers))
        speed = 2 * 8 * subcarriers * sum(USERS) * ELEMENTS * ANTENNAS / iteration
        shares[subcarriers], costs[subcarriers] = speed / peak, np.array([seconds, iteration, megabytes]) / subcarriers
        times = duration(seconds), duration(iteration)
        row(subcarriers, *times, f"{speed / 1e9:.1f}", f"{speed / peak:.0%}", f"{megabytes:.1f}")
    growth = np.max([cost / costs[64] for subcarriers, cost in costs.items() if subcarriers > 64], axis=0)
    fast, linear = shares[64] >= LEAST_SHARE, bool(growth.max() <= MOST_GROWTH)
    print(f"\nAt least {LEAST_SHARE:.0%} at F = 64: {verdict(fast)}.", end=" ")
    print("For each subcarrier, a solve, an iteration and the memory then grow at most", end=" ")
    print("{:.2f}, {:.2f} and {:.2f} times".format(*growth), f"(target: {MOST_GROWTH}): {verdict(linear)}.")
    return fast and linear
