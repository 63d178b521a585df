"""Joins a scenario with what its file already holds, or refuses to."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from pyirs.campaign import changes, scenes, settings
from pyirs.campaign.grid import Point, describe
from pyirs.campaign.scenario import Scenario, TooFewChannelsError
from pyirs.campaign.table import FAILED, PENDING, Table
from pyirs.model.realization import Realization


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
    indices = table.grid.locate(scenario._grid).tolist()
    for index, point, scene in zip(indices, scenario._grid, list(_scenes(scenario)), strict=True):
        if not any(points[index] for points in solved.values()):
            if table.scenes[index] and scenes.difference(table.scenes[index], scene):
                for name in table.trials:
                    _forget_failures(table, name, index)
            table.scenes[index] = scene
        elif change := scenes.difference(table.scenes[index], scene):
            raise refuse(f"the network's scene has changed{describe(point)}, where {change}")
    edited = set()
    for name, index, point, new in _settings(scenario, indices):
        change = table.settings[name][index] and changes.difference(table.settings[name][index], new)
        if not solved[name][index]:
            if change:
                _forget_failures(table, name, index)
            table.settings[name][index] = new
        elif change:
            where = describe(point) if scenario._names[name] else ""
            raise refuse(f"the optimizer {name!r} has other settings{where}: {change}", "give it a new name, ")
        elif not changes.same_code(table.settings[name][index], new):
            edited.add(name)
            table.settings[name][index] = new
    for name in sorted(edited):
        if change := _other_result(table, scenario, name, indices):
            raise refuse(f"the code of the optimizer {name!r} has changed, and {change}", "give it a new name, ")
    return table


def _other_result(table: Table, scenario: Scenario, name: str, indices: list[int]) -> str | None:
    """Solves a few stored trials again. An edit that leaves them alone, such as a bug's fix, may go on."""
    cells = np.argwhere(table.solved(name)[indices, : scenario._counts[name]])
    for number in sorted({0, len(cells) // 2, len(cells) - 1}) if len(cells) else ():
        place, trial = cells[number].tolist()
        point = scenario._grid.point(place)
        was = table.arrays["sum_rate"][name][indices[place], trial]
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


def _settings(scenario: Scenario, indices: list[int]) -> Iterator[tuple[str, int, Point, str]]:
    for name in scenario.optimizers:
        record = ""
        for index, point in zip(indices, scenario._grid, strict=True):
            if scenario._names[name] or not record:
                record = settings.record(scenario._optimizer(name, point))
            yield name, index, point, record


def _scenes(scenario: Scenario) -> Iterator[str]:
    """Each point's record. A point whose network cannot be built is left to fail in its trials, unless all do."""
    errors = []
    for point in scenario._grid:
        try:
            source = scenario._build(point)
        except TooFewChannelsError:
            raise
        except Exception as error:
            errors.append(error)
            yield scenes.record([])
        else:
            yield scenes.record([_probe(scenario, source, trial) for trial in range(scenes.PROBES)])
    if len(errors) == scenario._grid.size:
        raise errors[0]


def _probe(scenario: Scenario, source: object, trial: int) -> Realization | None:
    try:
        return scenario._draw(source, trial)
    except Exception:  # the trial itself will fail, and keep the traceback
        return None
