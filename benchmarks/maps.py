"""A coverage map against a loop of draw and solve, and a traced campaign against one batch of its positions."""

import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import pyirs
from benchmarks.timing import duration, header, row
from pyirs.campaign.trials.generators import channel_rng
from pyirs.scene.propagation.rays import tracer

AREA = pyirs.Rectangle(x=(5, 65), y=(-30, 30), z=1.5)
LOOPED = 1000  # of the 10,000 points
TRIALS = 1000


def run() -> bool:
    return all([_maps(), _campaign()])


def _seconds(function: Callable[[], object], repeats: int = 3) -> float:
    """Processor time, since the tracer may use several threads."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def _maps() -> bool:
    header("100 × 100 map, M = 60", "Loop of draw and solve", "coverage_map", "Times as fast", "Target")
    met = True
    for name, options in {"N = 1": {}, "N = 4": {"antennas": 4}, "N = 4, 2 bits": {"antennas": 4, "bits": 2}}.items():
        network = pyirs.presets.paper(users=1, **options)
        mapped = _seconds(lambda network=network: pyirs.coverage_map(network, AREA))
        looped = _seconds(lambda network=network: _loop(network)) * 10_000 / LOOPED
        row(name, duration(looped), duration(mapped), f"{looped / mapped:.1f}", "≥ 10")
        met &= looped >= 10 * mapped
    return met


def _loop(network: pyirs.Network) -> None:
    """The rates with the surfaces alone, although a map gives those without them too."""
    rng, optimizer = np.random.default_rng(0), pyirs.JointOptimizer()
    for _ in range(LOOPED):
        network.users[0].position = AREA.sample(rng)
        optimizer.solve(network.draw(rng))


def _campaign() -> bool:
    if find_spec("sionna") is None:
        print("\nThe traced campaign is skipped: it needs the extra 'rays'.")
        return True
    square = pyirs.Rectangle(x=(0, 90), y=(45, 110), z=1.5)
    network = pyirs.Network(
        pyirs.BaseStation((8.5, 21, 27), array=pyirs.ULA(4, axis=(1, 0, 0)), power_dbm=30),
        surfaces=[pyirs.IRS((50, 120, 10), array=pyirs.URA(8, 8))],
        users=[pyirs.User(square), pyirs.User(square)],
        frequency_hz=3.5e9,
        noise_dbm=-94,
    )
    city = pyirs.RayTraced(network, scene="munich")
    scenario = pyirs.Scenario(network=city, optimizers={"NOMA": pyirs.JointOptimizer()}, trials=TRIALS, seed=1)

    def batch() -> None:
        tracer._tracers.clear()
        city._draw_many([channel_rng(scenario.seed, trial) for trial in range(TRIALS)])

    def campaign() -> None:
        tracer._tracers.clear()
        with tempfile.TemporaryDirectory() as folder:
            assert not pyirs.Campaign(scenario, Path(folder) / "city.h5").run(workers=1, progress=False).failures

    together, whole = _seconds(batch), _seconds(campaign)
    print()
    header(f"{TRIALS} trials in munich, N = 4, K = 2, M = 64", "One batch", "Campaign", "Ratio", "Target")
    row("One worker, nothing cached", duration(together), duration(whole), f"{whole / together:.2f}", "≤ 2")
    return whole <= 2 * together
