"""Brings what an older format held up to the present one."""

import json
from typing import Any

import numpy as np

from pyirs.store.table import Table

_WRAPPERS = ("WithoutIRS", "RandomPhases", "ImperfectCSI")
_CLIMBING = ("JointOptimizer", "OMAOptimizer", "SDMAOptimizer", "RSMAOptimizer")
_MAX_MIN_ONLY = ("AlternatingOptimizer", "ClosedFormOptimizer")


def from_version_1(table: Table) -> None:
    """Version 1 kept no ``value``. For the optimizers of that release, the settings tell what it was."""
    for name, records in table.settings.items():
        for point, record in enumerate(records):
            values, path = json.loads(record)["values"] if record else {}, ""
            while values.get(path) in _WRAPPERS:
                path += ".optimizer"
            if values.get(path) in _CLIMBING:
                fill_values(table, name, point, values, f"{path}.objective")
            elif values.get(path) in _MAX_MIN_ONLY:
                fill_values(table, name, point, {"": "MaxMinRate"})


def fill_values(table: Table, name: str, point: int, settings: dict[str, Any], path: str = "") -> None:
    """Sets the missing values at one point, given the recorded settings of the objective at ``path``."""
    field = {"MaxMinRate": "min_rate", "SumRate": "sum_rate", "MinPower": "power_w"}.get(settings.get(path, ""))
    weights = [weight for key, weight in settings.items() if key.startswith(f"{path}.weights[")]
    rates, values = table.arrays["rates"][name][point], table.arrays["value"][name][point]
    if field and settings.get(f"{path}.weights") is None:
        np.copyto(values, table.arrays[field][name][point], where=np.isnan(values))
    elif field and 0 < len(weights) <= rates.shape[1]:
        np.copyto(values, rates[:, : len(weights)] @ np.array(weights, float), where=np.isnan(values))
