"""Reads the report's tables, which lie in ``v16_1/``."""

import math
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from typing import Any


@cache
def _file(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / "v16_1" / f"{name}.toml").read_text(encoding="utf-8"))


def profile(kind: str, name: str) -> dict[str, Any]:
    """A ``"TDL"`` or ``"CDL"`` profile of section 7.7."""
    return _file("profiles")[kind][name]


def log_frequency(scenario: str, frequency_hz: float) -> float:
    """``lg f`` or ``lg(1 + f)``, as the scenario's formulas take it."""
    table = _file("scenarios")[scenario]
    return math.log10(table["frequency_offset"] + max(frequency_hz / 1e9, table["least_frequency"]))


@lru_cache(maxsize=64)
def parameters(scenario: str, state: str, frequency_hz: float) -> dict[str, Any]:
    """A column of table 7.5-6 at one frequency. ``state`` is ``"LOS"``, ``"NLOS"`` or ``"O2I"``."""
    column, log_f = dict(_file("scenarios")[scenario][state]), log_frequency(scenario, frequency_hz)

    def at_frequency(entry: Any) -> float:
        return entry[0] * log_f + entry[1] if isinstance(entry, list) else entry

    for name in "DS", "ASD", "ASA", "ZSA":
        column[name] = [at_frequency(entry) for entry in column[name]]
    column["cluster_delay_ns"] = max(0.25, at_frequency(column["cluster_delay_ns"]))
    return column
