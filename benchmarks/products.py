"""What share of the machine's matrix-product speed an iteration reaches, on the large workloads."""

import numpy as np

from benchmarks.iterations import iteration_time
from benchmarks.release import title
from benchmarks.timing import duration, fastest, header, row
from benchmarks.workloads import WORKLOADS

SIDE = 512


def run() -> bool:
    square = np.full((SIDE, SIDE), 1 + 1j)
    peak = 8 * SIDE**3 / fastest(lambda: square @ square, 1)
    print(f"NumPy multiplies complex {SIDE} × {SIDE} matrices at {peak / 1e9:.0f} GFLOP/s. The aim is half of that.\n")
    header("Work (N, K, M)", "Iteration", "GFLOP/s", "Share")
    for work in WORKLOADS:
        if work.elements >= 256:
            seconds = iteration_time(work.optimizer, work.network().draw(0), 1)
            speed = 2 * 8 * work.users * work.elements * work.antennas / seconds
            row(title(work), duration(seconds), f"{speed / 1e9:.1f}", f"{speed / peak:.0%}")
    return True
