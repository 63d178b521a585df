"""How PerCell's time grows with the cells, each of 4 antennas, 4 users and a surface of 64 elements."""

import time

import numpy as np

import pyirs
from benchmarks.timing import duration, header, row

ANTENNAS, USERS, ELEMENTS = 4, 4, 64
CELLS = (3, 7, 19, 57)
MOST_GROWTH = 1.5  # of the time for each cell, from the fewest cells to the most


def network(cells: int, seed: int) -> pyirs.Realization:
    """Rayleigh links, of which those that cross into another cell are 20 dB weaker."""
    rng = np.random.default_rng(seed)

    def links(rows: int, columns: int) -> np.ndarray:
        amplitudes = np.kron(0.1 + 0.9 * np.eye(cells), np.ones((rows, columns)))
        return amplitudes * (rng.standard_normal((*amplitudes.shape, 2)) @ [1, 1j]) / np.sqrt(2)

    return pyirs.Realization(
        links(USERS, ANTENNAS),
        links(ELEMENTS, ANTENNAS),
        links(USERS, ELEMENTS) / ELEMENTS,
        stations=[pyirs.StationModel(ANTENNAS, power_w=100)] * cells,
        serving=np.repeat(np.arange(cells), USERS),
        surfaces=[pyirs.SurfaceModel(ELEMENTS)] * cells,
        noise_w=1,
    )


def solve_time(cells: int) -> float:
    """The mean over enough draws for about 60 cells in all, each the least of three runs."""
    optimizer, times = pyirs.PerCell(pyirs.SDMAOptimizer()), []
    for seed in range(max(CELLS) // cells):
        realization, runs = network(cells, seed), []
        for _ in range(3):
            start = time.process_time()
            optimizer.solve(realization, 0)
            runs.append(time.process_time() - start)
        times.append(min(runs))
    return float(np.mean(times))


def run() -> bool:
    print(
        f"PerCell(SDMAOptimizer()); the target for each cell's time is at most {MOST_GROWTH} times the first row's:\n"
    )
    header("Cells", "Users", "Solve", "For each cell", "Against the first row")
    each = []
    for cells in CELLS:
        seconds = solve_time(cells)
        each.append(seconds / cells)
        row(cells, cells * USERS, duration(seconds), duration(each[-1]), f"{each[-1] / each[0]:.2f}")
    return max(each) <= MOST_GROWTH * each[0]
