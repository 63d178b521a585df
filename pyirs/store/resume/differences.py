"""Compares and prints the records of optimizers."""

import json
import math
import re
from typing import Any, Literal

from pyirs.store.resume.fingerprints import same_rows

_IN_FUNCTION = re.compile(r"\.<(?!numbers>|self>)")


def is_version_1(record: str) -> bool:
    return bool(record) and "text" not in json.loads(record)


def compare_code(old: str, new: str) -> Literal["same", "edited", "no text", "version 1"]:
    """Of the user's own classes, with the values that they use."""
    was, now = json.loads(old).get("text"), json.loads(new)["text"]
    if now == "" and not was:
        return "same"
    if is_version_1(old):
        return "version 1"
    return "no text" if None in (was, now) else "same" if was == now else "edited"


def difference(old: str, new: str) -> str | None:
    """The setting that tells two records apart, or None."""
    if old == new:
        return None
    before, after = json.loads(old), json.loads(new)
    was, now, optional = before["values"], after["values"], {*before["optional"], *after["optional"]}
    notes = {*before.get("notes", ()), *after.get("notes", ())}
    both_texts = None not in (before.get("text"), after.get("text"))
    for path in was | now:
        name = path.lstrip(".") or "its class"
        if any(path[: step.start()] in notes for step in re.finditer(r"[.\[]|$", path)):
            continue
        if path.endswith(".<text>"):
            if was.get(path) and now.get(path) and was[path] != now[path]:
                return f"the text of {name.removesuffix('.<text>')} has changed"
        elif path not in was or path not in now:
            is_private = "._" in path and path not in now  # version 1 kept those of installed classes too
            if path not in optional and (both_texts or not (_IN_FUNCTION.search(path) or is_private)):
                return f"{name} was {was.get(path, 'not set')} and is now {now.get(path, 'not set')}"
        elif not _same(was[path], now[path]) and (both_texts or was[path] is not None or ".<" not in path):
            if isinstance(was[path], list):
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
