"""Everything that one solve searches: it lists the narrower problems inside its own, and solves them in order.

Their designs are warm starts and candidates, so that a wider problem never loses to one inside it.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pyirs.model.hardware import Hardware
from pyirs.model.layout import Layout
from pyirs.model.objectives import Objective, Terms
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.model.stations import spans
from pyirs.optimizers.engine.problem import Task
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.search import best_of, rank, search

TIE = 2e-5  # coordination that gains less than this share has gained only the climb's own error

CellByCell = Callable[[Scheme, Realization], Solution]


class Subproblem(NamedTuple):
    """One entry of a solve's list.

    Attributes:
        inner: Earlier entries by index, each with the function that makes its design one for this problem.
        per_cell: Whether each cell is designed alone, in place of one search.
    """

    scheme: Scheme
    realization: Realization
    inner: tuple[tuple[int, Callable[[Solution], Solution]], ...] = ()
    per_cell: bool = False


def solve(
    scheme: Scheme, realization: Realization, objective: Objective, effort: int = 1, per_cell: CellByCell | None = None
) -> Solution:
    """The best design of ``effort`` attempts. ``per_cell`` gives a scheme's uncoordinated design of several cells."""
    quick = scheme.shortcut(realization, objective)
    if quick and effort == 1:
        return quick
    with_cells = per_cell is not None and Layout(realization).several_stations and not Terms(objective, 0).sees_design
    listed = subproblems(scheme, realization, with_cells)
    attempts = [_run(listed, objective, attempt, per_cell) for attempt in range(bool(quick), effort)]
    return best_of(quick, *attempts) if quick else best_of(*attempts)


def subproblems(scheme: Scheme, realization: Realization, with_cells: bool) -> list[Subproblem]:
    """What a solve runs, in order, ending with the problem itself. Each is narrower in scheme, surfaces or network."""
    listed: list[Subproblem] = []
    _add(listed, {}, with_cells, scheme, realization, 0)
    return listed


def _add(
    listed: list[Subproblem],
    places: dict[tuple[Scheme, int, bool], int],
    with_cells: bool,
    scheme: Scheme,
    realization: Realization,
    depth: int,
) -> int:
    """Lists a problem after those inside it, unless it is listed already, and returns its place.

    As a closure this would refer to itself, and keep every realization alive until the next garbage collection.
    """
    if (key := (scheme, depth, realization.serving is None)) in places:
        return places[key]
    place_of = partial(_add, listed, places, with_cells)
    inner: list[tuple[int, Callable[[Solution], Solution]]] = [
        (place_of(each, realization, depth), partial(scheme.adopt, realization))
        for each in scheme.special_cases(realization)
    ]
    if narrower := Hardware(realization).narrower():
        inner.append((place_of(scheme, narrower, depth + 1), partial(_on_wider_surfaces, realization)))
    if with_cells and realization.serving is not None:
        listed.append(Subproblem(scheme, realization, per_cell=True))
        inner.append((len(listed) - 1, lambda design: design))
    elif with_cells and scheme.ignores_cells:
        attached = _with_strongest_stations(realization)
        inner.append((place_of(scheme, attached, depth), partial(_in_one_cell, realization)))
    listed.append(Subproblem(scheme, realization, tuple(inner)))
    return places.setdefault(key, len(listed) - 1)


def _run(listed: list[Subproblem], objective: Objective, attempt: int, per_cell: CellByCell | None) -> Solution:
    designs: list[Solution] = []
    for scheme, realization, inner, apart in listed:
        if apart and per_cell:
            designs.append(per_cell(scheme, realization))
            continue
        known = [widen(designs[place]) for place, widen in inner]
        best = best_of(search(scheme, Task(realization, objective, attempt), known), *known)
        # Under max-min, a cell that disturbs nobody must not be throttled for nothing.
        if inner and listed[inner[-1][0]].per_cell and _ties(known[-1], best):
            best = best_of(known[-1], *known[:-1])
        designs.append(best)
    return designs[-1]


def _on_wider_surfaces(realization: Realization, design: Solution) -> Solution:
    return design.evaluate(realization, configuration=Hardware(realization).from_narrower(design.configuration))


def _in_one_cell(realization: Realization, design: Solution) -> Solution:
    return design.evaluate(realization, streams=design.streams)


def _with_strongest_stations(realization: Realization) -> Realization:
    gains, stations = Layout(realization).mean_gains(), realization.stations
    parts = zip(stations, spans([station.antennas for station in stations]), strict=True)
    strengths = np.transpose([each.power_w * gains[:, part].sum(1) for each, part in parts])
    strengths = strengths if realization.service is None else np.where(realization.service, strengths, -1)
    return realization.replace(serving=strengths.argmax(1), service=None)


def _ties(apart: Solution, best: Solution) -> bool:
    close = rank(apart)[0] == rank(best)[0] == 1 and abs(best.value - apart.value) <= TIE * abs(apart.value)
    return close and apart.sum_rate > best.sum_rate * (1 + 100 * TIE)
