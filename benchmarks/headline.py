"""The README's table: how long one solve takes, for a few problems that span what pyirs does. It has no target."""

import numpy as np

import pyirs
from benchmarks.timing import duration, header, mean_and_time, paper_draws, row


def rayleigh(seed: int, *, band: tuple[int, ...] = ()) -> pyirs.Realization:
    """Four two-antenna users, N = 8 and M = 256, at 10 dB. The aligned surface is a little above the direct link."""
    rng = np.random.default_rng(seed)
    direct, incident, reflected = (
        rng.standard_normal((*band, *shape, 2)) @ [1, 1j] / np.sqrt(2) for shape in [(8, 8), (256, 8), (8, 256)]
    )
    kind = pyirs.Wideband if band else pyirs.Realization
    return kind(direct, incident, reflected / 128, power_w=10.0, noise_w=1.0, user_antennas=[2] * 4)


def run() -> bool:
    max_min, sum_rate = pyirs.SDMAOptimizer(), pyirs.SDMAOptimizer(objective=pyirs.SumRate())
    problems = {
        "Max-min NOMA: 1 antenna, 2 users, 60 elements": (pyirs.JointOptimizer(), paper_draws(100)),
        "Max-min SDMA: 64 antennas, 16 users, 1024 elements": (
            max_min,
            paper_draws(3, antennas=64, users=16, elements=1024),
        ),
        "Sum-rate SDMA: 8 antennas, 4 two-antenna users, 256 elements": (sum_rate, list(map(rayleigh, range(3)))),
        "The same on 64 subcarriers": (sum_rate, [rayleigh(0, band=(64,))]),
    }
    header("Problem", "One solve, on one core")
    for name, (optimizer, draws) in problems.items():
        row(name, duration(mean_and_time(lambda draw, optimizer=optimizer: optimizer.solve(draw).value, draws)[1]))
    return True
