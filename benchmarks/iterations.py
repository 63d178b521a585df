"""What the climb's iterations cost, as watched during a whole solve."""

import sys
import time
import tracemalloc
from typing import Any

import pyirs


def iteration_time(optimizer: pyirs.Optimizer, draw: pyirs.Realization, seconds: float = 0.1) -> float:
    """The time spent in ``Climb.advance`` over the iterations taken there, at best in ``seconds`` of solves."""
    spent = taken = 0.0

    def watch(frame: Any, event: str, function: Any) -> None:
        nonlocal spent, taken
        if event in ("c_call", "c_return") and getattr(function, "__qualname__", "") == "Climb.advance":
            sign = 1 if event == "c_return" else -1
            spent += sign * time.process_time()
            taken += sign * function.__self__.iterations

    times, end = [], time.process_time() + seconds
    while not times or time.process_time() < end:
        spent = taken = 0.0
        sys.setprofile(watch)
        try:
            optimizer.solve(draw, 0)
        finally:
            sys.setprofile(None)
        times.append(spent / taken)
    return min(times)


def solve_megabytes(optimizer: pyirs.Optimizer, draw: pyirs.Realization) -> float:
    tracemalloc.start()
    optimizer.solve(draw, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
