"""Builds one point of a sweep at a time.

The user's functions may edit and return shared objects, so what they gave for one point is worthless once they have
been called for another. Hence only the latest point is kept, and the threads of a process work on it together.
"""

import copy
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from pyirs.campaign.scenario import Scenario
from pyirs.campaign.trials.draws import Draws
from pyirs.store.resume.optimizer_record import record


class BuiltPoint(NamedTuple):
    draws: Draws
    optimizers: list[Any]


class PointBuilder:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._turn = threading.Condition()
        self._users = 0
        self._latest: tuple[int, BuiltPoint] | None = None
        self._fixed: dict[str, tuple[str, Any]] = {}

    @contextmanager
    def at(self, point: int) -> Iterator[BuiltPoint]:
        with self._turn:
            self._turn.wait_for(lambda: not self._users or (self._latest and self._latest[0] == point))
            if not self._latest or self._latest[0] != point:
                self._latest = None
                self._latest = point, self._build(point)
            self._users += 1
            built = self._latest[1]
        try:
            yield built
        finally:
            with self._turn:
                self._users -= 1
                self._turn.notify_all()

    def _build(self, index: int) -> BuiltPoint:
        scenario, point = self.scenario, self.scenario._grid.point(index)
        draws = scenario._draws(point)
        made = [name for name, taken in scenario._names.items() if taken]
        optimizers = {name: self._fixed_copy(name) for name in scenario.optimizers if name not in made}
        for name in made:
            optimizer = scenario._optimizer(name, point)
            optimizers[name] = optimizer if name == made[-1] else own_copy(optimizer)  # the next function may edit it
        return BuiltPoint(draws, [optimizers[name] for name in scenario.optimizers])

    def _fixed_copy(self, name: str) -> Any:
        """What an optimizer notes on itself stays out of the user's, and lasts until a function edits that."""
        optimizer = self.scenario.optimizers[name]
        settings = record(optimizer)
        if name not in self._fixed or self._fixed[name][0] != settings:
            self._fixed[name] = settings, own_copy(optimizer)
        return self._fixed[name][1]


def own_copy(optimizer: Any) -> Any:
    with suppress(Exception):
        return copy.deepcopy(optimizer)
    return optimizer


def detached(scenario: Scenario) -> Scenario:
    """With fixed optimizers that the other optimizers' functions can no longer edit."""
    if not any(scenario._names.values()):
        return scenario
    twin = copy.copy(scenario)
    twin.__dict__["optimizers"] = {
        name: optimizer if scenario._names[name] else own_copy(optimizer)
        for name, optimizer in scenario.optimizers.items()
    }
    return twin
