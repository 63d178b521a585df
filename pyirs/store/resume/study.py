"""What the rules for a resume need to know of a scenario."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pyirs.store.sweep import Grid, Point


@dataclass(frozen=True)
class PointRecord:
    """One point as it is now."""

    scene: str  # as scene_summary.record gives it
    tolerance: float  # of the scene's channels
    settings: dict[str, str]  # as optimizer_record.record gives them, for the optimizers that could be made
    error: Exception | None  # why the network could not be built
    traced: bool = False  # whether a ray tracer gives its channels


@dataclass(frozen=True)
class Study:
    seed: int
    slots: int | None
    grid: Grid
    trials: dict[str, int]
    swept_optimizers: frozenset[str]
    record: Callable[[Point, bool], PointRecord]  # the flag says whether the scenario still sweeps that point
    solve: Callable[[str, Point, int], Any]  # an optimizer's solution, or its schedule, of one trial
    traced_otherwise: Callable[[Point, list[int]], bool]  # whether pyirs 0.1.0 traced other channels in these trials

    def solved(self, optimizer: str, point: Point, trial: int) -> Any:
        """None for a trial that raises, which mixes nothing."""
        with suppress(Exception):
            return self.solve(optimizer, point, trial)
        return None
