"""Calls the user's own figures of merit."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from pyirs.optimizers.reported import NoDesignError
from pyirs.store.table import metric_field

Metrics: TypeAlias = Mapping[str, Callable[[Any], float]]


def measured(metrics: Metrics, solution: Any) -> dict[str, float]:
    """By the table's fields. NaN only where a metric needs a design and the rates were reported without one."""
    figures = {}
    for name, function in metrics.items():
        try:
            figures[metric_field(name)] = _number(name, function(solution))
        except NoDesignError:
            figures[metric_field(name)] = math.nan
    return figures


def _number(name: str, result: Any) -> float:
    array = np.asarray(result)
    if array.size != 1 or array.dtype.kind not in "biuf":
        raise TypeError(f"metrics[{name!r}] returned {result!r:.200}: return one real number")
    if math.isnan(number := float(array.item())):
        raise ValueError(f"metrics[{name!r}] returned NaN: return a number for every solution")
    return number
