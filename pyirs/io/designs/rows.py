"""One draw's problem and solution as plain arrays. An array of integers holds indices, counted from 0."""

from typing import Any, TypeAlias

import numpy as np

from pyirs.io.channels.settings import arguments_of
from pyirs.model.hardware import Hardware
from pyirs.model.layout import LINK_AXES, Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import NOMASolution, Solution

Row: TypeAlias = dict[str, Any]

_NESTED = ("configuration", "slot_configurations", "clusters")
_SCORES = ("coefficients", "rates", "min_rate", "sum_rate", "value", "upper_bound", "status")


def problem_row(realization: Realization, channels: bool) -> Row:
    left_out = {"surfaces", "antennas", *(() if channels else (*LINK_AXES, "coupling"))}
    row = {name: value for name, value in arguments_of(realization).items() if name not in left_out}
    row["cyclic_prefix"] = realization.cyclic_prefix or None
    row["subcarriers"] = float(len(realization.direct)) if Layout(realization).is_wideband else None
    for name in ("user_antennas", "service"):  # which are no indices
        row[name] = None if row[name] is None else np.array(row[name], float)
    return row | {"bits": float(realization.bits or 0)}


def solution_row(solution: Solution, realization: Realization) -> Row:
    """``configuration_0`` is the first surface's array, and ``cluster`` numbers each user's cluster."""
    row = {name: getattr(solution, name) for name in (*solution.design_fields, *_SCORES) if name not in _NESTED}
    if "streams" in solution.design_fields:
        row |= {"sinr": solution.sinr, "combiners": solution.combiners}
    if "mcs" in vars(solution):  # whose numbers are the standard's, and must not count from 1 in MATLAB
        coded = vars(solution)
        row |= {"mcs": np.where(coded["mcs"] < 0, np.nan, coded["mcs"]), "block_error_rate": coded["block_error_rate"]}
    if realization.bandwidth_hz:
        row["rates_mbps"] = solution.rates_mbps
    if not Hardware(realization).by_phases:
        row |= {f"configuration_{place}": setting for place, setting in enumerate(solution.configuration)}
        for place, settings in enumerate(zip(*getattr(solution, "slot_configurations", None) or (), strict=True)):
            row[f"slot_configurations_{place}"] = np.array(settings)
    if isinstance(solution, NOMASolution):
        row["cluster"] = np.empty(realization.num_users, np.intp)
        for number, users in enumerate(solution.clusters):
            row["cluster"][users] = number
    return row | {"spent_power_w": solution.power_w}
