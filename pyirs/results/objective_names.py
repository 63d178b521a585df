"""What an optimizer's ``value`` measures, as far as its recorded settings and its numbers tell."""

import json
from typing import Any, NamedTuple

import numpy as np

from pyirs.store.table import Table

RATE_UNIT = "bit/s/Hz"
_UNITS = {"dbm": "dBm", "db": "dB", "m": "m", "hz": "Hz", "ghz": "GHz", "w": "W", "deg": "degrees", "s": "s"}
_UNITS |= {"mhz": "MHz", "mw": "mW", "uw": "µW", "mbps": "Mbit/s"}


class Quantity(NamedTuple):
    name: str
    unit: str = ""

    def __str__(self) -> str:
        return self.name[:1].upper() + self.name[1:] + f" ({self.unit})" * bool(self.unit)


UNKNOWN = Quantity("value of the objective")
MIN_RATE = Quantity("minimum rate", RATE_UNIT)
_OBJECTIVES = {  # with the field that the value equals, if any
    "MaxMinRate": (MIN_RATE, "min_rate"),
    "SumRate": (Quantity("sum rate", RATE_UNIT), "sum_rate"),
    "MinPower": (Quantity("transmit power used", "W"), "power_w"),
    "ProportionalFair": (Quantity("geometric mean rate", RATE_UNIT), None),
    "EnergyEfficiency": (Quantity("energy efficiency", "bit/s/Hz/W"), None),
    "SecrecyRate": (Quantity("secrecy rate", RATE_UNIT), None),
}


def named(name: str) -> Quantity:
    """The words of a name such as ``harvested_w``, and the unit that its ending stands for."""
    stem, _, suffix = name.rpartition("_")
    has_unit = stem and suffix in _UNITS
    return Quantity(stem.replace("_", " "), _UNITS[suffix]) if has_unit else Quantity(name.replace("_", " "))


def objective_of(table: Table, optimizer: str) -> Quantity:
    recorded = {_recorded(json.loads(record)["values"]) for record in set(table.settings[optimizer]) if record}
    quantity, field = recorded.pop() if len(recorded) == 1 else (UNKNOWN, None)
    if quantity != UNKNOWN and (field is None or table.slots or value_equals(table, optimizer, field)):
        return quantity
    by_numbers = (each for each, field in _OBJECTIVES.values() if field and value_equals(table, optimizer, field))
    return next(by_numbers, UNKNOWN)


def value_equals(table: Table, optimizer: str, field: str) -> bool:
    value, other = (table.arrays[name][optimizer] for name in ("value", field))
    known = ~np.isnan(value)
    return np.allclose(value[known], other[known], rtol=1e-9, atol=0)


def _recorded(settings: dict[str, Any]) -> tuple[Quantity, str | None]:
    path = next((path for path in settings if path.endswith(".objective") and ".<" not in path), "")
    if path and settings[path] in _OBJECTIVES:
        quantity, field = _OBJECTIVES[settings[path]]
        is_weighted = f"{path}.weights[0]" in settings or f"{path}.weights.<numbers>" in settings
        return (quantity._replace(name=f"weighted {quantity.name}"), None) if is_weighted else (quantity, field)
    function = str(settings.get(f"{path}.function")) if path else ""
    name = function.removeprefix("the function ")
    return named(name) if name != function and name.isidentifier() else UNKNOWN, None
