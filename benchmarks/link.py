"""What link adaptation adds to a slot, how the time of estimation grows with M, and where the outer loop settles."""

import math
import time

import numpy as np

import pyirs
from benchmarks.timing import duration, fastest, header, row, verdict
from pyirs.optimizers.wrappers.pilot_estimates import PilotRound

SLOTS, ROUNDS, LONG_RUN = 5, 12, 1000
MOST_ADDED, MOST_GROWTH, BLER_TOLERANCE = 0.2, 1.5, 0.02


def drop(**options) -> pyirs.Drop:
    return pyirs.presets.tr38901("UMa", rings=1, antennas=4, fading=True, **options).drop(0)


def slot_times(placed: pyirs.Drop, inner: pyirs.Optimizer) -> np.ndarray:
    """The least time of a slot, its draw included, without link adaptation and with it. The two take turns."""
    times = np.zeros((ROUNDS, 2))
    for turn, column in np.ndindex(times.shape):
        optimizer = pyirs.LinkAdaptation(inner) if column else inner
        scheduled, start = pyirs.Scheduled(optimizer, users=2, policy="round_robin"), time.process_time()
        scheduled.run(map(placed.draw, range(SLOTS)), 0, keep=False, progress=False)
        times[turn, column] = (time.process_time() - start) / SLOTS
    return times.min(0)


def adaptation() -> bool:
    print("A slot of 21 sectors that each serve two users, with 64 elements each:\n")
    header("PerCell of", "Slot", "With LinkAdaptation", "Added", f"At most {MOST_ADDED:.0%}")
    placed, met = drop(users=210, elements=64), True
    for inner in pyirs.SDMAOptimizer(), pyirs.JointOptimizer():
        plain, adapted = slot_times(placed, pyirs.PerCell(inner))
        added = adapted / plain - 1
        row(type(inner).__name__, duration(plain), duration(adapted), f"{added:.0%}", verdict(added <= MOST_ADDED))
        met &= added <= MOST_ADDED
    return met


def estimation() -> bool:
    print(f"\nLeast squares for 2 × 8 pairs of antennas. The last column may be at most {MOST_GROWTH}:\n")
    header("M", "Estimate", "For each pair", "Over M log M, against the first row")
    rng, costs = np.random.default_rng(0), []
    for elements in 256, 1024, 4096, 16384, 65536:
        links = [rng.standard_normal(shape) + 0j for shape in [(2, 8), (elements, 8), (2, elements)]]
        truth = pyirs.Realization(*links, power_w=1, noise_w=1)

        def estimate(truth=truth):
            return PilotRound(truth, power_w=1, noise_w=None, group=1, reuse=None).least_squares(truth, None, rng)

        seconds = fastest(estimate, 0.5)
        costs.append(seconds / (elements * math.log(elements)))
        row(elements, duration(seconds), duration(seconds / 16), f"{costs[-1] / costs[0]:.2f}")
    return max(costs) <= MOST_GROWTH * costs[0]


def outer_loop() -> bool:
    print(
        f"\nBlocks lost in {LONG_RUN} slots of 21 sectors, no surfaces and 63 users at 3 km/h, for a target of 10%:\n"
    )
    header("The stations know", "Lost", f"Within {100 * BLER_TOLERANCE:g} points")
    cells, met = pyirs.PerCell(pyirs.SDMAOptimizer()), True
    pilots = pyirs.Pilots(cells, power_dbm=23, coherence=1000, reuse=3, estimator="mmse")
    for label, inner, delay in [
        ("Their own channels", cells, 0),
        ("Those of four slots before", cells, 4),
        ("MMSE estimates from pilots, with reuse=3", pilots, 0),
    ]:
        scheduled = pyirs.Scheduled(pyirs.LinkAdaptation(inner), users=2, delay=delay)
        slots = map(drop(users=63, user_speed_mps=3 / 3.6, doppler="jakes").draw, range(LONG_RUN))
        lost = scheduled.run(slots, 0, keep=False, progress=False).block_error_rate
        row(label, f"{lost:.1%}", verdict(held := abs(lost - 0.1) <= BLER_TOLERANCE))
        met &= held
    return met


def run() -> bool:
    return all([adaptation(), estimation(), outer_loop()])
