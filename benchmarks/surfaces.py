"""How an iteration's time and a solve's memory grow with M, for each kind of surface under SDMA with N = K = 4."""

from collections.abc import Callable

import numpy as np

import pyirs
from benchmarks.iterations import iteration_time, solve_megabytes
from benchmarks.timing import duration, header, paper_draws, row, verdict

SDMA = pyirs.SDMAOptimizer()
LINEAR = {
    "Passive": pyirs.SurfaceModel,
    "STAR": lambda elements: pyirs.StarModel(elements, behind=[False, True, False, True]),
    "Active": lambda elements: pyirs.ActiveModel(elements, power_w=1e-3, noise_w=1e-13),
    "Groups of 4": lambda elements: pyirs.ConnectedModel(elements, group=4),
}
MOST_EXPONENT = 1.2  # a little over 1, since a large surface outgrows the cache


def draw_with(model: Callable, elements: int) -> pyirs.Realization:
    (draw,) = paper_draws(1, antennas=4, users=4, elements=elements)
    links = draw.direct, draw.incident, draw.reflected
    return pyirs.Realization(*links, power_w=draw.power_w, noise_w=draw.noise_w, surfaces=[model(elements)])


def growth(name: str, sizes: tuple[int, ...], costs: list[float], shown: Callable) -> bool:
    """One row. Its exponent is p in ``cost ∝ M^p``, from the first size to the last."""
    exponent = np.log(costs[-1] / costs[0]) / np.log(sizes[-1] / sizes[0])
    row(name, *map(shown, costs), f"{exponent:.2f}", verdict(exponent <= MOST_EXPONENT))
    return exponent <= MOST_EXPONENT


def run() -> bool:
    met, sizes = [], (256, 1024, 4096)
    header("Surface", *(f"M = {size}" for size in sizes), f"Exponent (target {MOST_EXPONENT})", "Met")
    for name, model in LINEAR.items():
        draws = [draw_with(model, size) for size in sizes]
        met.append(growth(f"{name}: iteration", sizes, [iteration_time(SDMA, draw, 0.5) for draw in draws], duration))
        met.append(
            growth(f"{name}: memory", sizes, [solve_megabytes(SDMA, draw) for draw in draws], "{:.2f} MB".format)
        )
    print()
    sizes = (64, 128, 256)
    header("Surface", *(f"M = {size}" for size in sizes), f"Exponent (target {MOST_EXPONENT})", "Met")
    times = [iteration_time(SDMA, draw_with(pyirs.ConnectedModel, size), 0.5) for size in sizes]
    met.append(growth("Fully connected: iteration", sizes, times, duration))
    return all(met)
