"""Looks at each point of a scenario before a run: for the rules of a resume, and for the plan of batches."""

import statistics
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from time import perf_counter
from typing import Any

from pyirs import _sources
from pyirs._band_defaults import BandCheck
from pyirs._mistakes import warn_once
from pyirs.campaign.scenario import Scenario, UnfitNetworkError
from pyirs.campaign.trials.draws import Draws
from pyirs.campaign.trials.generators import channel_rng
from pyirs.campaign.trials.point_builder import own_copy
from pyirs.model.realization import Realization
from pyirs.store.resume import optimizer_record, scene_summary
from pyirs.store.resume.fingerprints import TOLERANCE
from pyirs.store.resume.stale_trials import signed_settings
from pyirs.store.resume.study import PointRecord, Study
from pyirs.store.sweep import Point, describe

PROBES = 3


class Preflight:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._seconds: list[float] = []
        self._first: tuple[Point, PointRecord] | None = None
        self._bands = BandCheck()
        self.block = 1
        swept = frozenset(name for name, taken in scenario._names.items() if taken)
        self.study = Study(
            scenario.seed,
            scenario.slots,
            scenario._grid,
            scenario._counts,
            swept,
            self._record,
            self._solve,
            self._traced_otherwise,
        )

    @property
    def build_seconds(self) -> float:
        """What it takes to build a point."""
        return statistics.median_low(self._seconds or [0.0])

    def check_repeatable(self) -> None:
        """Warns if the first point has become another since the later ones were built."""
        if self._first and len(self._seconds) > 1 and self._scenario._network_names:
            (point, before), after = self._first, self._record(self._first[0], asked=False)
            if change := scene_summary.difference(before.scene, after.scene, after.tolerance):
                warn_once(
                    f"network gave another scene{describe(point)} when it was called again: {change}. So results "
                    "depend on the order of the points. Set every part that it edits at each call, and leave random "
                    "positions to regions or to draw(rng)"
                )

    def _record(self, point: Point, asked: bool) -> PointRecord:
        scenario, began = self._scenario, perf_counter()
        try:
            source = scenario._build(point)
        except Exception as error:
            if asked and isinstance(error, UnfitNetworkError):
                raise
            return PointRecord(scene_summary.record([]), TOLERANCE, {}, error)
        seconds, settings = perf_counter() - began, {}
        if asked:
            self._bands.see(source)
        for name in scenario.optimizers:
            with suppress(*[Exception] * (not asked)):  # the script need no longer know a value that it has dropped
                began, optimizer = perf_counter(), scenario._optimizer(name, point)
                seconds += perf_counter() - began
                settings[name] = signed_settings(optimizer_record.record(optimizer))
        self._seconds.append(seconds)
        draws = Draws(source, scenario.seed, PROBES, scenario.slots)
        self.block = max(self.block, draws.block)
        scene, drawn = self._scene(draws)
        fault = None if asked or drawn else LookupError(point)
        current = PointRecord(scene, draws.tolerance, settings, fault, _sources.may_be_stale(source))
        self._first = self._first or ((point, current) if drawn else None)
        return current

    def _scene(self, draws: Draws) -> tuple[str, bool]:
        """With slots, the second of a drop shows how the fading moves on."""
        if self._scenario.slots:
            probes = [*_tried(lambda: list(islice(draws.slots(0), 2))), *_tried(lambda: [next(draws.slots(1))])]
        else:
            probes = [probe for trial in range(PROBES) for probe in _tried(lambda: [draws.realization(trial)])]  # noqa: B023
        return scene_summary.record(probes), any(probes)

    def _solve(self, name: str, point: Point, trial: int) -> Any:
        scenario = self._scenario
        draws = scenario._draws(point, trial + 1, alone=True)
        return scenario._result(own_copy(scenario._optimizer(name, point)), draws, trial)

    def _traced_otherwise(self, point: Point, trials: list[int]) -> bool:
        rngs = (channel_rng(self._scenario.seed, trial) for trial in trials)
        return _sources.is_stale(self._scenario._build(point), rngs)


def _tried(draw: Callable[[], list[Realization]]) -> list[Realization] | list[None]:
    try:
        return draw()
    except Exception:  # the trial itself will fail, and keep the traceback
        return [None]
