"""What coupling costs in an iteration: products for one-way paths, and one factorization for full coupling."""

import numpy as np
from scipy.linalg import lu_factor

import pyirs
from benchmarks import rayleigh
from benchmarks.iterations import iteration_time
from benchmarks.timing import duration, fastest, header, row, verdict

USERS = [1, 1]
MOST_GROWTH = 2  # of the time for each antenna and pair of elements; an inverse would give 8 over these sizes
MOST_FACTORIZATIONS = 1.5
OURS = pyirs.SDMAOptimizer(objective=pyirs.SumRate())


def scattering(size: int) -> np.ndarray:
    """A passive matrix, with a norm near 0.5."""
    return rayleigh.gaussian(np.random.default_rng(1), 0, size, size) / (4 * size**0.5)


def one_way(antennas: int, each: int) -> float:
    coupling = np.zeros((2 * each, 2 * each), complex)
    coupling[each:, :each] = scattering(each)
    draw = rayleigh.draw(0, antennas, USERS, 2 * each, surfaces=[pyirs.SurfaceModel(each)] * 2, coupling=coupling)
    return iteration_time(OURS, draw)


def run() -> bool:
    print(f"Paths from one surface to another, for {len(USERS)} users:\n")
    header("N", "M₁ = M₂", "Iteration", "Over N M₁ M₂ (ns)")
    costs = []
    for antennas, each in (2, 64), (2, 128), (2, 256), (2, 512), (8, 128):
        seconds = one_way(antennas, each)
        costs.append(seconds / (antennas * each**2))
        row(antennas, each, duration(seconds), f"{costs[-1] * 1e9:.2f}")
    products = max(costs) <= MOST_GROWTH * costs[0]
    print(f"\nThe last column grows at most {MOST_GROWTH} times: {verdict(products)}.\n\nFull coupling, with N = 2:\n")
    header("M", "Iteration", "SciPy's LU factorization", "Ratio")
    for elements in 64, 128, 256:
        coupling = scattering(elements)
        coupling = (coupling + coupling.T) / 2**0.5
        seconds = iteration_time(OURS, rayleigh.draw(0, 2, USERS, elements, coupling=coupling))
        matrix = np.asfortranarray(np.eye(elements) - coupling)
        factorization = fastest(lambda matrix=matrix: lu_factor(matrix, check_finite=False))
        row(elements, duration(seconds), duration(factorization), f"{seconds / factorization:.2f}")
    once = seconds <= MOST_FACTORIZATIONS * factorization
    print(f"\nAt most {MOST_FACTORIZATIONS} factorizations at the largest size: {verdict(once)}.")
    return products and once
