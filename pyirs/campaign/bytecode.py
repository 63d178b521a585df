"""What a user's function does, read from its bytecode, since a script's or a notebook's source may be gone."""

import dis
import re
from collections.abc import Iterator, Set
from types import CodeType
from typing import Any

_ASSIGNMENTS = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")
_ADDING_METHODS = ("append", "extend", "add", "update", "setdefault")


def instructions(code: CodeType) -> list[Any]:
    """Free of line numbers, comments and the docstring."""
    return [
        (step.opname, instructions(step.argval) if isinstance(step.argval, CodeType) else stable_repr(step.argval))
        for step in dis.get_instructions(code)
        if step.opname != "NOP"
    ]


def global_names(code: CodeType) -> list[str]:
    return [step.argval for step in _steps(code) if step.opname == "LOAD_GLOBAL"]


def changed_names(code: CodeType) -> set[str]:
    """The globals, attributes and enclosed variables that it writes: counters, logs and caches, not settings."""
    steps, names = list(_steps(code)), set()
    for place, step in enumerate(steps):
        following = steps[place + 1 : place + 4]
        if step.opname in _ASSIGNMENTS:
            names.add(step.argval)
        elif step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR") and len(following) == 3:
            adds = following[0].argval in _ADDING_METHODS  # as in log.append(x)
            second, third = (later.opname for later in following[1:])
            sets_item = second == "STORE_SUBSCR" or second == third == "COPY"  # cache[key] = x, or calls[0] += 1
            if adds or sets_item:
                names.add(step.argval)
    return names


def stable_repr(value: Any) -> str:
    """The same in every process."""
    if isinstance(value, Set):
        return "{" + ", ".join(sorted(map(stable_repr, value))) + "}"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from _steps(step.argval)
        else:
            yield step
