"""How tight the certificates are, and what they cost, on draws of the paper's scene."""

import time
import tracemalloc

import numpy as np

import pyirs
from benchmarks.timing import duration, header, row
from pyirs.optimizers.certificate import upper_bound

SEARCHES = {
    "noma": pyirs.JointOptimizer(),
    "oma": pyirs.OMAOptimizer(),
    "dynamic_oma": pyirs.OMAOptimizer(dynamic=True),
    "sdma": pyirs.SDMAOptimizer(),
}
NAMES = {"noma": "NOMA", "oma": "OMA", "dynamic_oma": "Dynamic OMA", "sdma": "SDMA"}

# The scheme, N, K, the scene's other settings, the number of draws, and the target for the median gap.
SCENES = [
    ("noma", 1, 2, {}, 200, 0.001),
    ("noma", 1, 4, {}, 200, 0.001),
    ("noma", 1, 8, {}, 30, None),
    ("noma", 1, 16, {}, 10, None),
    ("noma", 4, 2, {}, 200, 0.005),
    ("noma", 4, 4, {}, 50, None),
    ("noma", 1, 2, {"elements": 1024}, 30, None),
    ("noma", 1, 2, {"power_dbm": -20}, 200, None),
    ("noma", 4, 2, {"power_dbm": -20}, 100, None),
    ("noma", 1, 2, {"sic_residual": 0.01}, 100, None),
    ("noma", 4, 2, {"sic_residual": 0.01}, 100, None),
    ("noma", 1, 2, {"bits": 1}, 100, None),
    ("noma", 1, 2, {"bits": 3}, 100, None),
    ("oma", 1, 2, {}, 200, 0.001),
    ("oma", 1, 8, {}, 50, None),
    ("oma", 4, 4, {}, 100, 0.001),
    ("oma", 4, 2, {"elements": 1024}, 20, None),
    ("oma", 1, 4, {"power_dbm": -20}, 100, None),
    ("dynamic_oma", 1, 4, {}, 100, 0.001),
    ("dynamic_oma", 4, 4, {}, 100, 0.001),
    ("sdma", 1, 2, {}, 100, 0.001),
    ("sdma", 4, 2, {}, 100, None),
    ("sdma", 4, 4, {}, 50, None),
    ("sdma", 8, 4, {}, 50, None),
    ("sdma", 4, 6, {}, 30, None),
    ("sdma", 4, 4, {"elements": 0}, 50, 0.001),
    ("sdma", 4, 2, {"elements": 1024}, 10, None),
    ("sdma", 4, 2, {"power_dbm": -20}, 50, None),
]


def measure(scheme, network, draws):
    """Each draw's gap, and the seconds that its bound took."""
    gaps, seconds = [], []
    for seed in range(draws):
        realization = network.draw(seed)
        solution = SEARCHES[scheme].solve(realization)
        start = time.process_time()
        bound = upper_bound(scheme, realization, solution)
        seconds.append(time.process_time() - start)
        gaps.append(1 - solution.min_rate / bound)
    return np.array(gaps), np.array(seconds)


def proven_leads(network, draws):
    """The draws on which NOMA's design passes the bound of static OMA, and those on which it passes OMA's design."""
    proven = found = 0
    for realization in map(network.draw, range(draws)):
        noma, oma = SEARCHES["noma"].solve(realization), SEARCHES["oma"].solve(realization)
        proven += noma.min_rate > upper_bound("oma", realization, oma)
        found += noma.min_rate > oma.min_rate
    return f"NOMA's design beats OMA's on {found} of {draws} draws, and OMA's bound on {proven}"


def largest_problem():
    realization = pyirs.presets.paper(antennas=64, users=16, elements=4096).draw(0)
    silence = pyirs.NOMASolution(realization, phases=[], beamformers=np.zeros((64, 16)))
    tracemalloc.start()
    start = time.process_time()
    upper_bound("noma", realization, silence)
    seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.1f} s and {peak / 1e6:.0f} MB"


def run() -> bool:
    header("Scheme", "N", "K", "Other settings", "Draws", "Median gap", "90th percentile", "Largest", "Median time")
    met = True
    for scheme, antennas, users, settings, draws, target in SCENES:
        gaps, seconds = measure(scheme, pyirs.presets.paper(antennas=antennas, users=users, **settings), draws)
        met = met and gaps.min() >= 0 and (target is None or np.median(gaps) <= target)
        others = ", ".join(f"`{name}={value}`" for name, value in settings.items())
        shown = [f"{gap:.4%}" if gap < 1e-3 else f"{gap:.2%}" for gap in np.percentile(gaps, [50, 90, 100])]
        row(NAMES[scheme], antennas, users, others, draws, *shown, duration(np.median(seconds)))
    print(f"\nWith N = 1 and K = 4, {proven_leads(pyirs.presets.paper(users=4), 200)}.")
    print(f"With N = 64, K = 16 and M = 4096, NOMA's bound takes {largest_problem()}.")
    return bool(met)
