"""Joins a scenario with what its file already holds, or refuses to."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

import numpy as np

from pyirs.campaign.scenario import Scenario, TooFewChannelsError
from pyirs.model.realization import Realization
from pyirs.store.cells import FAILED, PENDING, Table
from pyirs.store.resume import differences as changes
from pyirs.store.resume import optimizer_record as settings
from pyirs.store.resume import scene_summary as scenes
from pyirs.store.sweep import Point, describe

Points: TypeAlias = dict[int, Point]  # by their numbers in the file's grid


def grow(old: Table | None, scenario: Scenario, path: Path) -> Table:
    """A table with all of ``old`` and room for all of ``scenario``.

    Only solved cells are protected: where there are none, a faulty scene or setting can be put right.
    """

    def refuse(change: str, remedy: str = "") -> ValueError:
        return ValueError(
            f"{path} holds results that this scenario would mix with unlike ones: {change}. "
            f"Undo that, {remedy}or use another file. The file is unchanged."
        )

    if old is None or not any(old.solved(name).any() for name in old.trials):
        table = Table.blank(scenario.seed, scenario._grid, scenario._counts)
    elif old.seed != scenario.seed:
        raise refuse(f"the seed was {old.seed} and is now {scenario.seed}")
    elif set(old.grid.axes) != set(scenario.sweep):
        raise refuse(f"the sweep was over {list(old.grid.axes)} and is now over {list(scenario.sweep)}")
    else:
        table = old.reshaped(scenario._grid.union(old.grid), _trials(old.trials, scenario._counts))

    solved = {name: np.logical_or.reduce(table.solved(name), axis=1) for name in table.trials}
    used = np.logical_or.reduce(list(solved.values()))
    asked = dict(zip(table.grid.locate(scenario._grid).tolist(), scenario._grid, strict=True))
    # Points that the scenario has dropped stay on the file's curves, so they must still be alike.
    dropped = {index: table.grid.point(index) for index in np.flatnonzero(used).tolist() if index not in asked}
    for index, point, scene in list(_scenes(scenario, asked, dropped)):
        if not used[index]:
            if table.scenes[index] and scenes.difference(table.scenes[index], scene):
                for name in table.trials:
                    _forget_failures(table, name, index)
            table.scenes[index] = scene
        elif change := scenes.difference(table.scenes[index], scene):
            raise refuse(f"the network's scene has changed{describe(point)}, where {change}")
    edited, rename = set(), "give it a new name, "
    for name, index, point, new in _settings(scenario, asked, dropped):
        change = table.settings[name][index] and changes.difference(table.settings[name][index], new)
        if not solved[name][index]:
            if change:
                _forget_failures(table, name, index)
            table.settings[name][index] = new
        elif change:
            where = describe(point) if scenario._names[name] else ""
            raise refuse(f"the optimizer {name!r} has other settings{where}: {change}", rename)
        elif not changes.same_code(table.settings[name][index], new):
            edited.add(name)
            table.settings[name][index] = new
    for name in sorted(edited):
        if change := _other_result(table, scenario, name):
            raise refuse(
                f"the code of the optimizer {name!r}, or a value that it uses, has changed, and {change}", rename
            )
    return table


def _other_result(table: Table, scenario: Scenario, name: str) -> str | None:
    """Solves a few stored trials again. An edit that leaves them alone, such as a bug's fix, may go on."""
    cells = np.argwhere(table.solved(name))
    for number in sorted({0, len(cells) // 2, len(cells) - 1}) if len(cells) else ():
        index, trial = cells[number].tolist()
        point = table.grid.point(index)
        was = table.arrays["sum_rate"][name][index, trial]
        with suppress(Exception):  # a trial that raises mixes nothing
            now = scenario.solve(name, trial, **point).sum_rate
            if not math.isclose(was, now, rel_tol=scenes.TOLERANCE):
                return f"trial {trial}{describe(point)} now has the sum rate {now:.7g} instead of {was:.7g}"
    return None


def _trials(old: dict[str, int], new: dict[str, int]) -> dict[str, int]:
    names = new | old if old.keys() <= new.keys() else old | new
    return {name: max(old.get(name, 0), new.get(name, 0)) for name in names}


def _forget_failures(table: Table, name: str, point: int) -> None:
    status = table.arrays["status"][name][point]
    for trial in np.flatnonzero(status == FAILED).tolist():
        status[trial] = PENDING
        table.errors.pop((name, point, trial), None)


def _settings(scenario: Scenario, asked: Points, dropped: Points) -> Iterator[tuple[str, int, Point, str]]:
    for name in scenario.optimizers:
        record = ""
        for index, point in (asked | dropped).items():
            with suppress(*[Exception] * (index in dropped)):  # the script need no longer know that value
                if scenario._names[name] or not record:
                    record = settings.record(scenario._optimizer(name, point))
                yield name, index, point, record


def _scenes(scenario: Scenario, asked: Points, dropped: Points) -> Iterator[tuple[int, Point, str]]:
    """Each point's record. A point whose network cannot be built is left to fail in its trials, unless all do."""
    errors = []
    for index, point in (asked | dropped).items():
        probes = []
        try:
            source = scenario._build(point)
            probes = [_probe(scenario, source, trial) for trial in range(scenes.PROBES)]
        except Exception as error:
            if index in asked:
                errors.append(error)
                if isinstance(error, TooFewChannelsError) or len(errors) == len(asked):
                    raise
        if index in asked or any(probes):
            yield index, point, scenes.record(probes)


def _probe(scenario: Scenario, source: object, trial: int) -> Realization | None:
    try:
        return scenario._draw(source, trial)
    except Exception:  # the trial itself will fail, and keep the traceback
        return None
