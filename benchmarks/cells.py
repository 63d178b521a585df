"""Coordinated SDMA beside the same climb in SciPy, for 7 cells of 4 antennas, 4 users and 64 elements."""

import pyirs
from benchmarks.per_cell import network
from benchmarks.scipy_cells import CellSearch
from benchmarks.timing import duration, header, mean_and_time, row

CELLS, DRAWS = 7, 3
LEAST_SPEED_UP = 12  # a guard below the measured 14, with room for the noise of the clock
ENOUGH = 0.999  # of our rate, at which SciPy may stop


def run() -> bool:
    sdma, draws = pyirs.SDMAOptimizer(), [network(CELLS, seed) for seed in range(DRAWS)]
    rates = {id(draw): sdma.solve(draw).min_rate for draw in draws}
    ours, our_time = mean_and_time(lambda draw: sdma.solve(draw).min_rate, draws, 0.5)
    theirs, their_time = mean_and_time(lambda draw: CellSearch(draw).best(ENOUGH * rates[id(draw)]), draws)
    header("pyirs (bit/s/Hz)", "SciPy (bit/s/Hz)", "pyirs time", "SciPy time", f"Speed-up (at least {LEAST_SPEED_UP})")
    row(f"{ours:.4f}", f"{theirs:.4f}", duration(our_time), duration(their_time), f"{their_time / our_time:.1f}")
    return their_time >= LEAST_SPEED_UP * our_time
