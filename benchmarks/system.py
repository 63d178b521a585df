"""The time and memory of slots in 57 sectors, each with 4 antennas, 10 users and a surface of 64 elements."""

import time

import numpy as np

import pyirs
from benchmarks.campaign import in_new_process, peak_megabytes
from benchmarks.timing import duration, header, row

SLOTS, FEW, MANY = 20, 100, 1000
MOST_MEGABYTES = 1000
MOST_GROWTH = 1.05
MOST_RATIO = 1.15  # a guard above the measured 1.04, with room for the noise of the clock


class Timed(pyirs.Optimizer):
    """Adds up the time that its optimizer takes."""

    def __init__(self, optimizer: pyirs.Optimizer) -> None:
        self.optimizer, self.seconds = optimizer, 0.0

    def solve(self, realization, rng=None):
        start = time.process_time()
        solution = self.optimizer.solve(realization, rng)
        self.seconds += time.process_time() - start
        return solution


def drop() -> pyirs.Drop:
    return pyirs.presets.tr38901("UMa", users=570, antennas=4, fading=True, elements=64).drop(0)


def slot_times(users: int) -> tuple[float, float, float]:
    """The mean time of a whole slot, of its per-cell solves, and of NumPy's Gaussians for its channels, in turn."""
    placed, rng, timed = drop(), np.random.default_rng(0), Timed(pyirs.SDMAOptimizer())
    first, gaussians = placed.draw(rng), []
    scheduled = pyirs.Scheduled(pyirs.PerCell(timed), users=users)
    scheduled.run([first], progress=False)

    def slots():
        for _ in range(SLOTS):
            start = time.process_time()
            for link in first.direct, first.incident, first.reflected:
                rng.standard_normal(2 * link.size)
            gaussians.append(time.process_time() - start)
            yield placed.draw(rng)

    timed.seconds, start = 0.0, time.process_time()
    scheduled.run(slots(), keep=False, progress=False)
    return (time.process_time() - start - sum(gaussians)) / SLOTS, timed.seconds / SLOTS, sum(gaussians) / SLOTS


def peaks(slow: bool, counts: tuple[int, ...]) -> list[float]:
    """The process's peak memory after each of these counts of slots, in one run."""
    placed, rng, seen = drop(), np.random.default_rng(0), []

    def slots():
        for done in range(1, max(counts) + 1):
            yield placed.draw(rng)
            if done in counts:
                seen.append(peak_megabytes())

    policy = pyirs.Scheduled(pyirs.PerCell(pyirs.SDMAOptimizer()), users=2)
    (pyirs.SlowSurface(policy, training=32) if slow else policy).run(slots(), keep=False, progress=False)
    return seen


def speed() -> bool:
    print("Scheduled(PerCell(SDMAOptimizer())). The ratio is a slot over twice its solves plus the Gaussians:\n")
    header("users=", "Slot", "Its solves", "NumPy's Gaussians", f"Ratio (at most {MOST_RATIO})")
    met = True
    for users in (2, 4):
        slot, solves, gaussians = slot_times(users)
        share = slot / (2 * solves + gaussians)
        row(users, duration(slot), duration(solves), duration(gaussians), f"{share:.2f}")
        met &= share <= MOST_RATIO
    return met


def memory() -> bool:
    few, many = in_new_process(peaks, False, (FEW, MANY))
    (slow,) = in_new_process(peaks, True, (FEW,))
    print(f"\nPeak memory with keep=False: {few:.0f} MB after {FEW} slots and {many:.0f} MB after {MANY}.")
    print(f"With SlowSurface(training=32): {slow:.0f} MB. The target is under {MOST_MEGABYTES} MB, and flat.")
    return max(many, slow) < MOST_MEGABYTES and many <= MOST_GROWTH * few


def run() -> bool:
    return all([speed(), memory()])
