"""Compares and prints the records of optimizers that ``settings`` makes."""

import json
import math
from typing import Any

from pyirs.store.resume.scene_summary import same_rows


def same_code(old: str, new: str) -> bool:
    return old == new or json.loads(old).get("code") == json.loads(new).get("code")


def difference(old: str, new: str) -> str | None:
    """What tells two records apart, or None."""
    if old == new:
        return None
    before, after = json.loads(old), json.loads(new)
    was, now, optional = before["values"], after["values"], {*before["optional"], *after["optional"]}
    for path in was | now:
        name = path.lstrip(".") or "its class"
        if path not in was or path not in now:
            if path not in optional:
                return f"{name} was {was.get(path, 'not set')} and is now {now.get(path, 'not set')}"
        elif not _same(was[path], now[path]):
            if isinstance(was[path], list) or ".<code" in path:
                return f"{name.partition('.<')[0]} has changed"
            return f"{name} was {was[path]} and is now {now[path]}"
    return None


def summary(text: str) -> str:
    """A record on one line, such as ``WithoutIRS(optimizer=JointOptimizer, optimizer.certify=True)``."""
    described = json.loads(text)
    values, hidden = described["values"], {"", *described["optional"]}
    shown = [f"{path[1:]}={value}" for path, value in values.items() if path not in hidden and ".<" not in path]
    return f"{values['']}({', '.join(shown)})"


def _same(was: Any, now: Any) -> bool:
    if isinstance(was, list) and isinstance(now, list):
        return was == now or same_rows([was], [now])
    numbers = isinstance(was, int | float) and isinstance(now, int | float)
    return was == now or (numbers and float in (type(was), type(now)) and math.isclose(was, now, rel_tol=1e-9))
