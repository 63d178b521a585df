"""Joins a scenario with what its file already holds, or refuses to."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyirs._mistakes import warn_once
from pyirs.store.resume import differences, replay, scene_summary, stale_trials
from pyirs.store.resume.misplaced_trials import misplaced_trial
from pyirs.store.resume.study import PointRecord, Study
from pyirs.store.sweep import describe
from pyirs.store.table import FAILED, PENDING, Table

_UNDO, _RENAME = "Undo that, or", "Undo that, give it a new name, or"
_RECOMPUTE, _RENAME_STALE = "To compute them again,", "To compute them again, give it a new name, or"


def grow(old: Table | None, study: Study, path: Path, *, accept_changes: bool) -> tuple[Table, list[str]]:
    """A table with all of ``old`` and room for all of ``study``, and the changes that were accepted.

    Only solved trials are protected: where there are none, a faulty scene or setting can be put right.
    """
    table = _widened(old, study, path)
    points = _point_records(table, study)
    if mark := misplaced_trial(table, study, points):
        raise ValueError(
            f"{path} holds wrong trials: {mark}. The release that wrote it mixed up the points of a sweep whose "
            "functions edit a shared object. Run the study again in another file. This one is unchanged."
        )
    accepted = []
    for change, remedy in _changes(table, study, points):
        if not accept_changes:
            raise _refusal(
                path,
                change,
                f"{remedy} use another file. If you know that the results are still alike, go on with "
                "accept_changes=True (--accept-changes in a shell)",
            )
        accepted.append(change)
    return table, accepted


def _refusal(path: Path, change: str, remedy: str = "Undo that, or use another file") -> ValueError:
    return ValueError(
        f"{path} holds results that this scenario would mix with unlike ones: {change}. {remedy}. "
        "The file is unchanged."
    )


def _widened(old: Table | None, study: Study, path: Path) -> Table:
    if old is None or not any(old.solved(name).any() for name in old.trials):
        return Table.blank(study.seed, study.grid, study.trials, study.slots)
    if old.seed != study.seed:
        raise _refusal(path, f"the seed was {old.seed} and is now {study.seed}")
    if old.slots != study.slots:
        raise _refusal(path, f"slots was {old.slots} and is now {study.slots}")
    if set(old.grid.axes) != set(study.grid.axes):
        raise _refusal(path, f"the sweep was over {list(old.grid.axes)} and is now over {list(study.grid.axes)}")
    names = study.trials | old.trials if old.trials.keys() <= study.trials.keys() else old.trials | study.trials
    trials = {name: max(old.trials.get(name, 0), study.trials.get(name, 0)) for name in names}
    return old.reshaped(study.grid.union(old.grid), trials)


def _point_records(table: Table, study: Study) -> dict[int, PointRecord]:
    """By the points' numbers in the file. One that cannot be built is left to fail in its trials, unless all do."""
    asked = table.grid.locate(study.grid).tolist()
    points = {index: study.record(table.grid.point(index), True) for index in asked}
    errors = [current.error for current in points.values() if current.error]
    if len(errors) == len(asked):
        raise errors[-1]
    # Points that the scenario has dropped stay on the file's curves, so they must still be alike.
    for index in np.flatnonzero(_used(table)).tolist():
        if index not in points and not (current := study.record(table.grid.point(index), False)).error:
            points[index] = current
    return points


def _changes(table: Table, study: Study, points: dict[int, PointRecord]) -> Iterator[tuple[str, str]]:
    """Each change that concerns solved trials, with the start of its remedy. Enters the new records into the table."""
    used = _used(table)
    for index, current in points.items():
        old = table.scenes[index]
        change = old and scene_summary.difference(old, current.scene, current.tolerance)
        suspect = used[index] and current.traced and stale_trials.is_unsigned_scene(old)
        point = table.grid.point(index)
        if suspect and study.traced_otherwise(point, _solved_trials(table, index)):
            yield f"the scene{describe(point)} is stale, since {stale_trials.TRACED}", _RECOMPUTE
        elif change and used[index]:
            yield f"the network's scene has changed{describe(point)}, where {change}", _UNDO
        elif change:
            for name in table.trials:
                _forget_failures(table, name, index)
        if change or suspect or not used[index]:
            table.scenes[index] = current.scene
    for name in study.trials:
        solved, code, changes = np.logical_or.reduce(table.solved(name), axis=1), set(), {}
        stale = [i for i in np.flatnonzero(solved).tolist() if stale_trials.has_stale_secrecy(table.settings[name][i])]
        if stale:
            fault = f"the trials of {name!r} are stale, since {stale_trials.SECRECY}"
            if table.solved(name)[table.grid.locate(study.grid), : study.trials[name]].all():
                warn_once(f"{fault}. {_RENAME_STALE} use another file")  # none is added, so nothing is mixed
            else:
                yield fault, _RENAME_STALE
                for index in stale:
                    table.settings[name][index] = stale_trials.signed_settings(table.settings[name][index])
                stale = []
        for index, current in points.items():
            old, new = table.settings[name][index], current.settings.get(name)
            if new is None:
                continue
            change = old and differences.difference(old, new)
            if change and solved[index]:
                where = describe(table.grid.point(index)) * (name in study.swept_optimizers)
                changes[f"the optimizer {name!r} has other settings{where}: {change}"] = _RENAME
            elif change:
                _forget_failures(table, name, index)
            elif old and solved[index]:
                code.add(differences.compare_code(old, new))
            table.settings[name][index] = old if index in stale and not change else new
        yield from changes.items()
        if code - {"same"} and (change := replay.other_result(table, study, name, code)):
            verb = "has changed" if "edited" in code else "may have changed"
            yield f"the code of the optimizer {name!r}, or a value that it uses, {verb}, and {change}", _RENAME


def _used(table: Table) -> list[bool]:
    return list(np.logical_or.reduce([table.solved(name).any(axis=1) for name in table.trials]))


def _solved_trials(table: Table, point: int) -> list[int]:
    return sorted({trial for name in table.trials for trial in np.flatnonzero(table.solved(name)[point]).tolist()})


def _forget_failures(table: Table, name: str, point: int) -> None:
    status = table.arrays["status"][name][point]
    for trial in np.flatnonzero(status == FAILED).tolist():
        status[trial] = PENDING
        table.errors.pop((name, point, trial), None)
