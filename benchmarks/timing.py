"""Timing and tables."""

import time
from collections.abc import Callable, Sequence

import numpy as np

import pyirs


def fastest(function: Callable[[], object], seconds: float = 0.2) -> float:
    """The least time per call, over batches that together take about ``seconds``."""
    start = time.process_time()
    function()
    best = time.process_time() - start
    batch = max(1, int(seconds / 20 / best))
    while time.process_time() - start < seconds:
        began = time.process_time()
        for _ in range(batch):
            function()
        best = min(best, (time.process_time() - began) / batch)
    return best


def mean_and_time(
    solve: Callable[[pyirs.Realization], float], draws: Sequence[pyirs.Realization], seconds: float = 0.03
) -> tuple[float, float]:
    """The mean result and the mean time. A draw that is quick enough is repeated, and its least time counts."""
    values, times = [], []
    for draw in draws:
        times.append(fastest(lambda draw=draw: values.append(solve(draw)), seconds))
        del values[len(times) :]
    return float(np.mean(values)), float(np.mean(times))


def paper_draws(count: int, **scene: float) -> list[pyirs.Realization]:
    network = pyirs.presets.paper(**scene)
    return [network.draw(seed) for seed in range(count)]


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 0.9995 else ("ms", 1e3) if seconds >= 0.9995e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def verdict(met: bool) -> str:
    return "yes" if met else "NO"


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
