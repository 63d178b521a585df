"""How tight the certificates are, and what they cost, on draws of the paper's scene."""

import time
import tracemalloc

import numpy as np

import pyirs
from pyirs.optimizers.certificate import upper_bound

# The scene's settings, the number of draws, and the target for the median gap.
SCENES = [
    ({"antennas": 1, "users": 2}, 200, 0.001),
    ({"antennas": 1, "users": 4}, 200, 0.001),
    ({"antennas": 1, "users": 8}, 30, None),
    ({"antennas": 1, "users": 16}, 10, None),
    ({"antennas": 4, "users": 2}, 200, 0.005),
    ({"antennas": 4, "users": 4}, 50, None),
    ({"antennas": 1, "users": 2, "elements": 1024}, 30, None),
    ({"antennas": 1, "users": 2, "power_dbm": -20}, 200, None),
    ({"antennas": 4, "users": 2, "power_dbm": -20}, 100, None),
    ({"antennas": 1, "users": 2, "sic_residual": 0.01}, 100, None),
    ({"antennas": 4, "users": 2, "sic_residual": 0.01}, 100, None),
    ({"antennas": 1, "users": 2, "bits": 1}, 100, None),
    ({"antennas": 1, "users": 2, "bits": 3}, 100, None),
]


def measure(settings, draws):
    """Each draw's gap, and the seconds that its bound took."""
    network, optimizer = pyirs.presets.paper(**settings), pyirs.JointOptimizer()
    gaps, seconds = [], []
    for seed in range(draws):
        realization = network.draw(seed)
        solution = optimizer.solve(realization, rng=0)
        start = time.process_time()
        bound = upper_bound(realization, solution)
        seconds.append(time.process_time() - start)
        gaps.append(1 - solution.min_rate / bound)
    return np.array(gaps), np.array(seconds)


def largest_problem():
    realization = pyirs.presets.paper(antennas=64, users=16, elements=4096).draw(0)
    silence = pyirs.NOMASolution(realization, phases=[], beamformers=np.zeros((64, 16)))
    tracemalloc.start()
    start = time.process_time()
    upper_bound(realization, silence)
    seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.1f} s and {peak / 1e6:.0f} MB"


def run() -> bool:
    print("| N | K | Other settings | Draws | Median gap | 90th percentile | Largest | Median time |")
    print("| --- " * 8 + "|")
    met = True
    for settings, draws, target in SCENES:
        gaps, seconds = measure(settings, draws)
        met = met and gaps.min() >= 0 and (target is None or np.median(gaps) <= target)
        others = [f"`{name}={value}`" for name, value in settings.items() if name not in ("antennas", "users")]
        cells = [settings["antennas"], settings["users"], ", ".join(others), draws]
        cells += [f"{gap:.4%}" if gap < 1e-3 else f"{gap:.2%}" for gap in np.percentile(gaps, [50, 90, 100])]
        print("|", " | ".join(map(str, cells)), f"| {1e3 * np.median(seconds):.1f} ms |")
    print(f"\nN = 64, K = 16, M = 4096: {largest_problem()}")
    return bool(met)
