"""Gives the trials that a file already holds the metrics that were added or edited since."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from pyirs.campaign.scenario import Scenario
from pyirs.campaign.trials.draws import Draws
from pyirs.campaign.trials.metrics import measured
from pyirs.campaign.trials.point_builder import own_copy
from pyirs.model.objectives import MAX_MIN, SumRate
from pyirs.model.realization import Realization
from pyirs.model.solution import NOMASolution, OMASolution, RSMASolution, SDMASolution, Solution
from pyirs.optimizers.reported import ReportedRates
from pyirs.optimizers.wrappers.layers import layers, objective_of
from pyirs.store.fields.solutions import stored_design
from pyirs.store.resume import differences
from pyirs.store.resume.optimizer_record import record
from pyirs.store.sweep import describe
from pyirs.store.table import REPORTED, STATUSES, STORABLE, Array, Table, metric_field, trimmed

_SCHEMES = (NOMASolution, SDMASolution, OMASolution, RSMASolution)
_REPEATED = 3  # trials of each optimizer


def add_metrics(scenario: Scenario, table: Table, path: Path, *, accept_changes: bool) -> tuple[bool, list[str]]:
    """Returns whether the table has changed, and the changes that were accepted."""
    accepted, renewed = [], set()
    for metric, function in scenario.metrics.items():
        old, new = table.metrics.get(metric), record(function)
        table.metrics[metric] = new
        table.reserve(metric_field(metric), (), np.dtype(float))
        if old and _is_unchanged(scenario, table, metric, old, new):
            continue
        renewed.add(metric)
        values, change = (
            table.arrays[metric_field(metric)],
            f"the metric {metric!r}, or a value that it uses, has changed",
        )
        if all(_can_renew(scenario, table, name)[~np.isnan(values[name])].all() for name in values):
            for array in values.values():
                array[...] = np.nan
        elif accept_changes:
            accepted.append(change)
        else:
            raise ValueError(
                f"{change}, and {path} has no designs to compute it from. {_remedy(scenario)}, or if you know that its "
                "values are still alike, go on with accept_changes=True. The file is unchanged."
            )
    work = list(_missing(scenario, table, renewed, path))
    for name, row, trials in work:
        point = table.grid.point(row)
        draws, optimizer = scenario._draws(point), own_copy(scenario._optimizer(name, point))
        for trial in trials:
            for field, figure in _figures(scenario, table, optimizer, draws, (name, row, trial)).items():
                table.arrays[field][name][row, trial] = figure
    return bool(renewed or work), accepted


def _is_unchanged(scenario: Scenario, table: Table, metric: str, old: str, new: str) -> bool:
    """Where Python keeps no text of the function, a few stored values must come out again."""
    if differences.difference(old, new) or (code := differences.compare_code(old, new)) == "edited":
        return False
    rows = table.grid.locate(scenario._grid)
    for name, count in scenario._counts.items() if code == "no text" else ():
        values = table.arrays[metric_field(metric)][name][rows, :count]
        for index, trial in np.argwhere(~np.isnan(values))[:_REPEATED].tolist():
            point = scenario._grid.point(index)
            draws, optimizer = scenario._draws(point, alone=True), own_copy(scenario._optimizer(name, point))
            (figure,) = measured({metric: scenario.metrics[metric]}, scenario._result(optimizer, draws, trial)).values()
            if not np.isclose(figure, values[index, trial], rtol=1e-3, atol=0):
                return False
    return True


def _is_at_hand(table: Table, name: str) -> Array:
    """(points, trials): where the file holds all of the solution."""
    has_design = table.arrays["stored"][name] & STORABLE["designs"] > 0
    return has_design | ((table.rate_sources(name) == REPORTED) & (not table.slots))


def _can_renew(scenario: Scenario, table: Table, name: str) -> Array:
    renewable = _is_at_hand(table, name)
    if "designs" in scenario.store and name in scenario.optimizers:  # those trials are solved again
        renewable[table.grid.locate(scenario._grid), : scenario._counts[name]] = True
    return renewable


def _remedy(scenario: Scenario) -> str:
    if scenario.slots:
        return "Slots keep none: run the study in another file"
    return 'Give Scenario(store="designs"), which solves those trials once more and keeps them for later metrics'


def _missing(scenario: Scenario, table: Table, renewed: set[str], path: Path) -> Iterator[tuple[str, int, list[int]]]:
    """An optimizer, a point of the file, and the trials there whose metrics are to be computed here."""
    rows = table.grid.locate(scenario._grid)
    for name, count in scenario._counts.items() if scenario.metrics else ():
        solved, reported = table.solved(name), table.rate_sources(name) == REPORTED
        missing = np.zeros_like(solved)
        for metric in scenario.metrics:  # reported rates may lack one for good
            lacking = solved & np.isnan(table.arrays[metric_field(metric)][name]) & (~reported | (metric in renewed))
            if lost := np.count_nonzero((lacking & ~_can_renew(scenario, table, name))[rows, :count]):
                raise ValueError(
                    f"{path} holds {lost} trials of {name!r} without the metric {metric!r}, and no designs to compute "
                    f"it from. {_remedy(scenario)}. The file is unchanged."
                )
            missing |= lacking
        missing &= _is_at_hand(table, name)
        for row in rows[missing[rows, :count].any(1)].tolist():
            yield name, row, np.flatnonzero(missing[row, :count]).tolist()


def _figures(
    scenario: Scenario, table: Table, optimizer: Any, draws: Draws, key: tuple[str, int, int]
) -> dict[str, float]:
    """From the stored design. The trial is solved again only where that does not tell all that a metric asks for."""
    name, row, trial = key
    stored = {field: arrays[name][row, trial] for field, arrays in table.arrays.items() if name in arrays}
    realization = draws.realization(trial)
    if table.rate_sources(name)[row, trial] == REPORTED:
        rates = trimmed("rates", stored["rates"], 0)
        return measured(scenario.metrics, ReportedRates(realization, rates=rates, power_w=stored["power_w"]))
    if solution := _rebuilt(stored, table, realization, optimizer):
        with suppress(AttributeError, TypeError):
            return measured(scenario.metrics, solution)
    solution = scenario._result(optimizer, draws, trial)
    if not _gives(solution, stored, 1e-3):
        raise ValueError(
            f"the new metrics need more of trial {trial} of {name!r}{describe(table.grid.point(row))} than its stored "
            "design, and solving it again gives other rates: run the study in another file. This one is unchanged."
        )
    return measured(scenario.metrics, solution)


def _rebuilt(stored: dict[str, Array], table: Table, realization: Realization, optimizer: Any) -> Solution | None:
    """A file holds neither the solution's class nor its objective: they are those that give the stored figures."""
    fields = {name.removeprefix("designs/"): array for name, array in stored.items() if name.startswith("designs/")}
    design = stored_design(fields, table.declared) | {"status": STATUSES[stored["status"]]}
    design["upper_bound"] = None if np.isnan(stored["upper_bound"]) else stored["upper_bound"]
    if stored["stored"] & STORABLE["histories"]:
        design["history"] = trimmed("history", stored["history"], 0)
    names = " ".join(type(layer).__name__ for layer in layers(optimizer))
    schemes = sorted(_SCHEMES, key=lambda scheme: scheme.__name__.removesuffix("Solution") not in names)
    for objective, scheme in product([objective_of(optimizer) or MAX_MIN, SumRate()], schemes):
        with suppress(TypeError, ValueError):
            if _gives(solution := scheme(realization, objective=objective, **design), stored, 1e-9):
                if "history" not in design:
                    del vars(solution)["history"]  # its default would pass for the search's own
                return solution
    return None


def _gives(solution: Solution, stored: dict[str, Array], tolerance: float) -> bool:
    rates = stored["rates"][: len(solution.rates)]
    same_value = np.isnan(stored["value"]) or np.isclose(solution.value, stored["value"], rtol=tolerance, atol=0)
    return bool(same_value and np.allclose(solution.rates, rates, rtol=0, atol=tolerance * rates.max()))
