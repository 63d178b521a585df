"""What share of the machine's matrix-product speed an iteration reaches, on the large workloads."""

import numpy as np

from benchmarks.iterations import iteration_time
from benchmarks.timing import duration, fastest, header, row
from benchmarks.workloads import WORKLOADS

SIDE = 512
ELEMENTS = (256, 1024)  # the largest workload nests its climbs, so its iterations are not two products


def run() -> bool:
    square = np.full((SIDE, SIDE), 1 + 1j)
    peak = 8 * SIDE**3 / fastest(lambda: square @ square, 1)
    print(f"NumPy multiplies complex {SIDE} × {SIDE} matrices at {peak / 1e9:.0f} GFLOP/s. The aim is half of that.\n")
    header("Work (N, K, M)", "Iteration", "GFLOP/s", "Share")
    for work in WORKLOADS:
        draw = work.network.draw(0)
        if draw.num_elements in ELEMENTS:
            seconds = iteration_time(work.optimizer, draw, 1)
            speed = 2 * 8 * draw.num_users * draw.num_elements * draw.num_antennas / seconds
            row(work.title, duration(seconds), f"{speed / 1e9:.1f}", f"{speed / peak:.0%}")
    return True
