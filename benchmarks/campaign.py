"""What a campaign costs beside a bare loop, and how it scales with workers and trials. About a minute and a half.

``python -m benchmarks.campaign 0.1`` runs a tenth of each size, where start-up weighs more.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pyirs

SECONDS = 16
FEW, MANY = 100_000, 1_000_000
SPAWN = multiprocessing.get_context("spawn")


class Remembered(pyirs.Optimizer):
    """Takes no time, so that any cost of a large campaign shows."""

    def __init__(self) -> None:
        self._solution = pyirs.JointOptimizer().solve(pyirs.presets.paper().draw(0))

    def solve(self, realization, rng=None):
        return self._solution


def bare_loop(trials: int) -> float:
    network, optimizer = pyirs.presets.paper(), pyirs.JointOptimizer()
    start = time.perf_counter()
    rates = [optimizer.solve(network.draw(trial), trial).min_rate for trial in range(trials)]
    assert min(rates) > 0
    return time.perf_counter() - start


def campaign(trials: int, workers: int, kind: type = pyirs.JointOptimizer) -> tuple[float, float]:
    """The seconds from ``run`` to the finished file, and this process's peak memory in MB."""
    scenario = pyirs.Scenario(network=pyirs.presets.paper(), optimizers={"joint": kind()}, trials=trials)
    with tempfile.TemporaryDirectory() as folder:
        job = pyirs.Campaign(scenario, Path(folder) / "rates.h5")
        start = time.perf_counter()
        results = job.run(workers, progress=False)
        seconds = time.perf_counter() - start
    assert results["joint"].min_rate.min() > 0
    return seconds, peak_megabytes()


def side_by_side(trials: int) -> tuple[float, float]:
    """Two independent processes with half the trials each: what this host gives at the moment."""
    with ProcessPoolExecutor(2, SPAWN) as pool:
        return max(pool.map(campaign, [trials // 2] * 2, [1] * 2))


def peak_megabytes() -> float:
    if sys.platform == "linux":  # where ru_maxrss starts from the parent's
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, SPAWN) as pool:
        return pool.submit(function, *arguments).result()


def run(scale: float = 1.0) -> bool:
    bare_loop(500)
    trials = int(round(scale * SECONDS / (bare_loop(5000) / 5000), -3) or 1000)
    few, many = round(scale * FEW), round(scale * MANY)
    bare = in_new_process(bare_loop, trials)
    runs = [
        ("Campaign, one worker", trials, *in_new_process(campaign, trials, 1)),
        ("Campaign, two workers", trials, *in_new_process(campaign, trials, 2)),
        ("Two independent campaigns", trials, *side_by_side(trials)),
        *(("Campaign without the solves", n, *in_new_process(campaign, n, 1, Remembered)) for n in (few, many)),
    ]
    one, two, apart, short, long = (seconds for _, _, seconds, _ in runs)
    memory = runs[-1][-1]

    print("JointOptimizer on the paper's scene (N = 1, K = 2, M = 60), each run in a new process.\n")
    print("| Run | Trials | Seconds | µs per trial | Driver's peak (MB) |\n| --- | ---: | ---: | ---: | ---: |")
    print(f"| Bare loop | {trials:,} | {bare:.1f} | {bare / trials * 1e6:.1f} | |")
    for name, count, seconds, peak in runs:
        print(f"| {name} | {count:,} | {seconds:.1f} | {seconds / count * 1e6:.1f} | {peak:.0f} |")
    targets = [
        ("One worker's time over the bare loop's", f"{one / bare:.2f}×", "at most 1.25×", one / bare <= 1.25),
        ("Two workers' speed over two processes'", f"{apart / two:.2f}×", "at least 0.75×", apart / two >= 0.75),
        (f"Time of {many:,} trials over {few:,}", f"{long / short:.2f}×", "at most 11×", long / short <= 11),
        (f"Driver's memory at {many:,} trials", f"{memory:.0f} MB", "under 300 MB", memory < 300),
    ]
    print("\n| Figure | Measured | Target | Met |\n| --- | ---: | --- | --- |")
    for figure, value, target, met in targets:
        print(f"| {figure} | {value} | {target} | {'yes' if met else 'NO'} |")
    return all(met for *_, met in targets)


if __name__ == "__main__":
    sys.exit(not run(*map(float, sys.argv[1:])))
