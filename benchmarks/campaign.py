"""What a campaign costs beside a bare loop, and how it scales with workers and trials. About four minutes.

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

SECONDS = 30
FEW, MANY = 100_000, 1_000_000


def bare_loop(trials: int) -> float:
    network, optimizer = pyirs.presets.paper(), pyirs.JointOptimizer()
    start = time.perf_counter()
    rates = [optimizer.solve(network.draw(trial), trial).min_rate for trial in range(trials)]
    assert min(rates) > 0
    return time.perf_counter() - start


def campaign(trials: int, workers: int) -> tuple[float, float]:
    """The seconds from ``run`` to the finished file, and this process's peak memory in MB."""
    scenario = pyirs.Scenario(
        network=pyirs.presets.paper(), optimizers={"joint": pyirs.JointOptimizer()}, trials=trials
    )
    with tempfile.TemporaryDirectory() as folder:
        job = pyirs.Campaign(scenario, Path(folder) / "rates.h5")
        start = time.perf_counter()
        results = job.run(workers, progress=False)
        seconds = time.perf_counter() - start
    assert results["joint"].min_rate.min() > 0
    return seconds, peak_megabytes()


def peak_megabytes() -> float:
    if sys.platform == "linux":  # where ru_maxrss starts from the parent's
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def run(scale: float = 1.0) -> bool:
    bare_loop(500)
    trials = round(scale * SECONDS / (bare_loop(10_000) / 10_000), -3) or 1000
    trials, few, many = int(trials), round(scale * FEW), round(scale * MANY)
    bare = in_new_process(bare_loop, trials)
    sizes = [(trials, 1), (trials, 2), (few, 1), (many, 1)]
    measured = [in_new_process(campaign, *size) for size in sizes]
    (one, _), (two, _), (short, _), (long, memory) = measured

    print("JointOptimizer on the paper's scene (N = 1, K = 2, M = 60), each run in a new process.\n")
    print("| Run | Trials | Seconds | µs per trial | Driver's peak (MB) |\n| --- | ---: | ---: | ---: | ---: |")
    print(f"| Bare loop | {trials:,} | {bare:.1f} | {bare / trials * 1e6:.1f} | |")
    for (count, workers), (seconds, peak) in zip(sizes, measured, strict=True):
        print(f"| Campaign, workers={workers} | {count:,} | {seconds:.1f} | {seconds / count * 1e6:.1f} | {peak:.0f} |")
    targets = [
        ("One worker's time over the bare loop's", f"{one / bare:.2f}×", "at most 1.25×", one / bare <= 1.25),
        ("Two workers' speed over one's", f"{one / two:.2f}×", "at least 1.5×", one / two >= 1.5),
        (f"Time of {many:,} trials over {few:,}", f"{long / short:.2f}×", "at most 11×", long / short <= 11),
        (f"Driver's memory at {many:,} trials", f"{memory:.0f} MB", "under 300 MB", memory < 300),
    ]
    print("\n| Figure | Measured | Target | Met |\n| --- | ---: | --- | --- |")
    for figure, value, target, met in targets:
        print(f"| {figure} | {value} | {target} | {'yes' if met else 'NO'} |")
    return all(met for *_, met in targets)


if __name__ == "__main__":
    sys.exit(not run(*map(float, sys.argv[1:])))
